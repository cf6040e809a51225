import type { MqttSection } from "../config/mqtt-schema.js";

/** As in the CONNECT packet: 4 is MQTT 3.1.1. */
export type ProtocolLevel = 4 | 5;

/**
 * Chooses MQTT 5 wherever the broker has it. An older broker either refuses the version or hangs up without a word.
 * A proxy hangs up too while its broker is down, so 3.1.1 is kept only if 5 fails again just after 3.1.1 worked.
 */
export class VersionChoice {
  private step: "try-5" | "probe-4" | "confirm-5" | "use-4" = "try-5";

  constructor(private readonly fixed: MqttSection["version"]) {}

  get level(): ProtocolLevel {
    if (this.fixed !== undefined) return this.fixed === 5 ? 5 : 4;
    return this.step.endsWith("5") ? 5 : 4;
  }

  /** Notes how an attempt went. Returns whether to try the other version at once. */
  record(outcome: "accepted" | "version-refused" | "hung-up" | "failed"): boolean {
    const { step, level } = this;
    this.step = "try-5";
    if (outcome === "accepted") {
      if (step === "probe-4") this.step = "confirm-5";
    } else if (level === 5 && outcome !== "failed") {
      this.step = outcome === "hung-up" && step === "try-5" ? "probe-4" : "use-4";
    }
    return this.fixed === undefined && this.step !== "try-5";
  }
}
