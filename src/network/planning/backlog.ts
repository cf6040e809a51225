import { PRIORITIES } from "../config.js";
import type { HoldReason } from "../events.js";
import { recordBytes } from "../frame/layout.js";
import { ANYONE, EVERYONE, type PieceRecord } from "../frame/records.js";
import type { Introductions } from "../link/introductions.js";
import type { PieceRecords } from "../link/piece-records.js";
import type { Broadcast } from "../messages/broadcast.js";
import type { Forwarding } from "../messages/forwarding.js";
import { isBulk } from "../messages/piece.js";
import { sendableMs } from "../messages/piece-state.js";
import type { Queue, Queued } from "../messages/queue.js";
import type { Lane } from "../messages/queue-index.js";
import type { Path } from "../routing/paths.js";
import type { Router } from "../routing/router.js";
import { type Clock, type FrameSizes, NEVER, type Settings } from "../services.js";
import type { BlindSends } from "./blind-sends.js";

/** The planner sees this many pieces, so that its cost does not grow with the queue. */
export const WINDOW = 48;
/** Of those, each priority keeps a few places whatever waits above it, and long messages take no more than this. */
const RESERVED_PLACES = 2;
const LONG_PLACES = 32;
const SHORTEST_HEADER_BYTES = 6;

/** A piece that could go now: where to, and as which record. */
export interface Candidate {
  piece: Queued;
  path: Path;
  record: PieceRecord;
  /** The room that it needs. One that fills a frame to the last byte counts as the most that a piece may take. */
  bytes: number;
}

export interface Outlook {
  /** When a piece can next go. */
  dueMs: number;
  /** Of pieces that can go now, counted up to `WINDOW` frames' worth. */
  bytes: number;
  /** The next hop of the most urgent of those; null if there is none, or it is for several. */
  via: number | null;
  urgent: boolean;
  /** The destinations whose pieces cannot go. */
  held: Map<number, HoldReason>;
}

export interface BacklogParts {
  blind: BlindSends;
  broadcast: Broadcast;
  forwarding: Pick<Forwarding, "cut">;
  introductions: Introductions;
  queue: Queue;
  records: PieceRecords;
  router: Router;
}

function byArrival(a: Queued, b: Queued): number {
  return a.serial - b.serial || (a.offset ?? 0) - (b.offset ?? 0);
}

function firstOf(lane: Lane<Queued>): Queued {
  return lane.pieces.values().next().value as Queued;
}

/** The queue as channel access and the planner see it: what can go, when, and by which path. */
export class Backlog {
  constructor(
    private readonly context: Clock & Settings & FrameSizes,
    private readonly parts: BacklogParts,
  ) {}

  outlook(): Outlook {
    const { nowMs, roomBytes } = this.context;
    const outlook: Outlook = { dueMs: NEVER, bytes: 0, via: null, urgent: false, held: new Map() };
    let lead: Queued | undefined;
    for (const lane of this.parts.queue.lanes()) {
      const hold = this.holdOf(lane.to);
      if (hold !== null) outlook.held.set(lane.to, hold);
      if (hold === "no-route") continue;
      let places = WINDOW;
      for (const [piece, dueMs] of this.schedule(lane)) {
        outlook.dueMs = Math.min(outlook.dueMs, Math.max(nowMs, dueMs));
        if (dueMs <= nowMs) {
          outlook.bytes += piece.data.length + SHORTEST_HEADER_BYTES;
          if (lead === undefined || (piece.rank - lead.rank || byArrival(piece, lead)) < 0) lead = piece;
        }
        if (dueMs !== NEVER && --places === 0) break;
      }
    }
    for (const piece of this.unrouted())
      outlook.dueMs = Math.min(outlook.dueMs, Math.max(nowMs, this.parts.blind.dueMs(piece)));
    outlook.bytes = Math.min(outlook.bytes, WINDOW * roomBytes);
    outlook.urgent = lead?.rank === 0;
    outlook.via = (lead && this.parts.router.nextHop(lead.to)) ?? null;
    return outlook;
  }

  /** The oldest pieces of each priority that can go now, in order of arrival. Any that would not fit a frame are cut. */
  window(): Candidate[] {
    for (;;) {
      const window = this.choose().map((piece) => this.candidateOf(piece));
      const large = window.filter(({ bytes }) => bytes > this.context.pieceBytes);
      if (large.length === 0) return window;
      for (const { piece } of large) this.parts.forwarding.cut(piece);
    }
  }

