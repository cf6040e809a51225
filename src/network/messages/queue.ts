import { PRIORITIES } from "../config.js";
import type { NodeEvent } from "../events.js";
import { unwrap } from "../frame/envelope.js";
import { type Clock, type Events, type FrameSizes, type Memory, NEVER } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";
import { cutToFit, destinationOf, messageId, type Piece, pieceKey, pieceOf } from "./piece.js";
import { AIRED, AWAITING_ACK, isParked, NEW, type PieceState, type SendState, sendStateOf } from "./piece-state.js";

export type QueueRow = Row<"queue">;

interface Entry extends Piece {
  key: string;
  id: string;
  /** Order of arrival. */
  serial: number;
  arrivedMs: number;
  expiresMs: number;
  /** The neighbour that handed it over and the lap it had then; null for this node's own. */
  from: number | null;
  fromLap: number;
  /** Of a broadcast: the nodes that have it or that another holder answers for. */
  covered: readonly number[] | null;
  state: PieceState;
  attempts: number;
  /** How many sessions in a row have left it behind. */
  passes: number;
}

/** A piece that this node must pass on. Only the queue changes it. */
export type Queued = Readonly<Entry>;

export type DequeueReason = Extract<NodeEvent, { type: "dequeued" }>["why"];

/** Pieces of one destination, priority and size class, oldest first. */
export interface Lane {
  to: number;
  rank: number;
  fragments: boolean;
  pieces: Set<Queued>;
}

/** Fragments past this offset queue apart, so that a long transfer does not hold up a short one behind it. */
const BULK_OFFSET = 512;

function laneNumber(piece: Piece): number {
  const size = piece.offset === null ? 0 : piece.offset < BULK_OFFSET ? 1 : 2;
  return (piece.to * PRIORITIES.length + piece.rank) * 3 + size;
}

function rowOf(piece: Queued): QueueRow {
  const { serial, arrivedMs, expiresMs, from, fromLap, covered } = piece;
  const parked = isParked(piece);
  // The spread comes last: V8 gives an object that starts with one, and adds keys, a hidden class of its own.
  return { serial, arrivedMs, expiresMs, from, fromLap, covered: covered && [...covered], parked, ...pieceOf(piece) };
}

export function isNotice(piece: Piece): boolean {
  return (piece.offset ?? 0) === 0 && unwrap(piece.enveloped, piece.data).envelope.notice;
}

/** Every piece that this node must pass on, indexed so that no question about it costs a walk over all of them. */
export class Queue {
  private readonly state: { pieces: Map<string, Queued>; serial: number; expiryMs: number };
  private readonly lanesByNumber: Map<number, Lane> = new Map();
  private readonly byMessage: Map<string, Queued[]> = new Map();
  private readonly parkedPieces: Set<Queued> = new Set();
  /** Pieces of each message that are not parked. */
  private readonly waiting: Map<string, number> = new Map();

  constructor(private readonly context: Clock & Memory & Events & FrameSizes & Rows) {
    this.state = context.remember("queue", () => ({ pieces: new Map(), serial: 0, expiryMs: NEVER }));
    for (const piece of this.state.pieces.values()) this.index(piece);
    for (const row of context.batch.load("queue").sort((a, b) => a.serial - b.serial)) this.restore(row);
  }

  /** Messages still to be passed on. */
  get length(): number {
    return this.waiting.size;
  }

  get size(): number {
    return this.state.pieces.size;
  }

  /** No piece expires before this. */
  get expiryMs(): number {
    return this.state.expiryMs;
  }

  all(): Iterable<Queued> {
    return this.state.pieces.values();
  }

  lanes(): Iterable<Lane> {
    return this.lanesByNumber.values();
  }

  parked(): Queued[] {
    return [...this.parkedPieces];
  }

  get(key: string): Queued | undefined {
    return this.state.pieces.get(key);
  }

  piecesOf(id: string): Queued[] {
    return [...(this.byMessage.get(id) ?? [])];
  }

  waitingPieces(id: string): number {
    return this.waiting.get(id) ?? 0;
  }

  /** The row for a piece that arrives now. */
  newRow(piece: Piece, expiresMs: number, from: number | null = null, fromLap = 0): QueueRow {
    const [serial, arrivedMs] = [this.state.serial++, this.context.nowMs];
    return { serial, arrivedMs, expiresMs, from, fromLap, covered: null, parked: false, ...pieceOf(piece) };
  }

  /** Queues a row in memory. The caller has stored it, or calls `store`. */
  add(row: QueueRow, state: SendState = NEW): Queued {
    const piece = this.insert(row, state);
    this.context.emit({
      type: "queued",
      id: piece.id,
      offset: piece.offset,
      from: piece.from,
      source: piece.source,
      to: destinationOf(piece.to),
      bytes: piece.data.length,
      priority: PRIORITIES[piece.rank],
      ttlS: (piece.expiresMs - this.context.nowMs) / 1000,
      control: isNotice(piece),
      queueLength: this.length,
    });
    return piece;
  }

  store(piece: Queued): void {
    this.context.batch.put("queue", rowOf(piece));
  }

