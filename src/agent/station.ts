import type { NodeConfig } from "../network/config.js";
import type { NodeEvent, NodeInput } from "../network/events.js";
import type { InputResult, NetworkNode, NodeHost } from "../network/host.js";
import type { InboxMessage, MessageStatus, SendRequest } from "../network/message.js";
import { optionsOf } from "../network/messages/request.js";
import { startNode } from "../network/node.js";
import type { NodeStatus } from "../network/status.js";
import { ApiError } from "./api/api-error.js";
import type { Accepted } from "./api/wire.js";
import type { AgentClock } from "./clock.js";

export interface StationOptions {
  host: Omit<NodeHost, "emit">;
  config: NodeConfig;
  seed: Uint8Array;
  /** The store may have lost rows since the last start. */
  salvaged?: boolean;
  clock: AgentClock;
  /** Hears every event, those of the start included. */
  listener(event: NodeEvent): void;
  /** The node threw, so its memory can no longer be trusted. What is on disk can. */
  failed(error: unknown): void;
}

/** The node on real time: it stamps each input, keeps the node's timer, and passes its events on. */
export class Station {
  private readonly node: NetworkNode;
  private readonly listeners: Set<(event: NodeEvent) => void>;
  private readonly sendWatchers: ((id: string, request: SendRequest) => void)[] = [];
  private readonly pending: NodeEvent[] = [];
  private timer: NodeJS.Timeout | undefined;
  private timerAtMs: number = Number.POSITIVE_INFINITY;
  private stopped = false;

  constructor(private readonly options: StationOptions) {
    const { host, config, seed, salvaged, clock, listener } = options;
    this.listeners = new Set([listener]);
    const emit = (event: NodeEvent): void => void this.pending.push(event);
    this.node = startNode({ ...host, emit }, { config, seed, salvaged, atMs: clock.nowMs() });
    this.settle();
  }

  /** For inputs with a caller to answer. Throws once the agent is stopping. */
  give<Input extends NodeInput>(input: Input): InputResult<Input> {
    if (this.stopped) throw new ApiError("stopping", "the agent is stopping; try again once it has restarted");
    try {
      const result = this.node.handle(this.options.clock.nowMs(), input);
      this.settle();
      return result;
    } catch (error) {
      this.stop();
      this.options.failed(error);
      throw error;
    }
  }

  /** For inputs from ports and timers, which have no one to answer to. */
  tell(input: NodeInput): void {
    try {
      this.give(input);
    } catch {
      // Either the agent is stopping, or `failed` has been told.
    }
  }

  send(request: SendRequest): Accepted {
    const result = this.give({ type: "send", request });
    if (!result.ok) throw new ApiError(result.code, result.reason);
    if (!result.repeated) for (const watcher of this.sendWatchers) watcher(result.id, request);
    return { id: result.id, repeated: result.repeated };
  }

  /** The lifetime that a message would get: its own, its topic's or the default. */
  lifeS(request: SendRequest): number {
    return optionsOf(request, this.options.config).lifeMs / 1000;
  }

  /** No event holds the payload of a message that this node accepts. */
  watchSends(watcher: (id: string, request: SendRequest) => void): void {
    this.sendWatchers.push(watcher);
  }

  acknowledge(serials: number[]): number {
    const count = this.give({ type: "acknowledge", serials });
    if (count !== null) return count;
    throw new ApiError("store-failed", "the disk refused the change, so the messages stay; see status, then retry");
  }

  status(): NodeStatus {
    return this.node.status(this.options.clock.nowMs());
  }

  message(id: string): MessageStatus | null {
    return this.node.message(this.options.clock.nowMs(), id);
  }

  recentMessages(limit: number): MessageStatus[] {
    return this.node.recentMessages(this.options.clock.nowMs(), limit);
  }

  inbox(): Iterable<InboxMessage> {
    return this.node.inbox(this.options.clock.nowMs());
  }

  /** Seconds of the node's time in one real second. */
  get speed(): number {
    return this.options.clock.speed;
  }

  /** The oldest wanted message in the inbox, now or within `waitMs`; otherwise null. */
  async awaitInbox(
    wanted: (message: InboxMessage) => boolean,
    waitMs: number,
    signal: AbortSignal,
  ): Promise<InboxMessage | null> {
    for (const message of this.inbox()) if (wanted(message)) return message;
    if (waitMs === 0 || signal.aborted) return null;
    return new Promise((resolve) => {
      const finish = (message: InboxMessage | null): void => {
        clearTimeout(timer);
        unsubscribe();
        signal.removeEventListener("abort", giveUp);
        resolve(message);
      };
      const giveUp = (): void => finish(null);
      const timer = setTimeout(giveUp, waitMs);
      const unsubscribe = this.subscribe((event: NodeEvent): void => {
        if (event.type === "delivered" && wanted(event.message)) finish(event.message);
      });
      signal.addEventListener("abort", giveUp);
    });
  }

  /** Listeners are called after the input that caused the event is done. Returns the way to leave. */
  subscribe(listener: (event: NodeEvent) => void): () => void {
    this.listeners.add(listener);
    return (): void => void this.listeners.delete(listener);
  }

  stop(): void {
    this.stopped = true;
    clearTimeout(this.timer);
  }

  private settle(): void {
    this.arm(this.node.wakeAtMs());
    for (const event of this.pending.splice(0)) {
      for (const listener of this.listeners) listener(event);
    }
  }

  private arm(atMs: number): void {
    if (atMs === this.timerAtMs) return;
    clearTimeout(this.timer);
    this.timerAtMs = atMs;
    const { clock } = this.options;
    this.timer = clock.after(atMs - clock.nowMs(), (): void => {
      this.timerAtMs = Number.NaN;
      // Timers can fire a millisecond early.
      if (clock.nowMs() < atMs) this.arm(atMs);
      else this.tell({ type: "timer" });
    });
  }
}
