import { type Clock, type Memory, NEVER } from "../services.js";
import type { Overheard } from "./access.js";

/** In units of one full packet: a sender counts as active for this long, and load is measured over this long. */
const ACTIVE_PACKETS = 14;
const LOAD_PACKETS = 48;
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
  /** The latest frames that held messages. */
  frames: HeardFrame[];
}

/** What has lately been sent to this node, and around it. */
export interface Load {
  /** The share of the time taken by frames that bring their senders' own messages here, and how many send those. */
  direct: number;
  senders: number;
  /** The share taken by all other messages. */
  other: number;
}

/** Watches who else is sending messages. */
export class Traffic {
  private readonly state: TrafficState;

  constructor(
    private readonly context: Clock & Memory,
    private readonly packetMs: number,
  ) {
    this.state = context.remember("traffic", () => ({ senders: new Map(), frames: [] }));
  }

  heard({ from, pieces, acked, latencyMs, backlog }: Overheard): void {
    const { senders, frames } = this.state;
    const atMs = this.context.nowMs;
    for (const node of acked) senders.set(node, atMs);
    if (pieces !== "none" || backlog !== "none") senders.set(from, atMs);
    if (pieces === "none") return;
    if (frames.push({ from, atMs, latencyMs, direct: pieces === "direct" }) > FRAMES_KEPT) frames.shift();
  }

  activeSenders(nowMs: number = this.context.nowMs): number {
    const sinceMs = nowMs - ACTIVE_PACKETS * this.packetMs;
    return [...this.state.senders.values()].filter((ms) => ms >= sinceMs).length;
  }

  /** How long ago any other node last sent messages. */
  quietForMs(): number {
    return this.context.nowMs - Math.max(-NEVER, ...this.state.senders.values());
  }

  load(): Load {
    const spanMs = LOAD_PACKETS * this.packetMs;
    const frames = this.state.frames.filter(({ atMs }) => atMs >= this.context.nowMs - spanMs);
    const share = (direct: boolean): number =>
      frames.reduce((sum, frame) => sum + (frame.direct === direct ? frame.latencyMs : 0), 0) / spanMs;
    const senders = new Set(frames.flatMap(({ from, direct }) => (direct ? [from] : []))).size;
    return { direct: share(true), senders, other: share(false) };
  }
}