  private choose(): Queued[] {
    const { nowMs } = this.context;
    const byRank: Queued[][] = PRIORITIES.map(() => []);
    const lanes = [...this.parts.queue.lanes()].filter(({ to }) => this.holdOf(to) !== "no-route");
    for (const lane of lanes) if (!lane.long) byRank[lane.rank].push(...this.due(lane, WINDOW));
    // Long messages go shortest first, and the oldest keeps one place so that it cannot starve.
    const long = lanes.filter((lane) => lane.long).sort((a, b) => byArrival(firstOf(a), firstOf(b)));
    const oldest = long[0];
    let places = LONG_PLACES;
    for (const lane of long.sort((a, b) => a.rank - b.rank || a.pieces.size - b.pieces.size)) {
      const pieces = this.due(lane, Math.max(places, lane === oldest ? 1 : 0));
      byRank[lane.rank].push(...pieces);
      places -= pieces.length;
    }
    for (const piece of this.unrouted()) if (this.parts.blind.dueMs(piece) <= nowMs) byRank[piece.rank].push(piece);
    const chosen: Queued[] = [];
    for (const [rank, pieces] of byRank.entries()) {
      const reserved = byRank.slice(rank + 1).reduce((sum, lower) => sum + Math.min(RESERVED_PLACES, lower.length), 0);
      chosen.push(...this.shareAmongHops(pieces.sort(byArrival), WINDOW - chosen.length - reserved));
    }
    return chosen.sort(byArrival);
  }

  /** The oldest pieces of each next hop in equal numbers, so that a slow link's backlog does not hide all the others. */
  private shareAmongHops(pieces: Queued[], places: number): Queued[] {
    if (pieces.length <= places) return pieces;
    const counts = new Map<number | undefined, number>();
    const numbered = pieces.map((piece) => {
      const via = this.parts.router.nextHop(piece.to);
      const count = counts.get(via) ?? 0;
      counts.set(via, count + 1);
      return { piece, count };
    });
    numbered.sort((a, b) => a.count - b.count);
    return numbered.slice(0, places).map(({ piece }) => piece);
  }

  private due(lane: Lane<Queued>, most: number): Queued[] {
    const pieces: Queued[] = [];
    if (most <= 0) return pieces;
    // One piece is enough to find out whether a neighbour that was full has room again. It must be one that is
    // acknowledged. Notices need no probe, since there is room for them.
    const probing = !lane.notices && this.openMs(this.parts.router.nextHop(lane.to) ?? EVERYONE, lane.to) > 0;
    let scanned = 0;
    for (const [piece, dueMs] of this.schedule(lane)) {
      if (dueMs <= this.context.nowMs && (pieces.push(piece) >= most || (probing && piece.reliable))) break;
      if (dueMs !== NEVER && ++scanned === WINDOW) break;
    }
    return pieces;
  }

  /** The pieces of a lane that has a route, each with the time from which it can go. */
  private *schedule(lane: Lane<Queued>): Iterable<[Queued, number]> {
    const { introductions, router } = this.parts;
    const via = router.nextHop(lane.to) ?? EVERYONE;
    const openMs = this.openMs(via, lane.to);
    for (const piece of lane.pieces) {
      const expectedMs = lane.long && piece.from !== null ? introductions.expectedMs(piece, piece.from) : 0;
      const dueMs = Math.max(sendableMs(piece), expectedMs, lane.to === EVERYONE ? this.broadcastMs(piece) : openMs);
      yield [piece, dueMs];
      // The first bulk fragment carries the introduction, and the others wait for its ack.
      if (lane.long && isBulk(piece, this.context) && !introductions.isKnown(piece, via)) return;
    }
  }

  /** The latest pieces that have no route. */
  private unrouted(): Queued[] {
    return this.parts.queue.latest().filter(({ to }) => this.holdOf(to) === "no-route");
  }

  private holdOf(to: number): HoldReason | null {
    const { router } = this.parts;
    if (to === EVERYONE) return router.upNeighbours().length > 0 ? null : "no-route";
    const via = router.nextHop(to);
    if (via === undefined) return "no-route";
    return this.openMs(via, to) > this.context.nowMs ? "next-hop-full" : null;
  }

  /** When `via` can take pieces for `to`. */
  private openMs(via: number, to: number): number {
    const link = this.parts.router.links.get(via);
    return (via === to ? link?.inboxFullMs : link?.queueFullMs) ?? 0;
  }

  private broadcastMs(piece: Queued): number {
    const { broadcast } = this.parts;
    if (!piece.reliable) return 0;
    const lacking = broadcast.lacking(piece);
    return lacking.length === 0 ? broadcast.dueMs(piece) : Math.min(...lacking.map((id) => this.openMs(id, EVERYONE)));
  }

  private candidateOf(piece: Queued): Candidate {
    const { id, pieceBytes, roomBytes } = this.context;
    const path = this.pathOf(piece);
    const record = this.parts.records.recordOf(piece, path[0].to);
    const bytes = recordBytes(record, id);
    return { piece, path, record, bytes: bytes === roomBytes ? pieceBytes : bytes };
  }

  private pathOf(piece: Queued): Path {
    const { router } = this.parts;
    const routed = this.holdOf(piece.to) !== "no-route";
    const to = routed && piece.to === EVERYONE ? this.broadcastHop(piece) : ANYONE;
    return (routed && router.route(piece.to)) || [{ to, tries: 1, travelMs: router.links.travelMs(to) }];
  }

  /** A broadcast goes to all neighbours at once the first time, and then to each that missed it. */
  private broadcastHop(piece: Queued): number {
    const lacking = this.parts.broadcast.lacking(piece).filter((id) => this.openMs(id, EVERYONE) <= this.context.nowMs);
    const toAll = !piece.reliable || (piece.attempts === 0 && lacking.length > 1);
    return toAll ? EVERYONE : lacking[piece.attempts % lacking.length];
  }
}
