import { unwrap } from "../frame/envelope.js";
import { EVERYONE } from "../frame/records.js";
import type { Clock, Events, FrameSizes, Memory, Settings } from "../services.js";
import type { Broadcast } from "./broadcast.js";
import { type Departures, type Passed, REPEAT_MEMORY_MS } from "./departures.js";
import { cutToFit, messageId, type Piece, pieceKey, sequenceLead } from "./piece.js";
import { NEW, wasAired } from "./piece-state.js";
import type { Queue, Queued } from "./queue.js";
import type { SentStatus } from "./sent-status.js";

/** A piece that comes back waits this long for each lap, so that routes settle and a loop cannot fill the channel. */
const LAP_WAIT_MS = 4000;
const NEWEST_REMEMBERED = 1024;

function streamOf(message: Piece): string | null {
  const { envelope } = unwrap(message.enveloped && message.offset === null, message.data);
  return envelope.newestOnly ? `${message.source}/${message.to}/${envelope.topic ?? ""}` : null;
}

function doubtAbout(pieces: Queued[]): string {
  if (pieces.some((piece) => piece.attempts > 0)) return "; it had been transmitted and may have arrived";
  return pieces.some(wasAired) ? "; it may have been transmitted before a restart" : "";
}

/**
 * Takes pieces over and lets them go, so that some node always holds each one.
 *
 * A relay drops a repeat only if it comes from the same neighbour on the same lap, and a node raises the lap whenever
 * it is handed a piece that it has held before. So a node that acks a piece took it later than the sender did, and a
 * piece that circles while routes change is not mistaken for its own echo and lost.
 */
export class Forwarding {
  /** The sequence number of the latest newest-only message of each stream. */
  private readonly newest: Map<string, number>;

  constructor(
    private readonly context: Clock & Memory & Events & Settings & FrameSizes,
    private readonly queue: Queue,
    private readonly sentStatus: SentStatus,
    private readonly departures: Departures,
    private readonly broadcast: Broadcast,
  ) {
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
      this.broadcast.cover(piece, [via], via);
      return;
    }
    this.departures.release(piece, "acknowledged", via);
    if (via !== piece.to) this.sentStatus.markRelayed(piece.id);
    if (this.sentStatus.get(piece.id)?.relayed) this.departures.finish(piece, "forwarded", `node ${via} took it over`);
    else this.departures.finish(piece, "delivered", `node ${via} acknowledged it`);
  }

  /** A best-effort piece went on the air. */
  sentOnce(piece: Queued, via: number): void {
    this.departures.release(piece, "sent", via);
    this.departures.finish(piece, "sent", "it was transmitted once, as best effort");
  }

  /** Removes what is left of a message, and says so in its status if it is this node's own. */
  abandon(id: string, state: "expired" | "cancelled" | "superseded", reason: string): void {
    const pieces = this.queue.piecesOf(id);
    for (const piece of pieces) this.departures.release(piece, state, null);
    const was = this.sentStatus.get(id)?.state;
    if (was === "queued" || (state === "expired" && pieces.some((piece) => piece.to !== EVERYONE))) {
      this.sentStatus.close(id, state, reason + doubtAbout(pieces));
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
    return this.queue.get(key) ?? this.departures.get(key);
  }

  private takePart(piece: Piece, from: number, expiresMs: number): void {
    const { nowMs, counters, roomBytes } = this.context;
    const earlier = this.earlier(piece);
    const held = earlier && "id" in earlier ? earlier : undefined;
    const remembered = earlier && ("id" in earlier || nowMs - earlier.atMs < REPEAT_MEMORY_MS);
    if (remembered && (piece.to === EVERYONE || (earlier.from === from && earlier.fromLap === piece.lap))) {
      counters.duplicatesDropped++;
      if (held && piece.to === EVERYONE) this.broadcast.cover(held, [from]);
      return;
    }
    if (held) this.queue.drop(held);
    const lap = earlier ? (Math.max(earlier.lap, piece.lap) % 255) + 1 : piece.lap;
    const parts = cutToFit({ ...piece, lap }, roomBytes);
    if (parts.length > 1) this.departures.note({ key: pieceKey(piece), from, fromLap: piece.lap, lap, atMs: nowMs });
    for (const part of parts) {
      const twin = this.queue.get(pieceKey(part));
      if (twin) this.queue.drop(twin);
      const row = this.queue.newRow(part, held?.expiresMs ?? expiresMs, from, piece.lap);
      const queued = this.queue.add(row, earlier ? { kind: "delayed", untilMs: nowMs + lap * LAP_WAIT_MS } : NEW);
      this.queue.store(queued);
      if (piece.to === EVERYONE) this.broadcast.takenFrom(queued, from);
    }
    counters.messagesRelayed++;
    this.keepNewest(piece);
  }
}
