import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../../firmware-bridge/errors.js";
import type { InboxMessage } from "../../network/message.js";
import type { Store } from "../../network/store.js";
import type { Presenter } from "../api/presenter.js";
import type { Log } from "../log.js";
import type { Station } from "../station.js";
import type { Bridge, BridgeSetup, Connection, Intake, Link } from "./bridge.js";
import { Outflow, RETRY_MS } from "./outflow.js";
import type { BridgeName, BridgeStatus } from "./status.js";

export interface RunnerHost extends Omit<BridgeSetup, "refuse"> {
  station: Station;
  store: Store;
  presenter: Presenter;
  log: Log;
}

/** Where an inbox message stands with one bridge. It is `done` once handed on, or if it is not for this bridge. */
type Progress = "done" | { reason: string | null; refusals: number; hangUps: number; retryAtMs: number };

const CONNECT_MS = 60_000;
const DELIVER_MS = 30_000;
/** A refused message is offered again after this, and then after twice as long each time. */
const FIRST_RETRY_MS = 5000;
const LAST_RETRY_MS = 600_000;
/** One lost connection can be chance. After this many, the message that was on its way is taken for the cause. */
const HANG_UPS = 2;
const NAMED_IN_STATUS = 10;
const WARNING_SHOWN_MS = 3_600_000;

/** Settles as `work` does, unless the link ends first. Past the deadline it ends the link. */
function within<T>(link: Link, deadlineMs: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => link.end(`no answer came in ${deadlineMs / 1000} s`), deadlineMs);
    const leave = (): void => {
      clearTimeout(timer);
      link.signal.removeEventListener("abort", leave);
      reject(new Error("the connection ended"));
    };
    link.signal.addEventListener("abort", leave);
    work.then(resolve, reject).finally(leave);
    if (link.signal.aborted) leave();
  });
}

/** Keeps one bridge connected, and hands it the inbox one message at a time, oldest first. */
export class BridgeRunner {
  private readonly stopping: AbortController = new AbortController();
  private readonly outflow: Outflow;
  private readonly running: Promise<void>;
  private progress: Map<number, Progress>;
  private link: Link | null = null;
  private state: { detail: string } | { reason: string } | null = null;
  private warning: { text: string; atMs: number } | null = null;
  private wake: () => void = () => {};

  /** `done` are the serials that an earlier run handed on. `handedOn` is told of each further message. */
  constructor(
    private readonly name: BridgeName,
    private readonly bridge: Bridge,
    private readonly host: RunnerHost,
    done: number[],
    private readonly handedOn: (message: InboxMessage) => void,
  ) {
    this.progress = new Map(done.map((serial) => [serial, "done"]));
    this.outflow = new Outflow(
      (request) => host.station.send(request),
      (text) => this.warn(text),
      (request) => host.station.lifeS(request),
    );
    const unsubscribe = host.station.subscribe((event) => event.type === "delivered" && this.wake());
    this.running = this.run().finally(unsubscribe);
  }

  needs(message: InboxMessage): boolean {
    return this.progress.get(message.serial) !== "done" && this.ruleFor(message) !== undefined;
  }

  status(): BridgeStatus {
    const held: BridgeStatus["oldestHeld"] = [];
    for (const { serial, id } of this.host.station.inbox()) {
      const progress = this.progress.get(serial);
      if (typeof progress === "object" && progress.reason !== null) held.push({ id, reason: progress.reason });
    }
    const state = this.state ?? { reason: "connecting" };
    const { text = "", atMs = Number.NEGATIVE_INFINITY } = this.warning ?? {};
    const agoMs = performance.now() - atMs;
    return {
      name: this.name,
      connected: "detail" in state,
      reason: null,
      detail: null,
      ...state,
      held: held.length,
      oldestHeld: held.slice(0, NAMED_IN_STATUS),
      warning: agoMs < WARNING_SHOWN_MS ? { text, agoS: Math.round(agoMs / 1000) } : null,
    };
  }

  stop(): Promise<void> {
    this.stopping.abort();
    this.outflow.stop();
    this.link?.end(null);
    return this.running;
  }

  private ruleFor(message: InboxMessage): Intake | undefined {
    return this.bridge.ruleFor(this.host.types.topicOf(message));
  }

  /** Seconds until it is too old to be handed on. */
  private leftS(message: InboxMessage): number {
    return (this.ruleFor(message)?.maxAgeS ?? Number.POSITIVE_INFINITY) - message.ageS;
  }

  /** The other side would act on a recalled command, as it could not tell. */
  private isUnwanted(message: InboxMessage): boolean {
    return message.recalled || this.leftS(message) < 0;
  }

  private drop(message: InboxMessage): void {
    const age = `it is ${Math.round(message.ageS)} s old, which is over maxAgeS`;
    this.warn(`message ${message.id} is dropped: ${message.recalled ? "its sender has recalled it" : age}`);
    this.finish(message);
  }

