import type { Clock, Timer } from "../../firmware-bridge/clock.js";
import { RunError } from "../../firmware-bridge/errors.js";
import type { ModemDriver } from "../../firmware-bridge/modem.js";
import type { FileJournal } from "../../src/agent/journal/index.js";
import type { NodeConfig } from "../../src/network/config.js";
import type { NodeEvent, NodeInput } from "../../src/network/events.js";
import type { InputResult, NetworkNode, NodeHost } from "../../src/network/host.js";
import type { InboxMessage, SendRequest, SendResult } from "../../src/network/message.js";
import { startNode } from "../../src/network/node.js";
import type { NodeStatus } from "../../src/network/status.js";
import type { Store } from "../../src/network/store.js";
import type { EmulatedModem } from "../line/emulated-modem.js";
import { seededBytes } from "../random.js";
import type { NodeClock } from "./node-clock.js";

/** How long an agent takes to open a port again. */
const REOPEN_MS = 1000;
/** How often the common time is read under `tdma`. */
const SYNC_EVERY_MS = 60_000;
const MAX_TIMERS_AT_ONE_TIME = 10_000;

export interface SimNodeParts {
  /** True time. */
  clock: Clock;
  ownClock: NodeClock;
  modem: EmulatedModem;
  driver: ModemDriver;
  config: NodeConfig;
  key: Uint8Array | null;
  seed: number;
  /** Called at the start, and after each wipe. */
  newStore(): Store;
  /** Called at each boot. */
  newLog(): FileJournal | undefined;
  onEvent(event: NodeEvent): void;
  /** The vehicle's software, which takes each message from the inbox at once. Without it they stay there. */
  onMessage: ((message: InboxMessage) => void) | null;
}

/** One vehicle on virtual time: the real node and driver, with all that an agent's process does around them. */
export class SimNode {
  readonly id: number;
  readonly modem: EmulatedModem;
  store: Store;
  /** These four take effect at the next boot. */
  config: NodeConfig;
  key: Uint8Array | null;
  /** False is a computer that does not know the date. `tdma` cannot work without it, and ignores this. */
  hasWallClock = true;
  /** Added to the date, as on a computer whose clock was set wrongly or stood still while it was off. */
  wallClockErrorMs = 0;
  private running: NetworkNode | null = null;
  private log: FileJournal | undefined;
  private boots = 0;
  /** The true time at which the computer got power; null while it has none. */
  private poweredAtMs: number | null = null;
  private portOpen = false;
  private lastMs = 0;
  private timersAtOneTime = 0;
  private wakeAtMs: number = Number.NaN;
  private readonly timers: Partial<Record<"wake" | "port" | "sync" | "inbox", Timer>> = {};

  constructor(private readonly parts: SimNodeParts) {
    this.id = parts.config.id;
    this.modem = parts.modem;
    this.config = parts.config;
    this.key = parts.key;
    this.store = parts.newStore();
    this.modem.attach({
      data: (bytes: Uint8Array): void => {
        if (this.portOpen) this.give({ type: "serial", bytes });
      },
      unplugged: (): void => this.closePort("the modem was unplugged"),
    });
  }

  get powered(): boolean {
    return this.running !== null;
  }

  get network(): NetworkNode {
    if (this.running === null) throw new RunError(`node ${this.id} is powered off; power it on first`);
    return this.running;
  }

  /** The time on this node's own clock. */
  nowMs(): number {
    this.lastMs = Math.max(this.lastMs, this.parts.ownClock.readingMs(this.parts.clock.nowMs()));
    return this.lastMs;
  }

  /** Not from within an `onEvent` hook: a node takes one input at a time. */
  give<Input extends NodeInput>(input: Input): InputResult<Input> {
    const result = this.network.handle(this.nowMs(), input);
    this.setWakeTimer();
    return result;
  }

  send(request: SendRequest): SendResult {
    return this.give({ type: "send", request });
  }

  status(): NodeStatus {
    return this.network.status(this.nowMs());
  }

  inbox(): InboxMessage[] {
    return [...this.network.inbox(this.nowMs())];
  }