  /** Removes a piece without a word, as when it is about to be queued again in another form. */
  drop(piece: Queued): void {
    this.state.pieces.delete(piece.key);
    this.unindex(piece);
    this.context.batch.remove("queue", rowOf(piece));
  }

  remove(piece: Queued, why: DequeueReason, via: number | null): void {
    this.drop(piece);
    if (!isParked(piece)) this.announce(piece, why, via);
  }

  setParked(piece: Queued, parked: boolean, via: number | null = null): void {
    this.unindex(piece);
    const resume = sendStateOf(piece);
    this.change(piece, { state: parked ? { kind: "parked", resume } : resume });
    // To the back, so that the indices have the order in which a snapshot would rebuild them.
    this.state.pieces.delete(piece.key);
    this.state.pieces.set(piece.key, piece);
    this.index(piece);
    this.store(piece);
    if (parked) this.announce(piece, "acknowledged", via);
  }

  /** The piece is in a frame that goes to the modem now. */
  transmitted(piece: Queued): void {
    this.change(piece, { attempts: piece.attempts + 1 });
    this.setSendState(piece, piece.reliable ? AWAITING_ACK : AIRED);
  }

  /** The modem refused that frame, so the attempt does not count. */
  refused(piece: Queued): void {
    this.change(piece, { attempts: piece.attempts - 1 });
    this.setSendState(piece, AIRED);
  }

  stopAwaitingAck(piece: Queued): void {
    this.setSendState(piece, AIRED);
  }

  cover(piece: Queued, nodes: number[]): void {
    if (nodes.length > 0) this.change(piece, { covered: [...new Set([...(piece.covered ?? []), ...nodes])] });
  }

  setPasses(piece: Queued, passes: number): void {
    this.change(piece, { passes });
  }

  /** The pieces whose lifetime is over. The caller removes them. */
  expired(): Queued[] {
    const expired: Queued[] = [];
    this.state.expiryMs = NEVER;
    for (const piece of this.all()) {
      if (piece.expiresMs <= this.context.nowMs) expired.push(piece);
      else this.state.expiryMs = Math.min(this.state.expiryMs, piece.expiresMs);
    }
    return expired;
  }

  private change(piece: Queued, fields: Partial<Entry>): void {
    Object.assign(piece, fields);
  }

  private setSendState(piece: Queued, state: SendState): void {
    this.change(piece, { state: isParked(piece) ? { kind: "parked", resume: state } : state });
  }

  private announce({ id, offset }: Queued, why: DequeueReason, hop: number | null): void {
    const via = hop === null ? null : destinationOf(hop);
    this.context.emit({ type: "dequeued", id, offset, why, via, queueLength: this.length });
  }

  /** Frames may have shrunk since the row was stored: another modem, or a fleet key. */
  private restore(row: QueueRow): void {
    this.state.serial = Math.max(this.state.serial, row.serial + 1);
    const parts = cutToFit(pieceOf(row), this.context.roomBytes);
    if (parts.length > 1) this.context.batch.remove("queue", row);
    for (const part of parts) {
      if (parts.length > 1 && this.get(pieceKey(part))) continue;
      const piece = this.insert({ ...row, ...part }, row.parked ? { kind: "parked", resume: AIRED } : AIRED);
      if (parts.length > 1) this.store(piece);
    }
  }

  private insert(row: QueueRow, state: PieceState): Queued {
    const { serial, arrivedMs, expiresMs, from, fromLap, covered } = row;
    const [key, id] = [pieceKey(row), messageId(row)];
    const piece = {
      key,
      id,
      serial,
      arrivedMs,
      expiresMs,
      from,
      fromLap,
      covered,
      state,
      attempts: 0,
      passes: 0,
      ...pieceOf(row),
    };
    this.state.pieces.set(key, piece);
    this.state.expiryMs = Math.min(this.state.expiryMs, piece.expiresMs);
    this.index(piece);
    return piece;
  }

  private index(piece: Queued): void {
    const siblings = this.byMessage.get(piece.id);
    if (siblings) siblings.push(piece);
    else this.byMessage.set(piece.id, [piece]);
    if (isParked(piece)) {
      this.parkedPieces.add(piece);
      return;
    }
    this.waiting.set(piece.id, this.waitingPieces(piece.id) + 1);
    const { to, rank, offset } = piece;
    const lane = this.lanesByNumber.get(laneNumber(piece)) ?? {
      to,
      rank,
      fragments: offset !== null,
      pieces: new Set(),
    };
    this.lanesByNumber.set(laneNumber(piece), lane);
    lane.pieces.add(piece);
  }

  private unindex(piece: Queued): void {
    const siblings = this.byMessage.get(piece.id) as Queued[];
    siblings.splice(siblings.indexOf(piece), 1);
    if (siblings.length === 0) this.byMessage.delete(piece.id);
    if (this.parkedPieces.delete(piece)) return;
    const left = this.waitingPieces(piece.id) - 1;
    if (left > 0) this.waiting.set(piece.id, left);
    else this.waiting.delete(piece.id);
    const lane = this.lanesByNumber.get(laneNumber(piece)) as Lane;
    lane.pieces.delete(piece);
    if (lane.pieces.size === 0) this.lanesByNumber.delete(laneNumber(piece));
  }
}