  /** For an outage, in which old telemetry would otherwise fill the inbox and shut out every other reader's messages. */
  private async dropUnwanted(): Promise<void> {
    const isDue = (message: InboxMessage): boolean => this.isUnwanted(message) && this.needs(message);
    for (const message of [...this.host.station.inbox()].filter(isDue)) {
      if (this.stopping.signal.aborted) return;
      this.drop(message);
      await nextTurn();
    }
  }

  private warn(text: string): void {
    const nowMs = performance.now();
    // A sensor can cause the same warning a hundred times a second.
    if (text === this.warning?.text && nowMs - this.warning.atMs < 60_000) return;
    this.warning = { text: text.slice(0, 1000), atMs: nowMs };
    this.host.log.write("warning", `${this.name}-message`, `${this.name.toUpperCase()}: ${text}`);
  }

  /** Logs changes only, so an outage is one line however often the bridge tries. */
  private enter(state: { detail: string } | { reason: string }): void {
    const [before, { peer }, { log }] = [this.state, this.bridge, this.host];
    this.state = state;
    if (JSON.stringify(before) === JSON.stringify(state)) return;
    if ("detail" in state) log.write("info", this.name, `connected to the ${peer} (${state.detail})`);
    else log.write("warning", this.name, `no ${peer}: ${state.reason}; messages wait for it`);
  }

  private async run(): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      const link = this.newLink();
      this.link = link;
      try {
        const connection = await within(link, CONNECT_MS, this.bridge.connect(link));
        this.enter({ detail: connection.detail });
        while (!link.signal.aborted) await this.step(link, connection);
      } catch (error) {
        link.end(messageOf(error));
      }
      const reason: string | null = link.signal.reason;
      if (reason !== null) {
        this.enter({ reason });
        await this.dropUnwanted();
      }
      await sleep(reason === null ? 0 : (this.bridge.retryMs ?? RETRY_MS), null, { signal }).catch(() => {});
    }
  }

  private newLink(): Link {
    const ending = new AbortController();
    ending.signal.addEventListener("abort", () => this.wake());
    return {
      signal: ending.signal,
      end: (reason: string | null): void => ending.abort(reason),
      station: this.host.station,
      presenter: this.host.presenter,
      outflow: this.outflow,
      wake: (): void => this.wake(),
      warn: (text: string): void => this.warn(text),
    };
  }

  private async step(link: Link, connection: Connection): Promise<void> {
    const next = this.next(connection);
    if (typeof next === "number") {
      await new Promise<void>((resolve) => {
        const timer = setTimeout(() => this.wake(), Math.min(LAST_RETRY_MS, next - performance.now()));
        this.wake = (): void => resolve(clearTimeout(timer));
      });
    } else if (this.isUnwanted(next)) {
      this.drop(next);
    } else {
      await this.hand(link, connection, next);
    }
    await nextTurn();
  }

  /** The oldest message that can go now, or else the time at which to look again. */
  private next(connection: Connection): InboxMessage | number {
    const nowMs = performance.now();
    const present: number[] = [];
    let againMs = Number.POSITIVE_INFINITY;
    for (const message of this.host.station.inbox()) {
      const progress = this.progressOf(message);
      present.push(message.serial);
      if (progress === "done") continue;
      if (this.isUnwanted(message)) return message;
      againMs = Math.min(againMs, nowMs + 1000 * (this.leftS(message) + 1));
      if (progress.retryAtMs > nowMs) {
        againMs = Math.min(againMs, progress.retryAtMs);
        continue;
      }
      const awaited = connection.waitsFor?.(this.host.types.topicOf(message), message.from) ?? null;
      if (awaited === null) return message;
      progress.reason = awaited;
    }
    // Other readers take messages from the inbox too.
    if (present.length < this.progress.size) {
      this.progress = new Map(present.map((serial) => [serial, this.progress.get(serial) as Progress]));
    }
    return againMs;
  }

  private progressOf(message: InboxMessage): Progress {
    const progress =
      this.progress.get(message.serial) ??
      (this.needs(message) ? { reason: null, refusals: 0, hangUps: 0, retryAtMs: 0 } : "done");
    this.progress.set(message.serial, progress);
    return progress;
  }

  private async hand(link: Link, connection: Connection, message: InboxMessage): Promise<void> {
    const progress = this.progressOf(message) as Exclude<Progress, "done">;
    try {
      const arrival = { ...this.host.types.present(message), payload: message.payload };
      await within(link, DELIVER_MS, connection.deliver(arrival));
    } catch (error) {
      const { aborted, reason } = link.signal;
      if (aborted && (reason === null || ++progress.hangUps < HANG_UPS)) return;
      const cause = aborted ? `the connection ends each time it is sent (${reason}); it may be too large` : null;
      progress.reason = cause ?? messageOf(error);
      progress.retryAtMs = performance.now() + Math.min(LAST_RETRY_MS, FIRST_RETRY_MS * 2 ** progress.refusals);
      const text = `message ${message.id} (${message.payload.length} bytes) stays in the inbox: ${progress.reason}`;
      if (progress.refusals++ === 0) this.warn(text);
      return;
    }
    this.finish(message);
  }

  private finish(message: InboxMessage): void {
    this.progress.set(message.serial, "done");
    this.handedOn(message);
  }
}
