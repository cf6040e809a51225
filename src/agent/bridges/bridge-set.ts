import { messageOf } from "../../../firmware-bridge/errors.js";
import type { InboxMessage } from "../../network/message.js";
import type { Bridge } from "./bridge.js";
import { BridgeRunner, type RunnerHost } from "./runner.js";
import type { BridgeName, BridgeStatus } from "./status.js";

const RELEASE_RETRY_MS = 3000;
/** `handed/BRIDGE/SERIAL` holds the id of a message that one bridge has handed on, while another still needs it. */
const HANDED = "handed";
/** Such rows are cleared out in batches, to spare the disk a commit for each. */
const FORGET_EVERY = 100;

function handedKey(name: BridgeName, serial: number): string {
  return `${HANDED}/${name}/${serial}`;
}

/** The running bridges. A message leaves the inbox once every bridge that wants it has handed it on. */
export class BridgeSet {
  private readonly runners: BridgeRunner[];
  /** Handed on, and still in the inbox because the disk refused the change. */
  private readonly finished: number[] = [];
  /** The store's rows of that kind. */
  private readonly handed: Set<string> = new Set();
  private forgetFrom = 1;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    bridges: [BridgeName, Bridge][],
    private readonly host: RunnerHost,
  ) {
    const rows = new Map<string, unknown>();
    for (const [key, id] of host.store.entries()) if (key.startsWith(`${HANDED}/`)) rows.set(key, id);
    for (const key of rows.keys()) this.handed.add(key);
    const inbox = [...host.station.inbox()];
    const isDone = (name: BridgeName, { serial, id }: InboxMessage): boolean =>
      rows.get(handedKey(name, serial)) === id;
    this.runners = bridges.map(([name, bridge]) => {
      const done = inbox.filter((message) => isDone(name, message)).map(({ serial }) => serial);
      return new BridgeRunner(name, bridge, host, done, (message) => this.finish(name, message));
    });
    // The bridge that a message waited for may be gone from the config.
    const over = inbox.filter((message) => bridges.some(([name]) => isDone(name, message)) && !this.isNeeded(message));
    this.finished.push(...over.map(({ serial }) => serial));
    if (over.length > 0) this.release();
    this.forget();
  }

  status(): BridgeStatus[] {
    return this.runners.map((runner) => runner.status());
  }

  async stop(): Promise<void> {
    await Promise.all(this.runners.map((runner) => runner.stop()));
    clearTimeout(this.timer);
  }

  private isNeeded(message: InboxMessage): boolean {
    return this.runners.some((runner) => runner.needs(message));
  }

  private finish(name: BridgeName, message: InboxMessage): void {
    if (this.isNeeded(message)) {
      const key = handedKey(name, message.serial);
      if (this.host.store.commit(new Map([[key, message.id]]))) this.handed.add(key);
      this.forget();
      return;
    }
    this.finished.push(message.serial);
    this.release();
  }

  /** Deletes the rows of messages that have left the inbox, whoever took them. */
  private forget(): void {
    if (this.handed.size < this.forgetFrom) return;
    const present = new Set(Array.from(this.host.station.inbox(), ({ serial }) => String(serial)));
    const stale = [...this.handed].filter((key) => !present.has(key.split("/")[2]));
    if (stale.length > 0 && this.host.store.commit(new Map(stale.map((key) => [key, undefined])))) {
      for (const key of stale) this.handed.delete(key);
    }
    this.forgetFrom = this.handed.size + FORGET_EVERY;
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
