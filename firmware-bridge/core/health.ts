import { INSIST_MS, NO_REPLY, type NoAnswer } from "./dialogue.js";

/** Often enough that a modem which fell asleep or was changed is back within two minutes. */
const CHECK_EVERY_MS = 60_000;
/** A check keeps out of a run of packets, which it would delay. */
const REST_MS = 50;
/** One missed reply is ordinary: the modem may have been receiving. */
const MISSES_BEFORE_CHECK = 3;
const MAX_LATENESS_MS = 8000;
/** Refusals are ordinary too, but not this many in a row over this long. */
const REFUSING = { packets: 5, forMs: 60_000 };

/** Times are on the runner's clock, which a resumed node carries on. */
export type HealthState = {
  checkDueMs: number;
  /** Transmissions without a reply that no reception excuses. */
  misses: number;
  /** Added to reply deadlines. */
  latenessMs: number;
  refusing: { packets: number; sinceMs: number } | null;
  /** The texts of the warnings that stand, by code. */
  warnings: Record<string, string>;
};

/** What the runner knows of a modem's health. Only an answer proves that a modem listens; other output does not. */
export class Health {
  state: HealthState = { checkDueMs: 0, misses: 0, latenessMs: 0, refusing: null, warnings: {} };
  /** Not saved: they are read only at the end of a dialogue that has gone on for as long as they count. */
  private readonly heardAtMs: Record<"message" | "noise", number> = { message: -Infinity, noise: -Infinity };

  constructor(
    private readonly nowMs: () => number,
    private readonly onWarning: (code: string, text: string | null) => void,
  ) {}

  heard(what: "message" | "noise"): void {
    this.heardAtMs[what] = this.nowMs();
  }

  /** The modem has a reason to miss a command. */
  receiving(): void {
    this.state.misses = 0;
  }

  checked(): void {
    this.state.misses = 0;
    this.state.checkDueMs = this.nowMs() + CHECK_EVERY_MS;
  }

  late(): void {
    this.state.latenessMs = Math.min(MAX_LATENESS_MS, 2 * this.state.latenessMs + 2000);
  }

  sent(): void {
    const { state } = this;
    state.latenessMs = Math.floor(state.latenessMs * 0.95);
    state.checkDueMs = Math.max(state.checkDueMs, this.nowMs() + REST_MS);
    state.misses = 0;
    state.refusing = null;
    this.warn("refusing", null);
  }

  /** True if the modem must be checked before the next packet. */
  refused(reason: string): boolean {
    const { state } = this;
    const nowMs = this.nowMs();
    state.refusing = { packets: (state.refusing?.packets ?? 0) + 1, sinceMs: state.refusing?.sinceMs ?? nowMs };
    const lasting = state.refusing.packets >= REFUSING.packets && nowMs - state.refusing.sinceMs >= REFUSING.forMs;
    if (lasting && !Object.values(state.warnings).some((text) => text.includes(reason))) {
      this.warn(
        "refusing",
        `no packet has been sent for over a minute: ${reason}; check the modem's settings and supply`,
      );
    }
    if (reason === NO_REPLY) state.misses++;
    return state.misses >= MISSES_BEFORE_CHECK || nowMs >= state.checkDueMs;
  }

  warn(code: string, text: string | null): void {
    const { warnings } = this.state;
    if ((warnings[code] ?? null) === text) return;
    if (text === null) delete warnings[code];
    else warnings[code] = text;
    this.onWarning(code, text);
  }

  /** The likely cause of a silence, and its cure. */
  explain({ hint }: NoAnswer): string {
    const lately = (what: "message" | "noise"): boolean => this.nowMs() - this.heardAtMs[what] < INSIST_MS - 5000;
    const silence = `no answer in ${INSIST_MS / 1000} s`;
    const alone = "that no other program reads the port";
    if (lately("message")) {
      return `${silence}, though the modem still prints; check the wire that carries commands to it, and ${alone}`;
    }
    if (lately("noise")) return `${silence}, only unreadable bytes; check the model and baud rate, and ${alone}`;
    return `${silence}; check the modem's power, cable, model and baud rate, and ${alone}${hint && `; ${hint}`}`;
  }
}
