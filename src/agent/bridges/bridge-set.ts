import { messageOf } from "../../../firmware-bridge/errors.js";
import type { InboxMessage } from "../../network/message.js";
import type { Bridge } from "./bridge.js";
import { BridgeRunner, type RunnerHost } from "./runner.js";
import type { BridgeName, BridgeStatus } from "./status.js";

const RELEASE_RETRY_MS = 3000;

/** The running bridges. A message leaves the inbox once every bridge that wants it has handed it on. */
export class BridgeSet {
  private readonly runners: BridgeRunner[];
  /** Handed on, and still in the inbox because the disk refused the change. */
  private readonly finished: number[] = [];
  private timer: NodeJS.Timeout | undefined;

  constructor(
    bridges: [BridgeName, Bridge][],
    private readonly host: RunnerHost,
  ) {
    this.runners = bridges.map(([name, bridge]) => new BridgeRunner(name, bridge, host, (sent) => this.finish(sent)));
  }

  status(): BridgeStatus[] {
    return this.runners.map((runner) => runner.status());
  }

  async stop(): Promise<void> {
    await Promise.all(this.runners.map((runner) => runner.stop()));
    clearTimeout(this.timer);
  }

  private finish(message: InboxMessage): void {
    if (this.runners.some((runner) => runner.needs(message))) return;
    this.finished.push(message.serial);
    this.release();
  }

  private release(): void {
    clearTimeout(this.timer);
    try {
      this.host.station.acknowledge([...this.finished]);
      this.finished.length = 0;
    } catch (error) {
      const text = `a message that a bridge has handed on is still in the inbox: ${messageOf(error)}`;
      this.host.log.write("warning", "bridge-inbox", text);
      this.timer = setTimeout(() => this.release(), RELEASE_RETRY_MS);
    }
  }
}
