import type { Context } from "../context.js";
import { unwrap } from "../frame/envelope.js";
import { EVERYONE } from "../frame/records.js";
import type { MessageState } from "../message.js";
import type { Router } from "../routing/router.js";
import type { History } from "./history.js";
import { cutToFit, messageId, type Piece, pieceKey, sequenceLead } from "./piece.js";
import type { DequeueReason, Queue, Queued } from "./queue.js";
import { type RecentRow, RecentRows } from "./recent-rows.js";

const PASSED_REMEMBERED = 8192;
/** After this a repeat is passed on again, which is safe. Laps must be remembered for well longer. */
const REPEAT_MEMORY_MS = 2 * 3_600_000;
const LAP_MEMORY_MS = 6 * REPEAT_MEMORY_MS;
/** A piece that comes back waits this long for each lap, so that routes settle and a loop cannot fill the channel. */
const LAP_WAIT_MS = 4000;
const NEWEST_REMEMBERED = 1024;

/** A piece that has left the queue. */
interface Passed extends RecentRow {
  from: number | null;
  fromLap: number;
  lap: number;
  atMs: number;
}

function streamOf(message: Piece): string | null {
  const { envelope } = unwrap(message.enveloped && message.offset === null, message.data);
  return envelope.newestOnly ? `${message.source}/${message.to}/${envelope.topic ?? ""}` : null;
}

function doubtAbout(pieces: Queued[]): string {
  if (pieces.some((piece) => piece.attempts > 0)) return "; it had been transmitted and may have arrived";
  return pieces.some((piece) => piece.aired) ? "; it may have been transmitted before a restart" : "";
}

/**
 * Takes pieces over and lets them go, so that some node always holds each one.
 *
 * A relay drops a repeat only if it comes from the same neighbour on the same lap, and a node raises the lap whenever
 * it is handed a piece that it has held before. So every ack stands for a custody that began after the giver's, and a
 * piece that circles while routes change is not mistaken for its own echo and lost.
 */
export class Custody {
  private readonly passed: RecentRows<"passed">;
  /** The sequence number of the latest newest-only message of each stream. */
  private readonly newest: Map<string, number>;

  constructor(
    private readonly context: Context,
    private readonly queue: Queue,
    private readonly history: History,
    private readonly router: Router,
  ) {
    this.passed = new RecentRows(
      context,
      "passed",
      PASSED_REMEMBERED,
      ({ atMs }: Passed): boolean => context.nowMs - atMs > LAP_MEMORY_MS,
    );
    this.newest = context.remember("newest", () => {
      const newest = new Map<string, number>();
      for (const piece of queue.all()) {
        const stream = piece.offset === null || piece.offset === 0 ? streamOf({ ...piece, offset: null }) : null;
        if (stream !== null) newest.set(stream, piece.sequence);
      }
      return newest;
    });
  }

  /** Relayed pieces and notices have a reserve beyond the limit, so that a node full of its own still relays. */
  hasRoom(pieces: number): boolean {
    const { maxMessages } = this.context.config.queue;
    return this.queue.size + pieces <= maxMessages + Math.ceil(maxMessages / 16);
  }

  /** False if there is no room. */
  take(piece: Piece, from: number, expiresMs: number): boolean {
    const parts = cutToFit(piece, this.context.roomBytes);
    if (!this.hasRoom(parts.filter((part) => this.earlier(part) === undefined).length)) return false;
    for (const part of parts) this.takePart(part, from, expiresMs);
    return true;
  }

  /** `via` acknowledged the piece. */
  handOver(piece: Queued, via: number): void {
    if (piece.to === EVERYONE) {
      this.cover(piece, [via], via);
      return;
    }
    this.release(piece, "acknowledged", via);
    if (via !== piece.to) this.history.markRelayed(piece.id);
    if (this.history.get(piece.id)?.relayed) this.finish(piece, "forwarded", `node ${via} took it over`);
    else this.finish(piece, "delivered", `node ${via} acknowledged it`);
  }

  /** A best-effort piece went on the air. */
  sentOnce(piece: Queued, via: number): void {
    this.release(piece, "sent", via);
    this.finish(piece, "sent", "it was transmitted once, as best effort");
  }

  /** The neighbours that still need a broadcast piece. */
  uncovered(piece: Queued): number[] {
    return this.router.upNeighbours().filter((id) => id !== piece.source && !piece.covered?.includes(id));
  }

