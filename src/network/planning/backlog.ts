import { PRIORITIES } from "../config.js";
import { EVERYONE, messageBytes } from "../frame/records.js";
import type { Broadcast } from "../messages/broadcast.js";
import { sendableMs } from "../messages/piece-state.js";
import type { Lane, Queue, Queued } from "../messages/queue.js";
import type { Path } from "../routing/paths.js";
import type { Router } from "../routing/router.js";
import { type Clock, type FrameSizes, NEVER, type Settings } from "../services.js";

/** The planner sees this many pieces, so that its cost does not grow with the queue. */
export const WINDOW = 48;
/** Of those, each priority keeps a few places whatever waits above it, and a lane of fragments takes no more than this. */
const RESERVED_PLACES = 2;
const FRAGMENT_PLACES = 14;

/** A piece that could go now, and where to. */
export interface Candidate {
  piece: Queued;
  path: Path;
  bytes: number;
}

export interface Outlook {
  /** When a piece can next go. */
  dueMs: number;
  /** Of pieces that can go now, counted up to `WINDOW` frames' worth. */
  bytes: number;
  /** Destinations that have pieces and no route. */
  unrouted: number[];
}

function byArrival(a: Candidate, b: Candidate): number {
  return a.piece.serial - b.piece.serial || (a.piece.offset ?? 0) - (b.piece.offset ?? 0);
}

/** The queue as channel access and the planner see it: what can go, when, and by which path. */
export class Backlog {
  constructor(
    private readonly context: Clock & Settings & FrameSizes,
    private readonly queue: Queue,
    private readonly router: Router,
    private readonly broadcast: Broadcast,
  ) {}

  outlook(): Outlook {
    const { nowMs, roomBytes } = this.context;
    const outlook: Outlook = { dueMs: NEVER, bytes: 0, unrouted: [] };
    for (const lane of this.queue.lanes()) {
      const openMs = this.openMs(lane);
      if (openMs === NEVER) {
        outlook.unrouted.push(lane.to);
        continue;
      }
      for (const piece of lane.pieces) {
        const dueMs = Math.max(openMs, sendableMs(piece), nowMs);
        outlook.dueMs = Math.min(outlook.dueMs, dueMs);
        if (dueMs === nowMs) outlook.bytes += messageBytes(piece, 0, EVERYONE);
        if (openMs > nowMs ? dueMs === openMs : outlook.bytes >= WINDOW * roomBytes) break;
      }
    }
    outlook.bytes = Math.min(outlook.bytes, WINDOW * roomBytes);
    return outlook;
  }

  /** The oldest pieces of each priority that can go now, in order of arrival; with `via`, only those for that hop. */
  window(via: number | null): Candidate[] {
    const byRank: Candidate[][] = PRIORITIES.map(() => []);
    for (const lane of this.queue.lanes()) {
      if (this.openMs(lane) > this.context.nowMs) continue;
      if (via !== null && lane.to !== EVERYONE && this.router.route(lane.to)?.[0].to !== via) continue;
      let places = lane.fragments ? FRAGMENT_PLACES : WINDOW;
      for (const piece of lane.pieces) {
        if (sendableMs(piece) > this.context.nowMs) continue;
        const path = this.pathOf(piece, via);
        if (path !== null)
          byRank[lane.rank].push({ piece, path, bytes: messageBytes(piece, this.context.id, path[0].to) });
        if (--places === 0) break;
      }
    }
    const window: Candidate[] = [];
    for (const [rank, candidates] of byRank.entries()) {
      const reserved = byRank.slice(rank + 1).reduce((sum, lower) => sum + Math.min(RESERVED_PLACES, lower.length), 0);
      window.push(...candidates.sort(byArrival).slice(0, WINDOW - window.length - reserved));
    }
    return window.sort(byArrival);
  }

  /** When the lane's next hop can take its pieces; NEVER if there is no next hop. */
  private openMs({ to }: Lane): number {
    const { links } = this.router;
    if (to === EVERYONE) return links.up().length > 0 ? 0 : NEVER;
    const via = this.router.route(to)?.[0].to;
    if (via === undefined) return NEVER;
    return (via === to ? links.get(via)?.inboxFullMs : links.get(via)?.queueFullMs) ?? 0;
  }

  /** A broadcast goes to all neighbours at once the first time, and then to each that missed it. */
  private pathOf(piece: Queued, only: number | null): Path | null {
    if (piece.to !== EVERYONE) return this.router.route(piece.to) ?? null;
    const lacking = this.broadcast.uncovered(piece);
    if (only !== null && !(piece.reliable && lacking.includes(only))) return null;
    const toAll = lacking.length === 0 || !piece.reliable || (piece.attempts === 0 && lacking.length > 1);
    const to = only ?? (toAll ? EVERYONE : lacking[piece.attempts % lacking.length]);
    return [{ to, tries: 1, travelMs: this.router.links.travelMs(to) }];
  }
}