  /** Boots the computer, and the modem if that is off. `wipe` starts with an empty data directory, and `salvaged` says that damage emptied it. */
  powerOn({ wipe = false, salvaged = false }: { wipe?: boolean; salvaged?: boolean } = {}): void {
    if (this.running !== null) return;
    if (wipe) this.store = this.parts.newStore();
    this.poweredAtMs ??= this.parts.clock.nowMs();
    this.modem.powerOn();
    this.log = this.parts.newLog();
    const host: NodeHost = {
      driver: this.parts.driver,
      store: this.store,
      key: this.key,
      journal: this.log,
      write: (bytes: Uint8Array): void => this.modem.write(bytes),
      emit: (event: NodeEvent): void => this.notice(event),
    };
    const seed = seededBytes(this.parts.seed, "boot", this.id, this.boots++);
    this.running = startNode(host, { config: this.config, atMs: this.nowMs(), seed, salvaged });
    this.wakeAtMs = Number.NaN;
    this.setWakeTimer();
    if (this.hasWallClock || this.config.access === "tdma") this.synchronise();
    this.openPort();
    this.later("inbox", 0, (): void => this.emptyInbox());
  }

  /** Cuts the power to computer and modem. The store keeps what was committed. */
  powerOff(): void {
    this.kill();
    this.poweredAtMs = null;
    this.modem.powerOff();
  }

  /** Ends the agent and leaves the modem on. `powerOn` starts it again. */
  kill(): void {
    for (const timer of Object.values(this.timers)) timer.cancel();
    this.running = null;
    this.portOpen = false;
    // A synchronous log is written on return.
    void this.log?.close(this.nowMs());
    this.log = undefined;
  }

  private later(name: keyof SimNode["timers"], delayMs: number, action: () => void): void {
    this.timers[name]?.cancel();
    this.timers[name] = this.parts.clock.after(delayMs, action);
  }

  private setWakeTimer(): void {
    const wakeAtMs = this.network.wakeAtMs();
    if (wakeAtMs === this.wakeAtMs) return;
    this.wakeAtMs = wakeAtMs;
    if (wakeAtMs === Number.POSITIVE_INFINITY) this.timers.wake?.cancel();
    else this.later("wake", this.parts.ownClock.trueMs(Math.ceil(wakeAtMs)) - this.parts.clock.nowMs(), this.wake);
  }

  private readonly wake = (): void => {
    this.timersAtOneTime = this.wakeAtMs <= this.lastMs ? this.timersAtOneTime + 1 : 0;
    if (this.timersAtOneTime > MAX_TIMERS_AT_ONE_TIME) {
      throw new RunError(
        `node ${this.id} wakes without end at ${this.lastMs} ms; please report this with the scenario`,
      );
    }
    // Rounding must not leave the reading a millisecond short.
    this.lastMs = Math.max(this.lastMs, Math.ceil(this.wakeAtMs));
    this.wakeAtMs = Number.NaN;
    this.give({ type: "timer" });
  };

  private synchronise(): void {
    const trueMs = this.parts.clock.nowMs();
    const unixMs = this.parts.ownClock.unixMs(trueMs + this.wallClockErrorMs);
    this.give({ type: "wall-clock", unixMs, uptimeMs: Math.floor(trueMs - (this.poweredAtMs ?? trueMs)) });
    if (this.config.access === "tdma") this.later("sync", SYNC_EVERY_MS, (): void => this.synchronise());
  }

  private openPort(): void {
    if (!this.modem.plugged) {
      this.later("port", REOPEN_MS, (): void => this.openPort());
      return;
    }
    this.portOpen = true;
    this.give({ type: "port-opened" });
  }

  private closePort(reason: string): void {
    if (!this.portOpen) return;
    this.portOpen = false;
    this.give({ type: "port-closed", reason });
    this.later("port", REOPEN_MS, (): void => this.openPort());
  }

  private notice(event: NodeEvent): void {
    if (event.type === "delivered") this.later("inbox", 0, (): void => this.emptyInbox());
    if (event.type === "modem-down" && event.reopen) this.later("port", 0, (): void => this.closePort(event.reason));
    this.parts.onEvent(event);
  }

  private emptyInbox(): void {
    const { onMessage } = this.parts;
    if (onMessage === null) return;
    const messages = this.inbox();
    if (messages.length === 0) return;
    // Taken only once the acknowledgement is on disk, so that a full disk does not look like a duplicate.
    if (this.give({ type: "acknowledge", serials: messages.map(({ serial }) => serial) }) === null) {
      this.later("inbox", REOPEN_MS, (): void => this.emptyInbox());
    } else {
      for (const message of messages) onMessage(message);
    }
  }
}
