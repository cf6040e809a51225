import { type Clock, type Memory, NEVER } from "../services.js";
import type { Overheard, Rhythm } from "./access.js";

/** Spans of time, in full packets. */
const JUST_NOW_PACKETS = 12;
const LATELY_PACKETS = 24;
const LOAD_PACKETS = 48;
/** The kind of traffic is judged over this many times longer. */
const MIX_SPANS = 10;
/** A relay takes this many times a frame's own time to send it on, with the ack and any repeat. */
const RELAY_FACTOR = 4;
const FRAMES_KEPT = 96;

interface HeardFrame {
  from: number;
  atMs: number;
  latencyMs: number;
  direct: boolean;
}

interface TrafficState {
  /** When each node was last known to send messages: heard here, or acknowledged by a neighbour. */
  senders: Map<number, number>;
  /** When each node was last known to send a transfer, and when any sent something shorter. */
  trains: Map<number, number>;
  shortMs: number;
  /** Those whose latest frame said that they have more to send. */
  backlogged: Set<number>;
  /** For each neighbour, when the relays that it has given pieces to should have sent them on. */
  relayedMs: Map<number, number>;
  /** The latest frames that held messages. */
  frames: HeardFrame[];
}

/** What has lately been sent to this node, and around it. */
export interface Load {
  /** The share of the time taken by frames that bring their senders' own messages here, and how many send those. */
  direct: number;
  senders: number;
  /** The share of the frames of messages heard that are of any other kind: relayed, or for another node. */
  others: number;
}

/** Watches who else is sending messages. */
export class Traffic {
  private readonly state: TrafficState;

  constructor(
    private readonly context: Clock & Memory,
    private readonly packetMs: number,
  ) {
    this.state = context.remember("traffic", () => ({
      senders: new Map(),
      trains: new Map(),
      shortMs: -NEVER,
      backlogged: new Set(),
      relayedMs: new Map(),
      frames: [],
    }));
  }

  heard({ from, pieces, acked, ackedTrain, bulk, latencyMs, calls, backlog, onward }: Overheard): void {
    const { senders, trains, backlogged, relayedMs, frames } = this.state;
    const atMs = this.context.nowMs;
    for (const node of acked) senders.set(node, atMs);
    if (pieces !== "none" || calls !== null) senders.set(from, atMs);
    if (ackedTrain !== null) trains.set(ackedTrain, atMs);
    if (bulk) trains.set(from, atMs);
    const sendsTrains = (node: number): boolean => atMs - (trains.get(node) ?? -NEVER) < LOAD_PACKETS * this.packetMs;
    if ((pieces !== "none" && !bulk) || !acked.every(sendsTrains)) this.state.shortMs = atMs;
    if (backlog) backlogged.add(from);
    else backlogged.delete(from);
    if (onward) {
      const untilMs = Math.max(atMs, relayedMs.get(from) ?? 0) + RELAY_FACTOR * latencyMs;
      relayedMs.set(from, Math.min(untilMs, atMs + LATELY_PACKETS * this.packetMs));
    }
    if (pieces === "none") return;
    if (frames.push({ from, atMs, latencyMs, direct: pieces === "direct" }) > FRAMES_KEPT) frames.shift();
  }

  /** The nodes nearby that have sent messages lately, or with `justNow` in the last few moments. */
  senders(justNow: boolean, nowMs: number = this.context.nowMs): number[] {
    const sinceMs = nowMs - (justNow ? JUST_NOW_PACKETS : LATELY_PACKETS) * this.packetMs;
    const ids: number[] = [];
    for (const [id, atMs] of this.state.senders) if (atMs >= sinceMs) ids.push(id);
    return ids;
  }

  sending(): Pick<Rhythm, "senders" | "backlogged" | "busyMs"> {
    const { nowMs } = this.context;
    const senders = this.senders(false);
    const busyMs = new Map([...this.state.relayedMs].map(([node, ms]) => [node, Math.max(0, ms - nowMs)]));
    return { senders, backlogged: senders.filter((node) => this.state.backlogged.has(node)), busyMs };
  }

  /** How long ago any other node last sent short messages. */
  quietForMs(): number {
    return this.context.nowMs - this.state.shortMs;
  }

  load(): Load {
    const { nowMs } = this.context;
    const spanMs = LOAD_PACKETS * this.packetMs;
    const remembered = this.state.frames.filter(({ atMs }) => atMs >= nowMs - MIX_SPANS * spanMs);
    const direct = remembered.filter((frame) => frame.direct && frame.atMs >= nowMs - spanMs);
    return {
      direct: direct.reduce((sum, { latencyMs }) => sum + latencyMs, 0) / spanMs,
      senders: new Set(direct.map(({ from }) => from)).size,
      others: remembered.filter((frame) => !frame.direct).length / Math.max(1, remembered.length),
    };
  }
}