  /** Parks the broadcasts that every neighbour has, and wakes those that a new one lacks. */
  reviewBroadcasts(): void {
    const waiting = [...this.queue.lanes()].flatMap((lane) => (lane.to === EVERYONE ? [...lane.pieces] : []));
    for (const piece of waiting.sort((a, b) => a.serial - b.serial)) this.cover(piece, []);
    for (const piece of this.queue.parked()) if (this.uncovered(piece).length > 0) this.queue.setParked(piece, false);
  }

  /** Removes what is left of a message, and says so in its history if it is this node's own. */
  abandon(id: string, state: "expired" | "cancelled" | "superseded", reason: string): void {
    const pieces = this.queue.piecesOf(id);
    for (const piece of pieces) this.release(piece, state, null);
    const was = this.history.get(id)?.state;
    if (was === "queued" || (state === "expired" && pieces.some((piece) => piece.to !== EVERYONE))) {
      this.history.close(id, state, reason + doubtAbout(pieces));
    }
  }

  /** The queued pieces that a newest-only message would replace. */
  replaceable(message: Piece): Queued[] {
    const sequence = this.newest.get(streamOf(message) ?? "");
    return sequence === undefined ? [] : this.queue.piecesOf(messageId({ ...message, sequence }));
  }

  /** Of two queued messages of one newest-only stream, drops the older. */
  keepNewest(message: Piece): void {
    const stream = streamOf(message);
    if (stream === null) return;
    const [other] = this.replaceable(message);
    const late = other && message.source !== this.context.id && sequenceLead(message.sequence, other.sequence) < 0;
    const [older, newer] = late ? [message, other] : [other, message];
    if (older && older.sequence !== newer.sequence) {
      this.abandon(messageId(older), "superseded", `message ${messageId(newer)} replaced it`);
    }
    this.newest.delete(stream);
    this.newest.set(stream, newer.sequence);
    if (this.newest.size > NEWEST_REMEMBERED) this.newest.delete(this.newest.keys().next().value as string);
  }

  private earlier(piece: Piece): Queued | Passed | undefined {
    const key = pieceKey(piece);
    return this.queue.get(key) ?? this.passed.get(key);
  }

  private takePart(piece: Piece, from: number, expiresMs: number): void {
    const { nowMs, counters, roomBytes } = this.context;
    const earlier = this.earlier(piece);
    const held = earlier && "id" in earlier ? earlier : undefined;
    const remembered = earlier && ("id" in earlier || nowMs - earlier.atMs < REPEAT_MEMORY_MS);
    if (remembered && (piece.to === EVERYONE || (earlier.from === from && earlier.fromLap === piece.lap))) {
      counters.duplicatesDropped++;
      if (held && piece.to === EVERYONE) this.cover(held, [from]);
      return;
    }
    if (held) this.queue.drop(held);
    const lap = earlier ? (Math.max(earlier.lap, piece.lap) % 255) + 1 : piece.lap;
    const parts = cutToFit({ ...piece, lap }, roomBytes);
    if (parts.length > 1) this.passed.put({ key: pieceKey(piece), from, fromLap: piece.lap, lap, atMs: nowMs });
    for (const part of parts) {
      const twin = this.queue.get(pieceKey(part));
      if (twin) this.queue.drop(twin);
      const queued = this.queue.add(this.queue.newRow(part, held?.expiresMs ?? expiresMs, from, piece.lap));
      if (earlier) queued.dueMs = nowMs + lap * LAP_WAIT_MS;
      this.queue.store(queued);
      // The giver answers for its own neighbours.
      if (piece.to === EVERYONE) this.cover(queued, [from, ...(piece.reliable ? this.router.neighboursOf(from) : [])]);
    }
    counters.messagesRelayed++;
    this.keepNewest(piece);
  }

  private cover(piece: Queued, nodes: number[], ackedBy: number | null = null): void {
    if (nodes.length > 0) piece.covered = [...new Set([...(piece.covered ?? []), ...nodes])];
    // With nothing covered, nobody has it yet: it waits for a first neighbour.
    if (piece.parked || piece.covered === null || this.uncovered(piece).length > 0) return;
    if (piece.reliable) this.queue.setParked(piece, true, ackedBy);
    else this.release(piece, "sent", null);
    this.finish(piece, "forwarded", "every neighbour in reach has it");
  }

  private release(piece: Queued, why: DequeueReason, via: number | null): void {
    const { key, from, fromLap, lap } = piece;
    this.queue.remove(piece, why, via);
    if (piece.aired || from !== null) this.passed.put({ key, from, fromLap, lap, atMs: this.context.nowMs });
  }

  private finish({ id }: Queued, state: MessageState, reason: string): void {
    const was = this.history.get(id)?.state;
    if (this.queue.waitingPieces(id) === 0 && was === "queued") this.history.close(id, state, reason);
  }
}
