import { PRIORITIES } from "../config.js";
import type { NodeEvent } from "../events.js";
import { destinationOf, messageId } from "../frame/records.js";
import { type Clock, type Events, type Memory, NEVER } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";
import type { Ages } from "./ages.js";
import { countsOffTime, type Dated, isNotice, pieceKey, pieceOf } from "./piece.js";
import { AIRED, AWAITING_ACK, isParked, NEW, type PieceState, type SendState, sendStateOf } from "./piece-state.js";
import { type Lane, QueueIndex } from "./queue-index.js";

export type QueueRow = Row<"queue">;

interface Entry extends Dated {
  key: string;
  id: string;
  /** Order of arrival. */
  serial: number;
  /** The neighbour that handed it over and the lap it had then; null for this node's own. */
  from: number | null;
  fromLap: number;
  /** Of a broadcast: the nodes that are known to have it, and whether it is still to go to this node's own inbox. */
  covered: readonly number[] | null;
  owed: boolean;
  state: PieceState;
  attempts: number;
  /** When it was last on the air. */
  airedMs: number;
  /** How many sessions in a row have left it behind. */
  passes: number;
}

/** A piece that this node must pass on. Only the queue changes it. */
export type Queued = Readonly<Entry>;

export type DequeueReason = Extract<NodeEvent, { type: "dequeued" }>["why"];

interface QueueState {
  pieces: Map<string, Queued>;
  serial: number;
  expiryMs: number;
  /** The keys of the last few pieces to come, and of those that wait for a commit. */
  latest: string[];
  unsaved: string[];
}

const LATEST_KEPT = 32;
/** The `fromLap` of a part that was cut here. Its giver never held that part, so a copy from there is no repeat. */
const NO_LAP = -1;

function rowOf(piece: Queued): QueueRow {
  const { serial, arrivedMs, ageMs, ageIsLowerBound, expiresMs, from, fromLap, owed } = piece;
  const [covered, parked] = [piece.covered && [...piece.covered], isParked(piece)];
  // The spread comes last: V8 gives an object that starts with one, and adds keys, a hidden class of its own.
  return {
    serial,
    arrivedMs,
    ageMs,
    ageIsLowerBound,
    expiresMs,
    from,
    fromLap,
    covered,
    parked,
    owed,
    ...pieceOf(piece),
  };
}

/** Every piece that this node must pass on. */
export class Queue {
  private readonly state: QueueState;
  private readonly index: QueueIndex<Queued> = new QueueIndex();

  constructor(
    private readonly context: Clock & Memory & Events & Rows,
    private readonly ages: Ages,
  ) {
    this.state = context.remember("queue", () => ({
      pieces: new Map(),
      serial: 0,
      expiryMs: NEVER,
      latest: [],
      unsaved: [],
    }));
    for (const piece of this.state.pieces.values()) this.index.add(piece);
    for (const row of context.batch.load("queue").sort((a, b) => a.serial - b.serial)) {
      this.state.serial = Math.max(this.state.serial, row.serial + 1);
      this.insert(row, row.parked ? { kind: "parked", resume: AIRED } : AIRED);
    }
  }

  /** Messages still to be passed on. */
  get length(): number {
    return this.index.waitingMessages;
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

  lanes(): Iterable<Lane<Queued>> {
    return this.index.lanes();
  }

  parked(): Queued[] {
    return this.index.parked();
  }

  owed(): Queued[] {
    return this.index.owed();
  }

  /** The last few pieces to come that are still here, transfers aside. Oldest first. */
  latest(): Queued[] {
    return this.size === 0 ? [] : this.state.latest.map((key) => this.get(key)).filter((piece) => piece !== undefined);
  }

  get(key: string): Queued | undefined {
    return this.state.pieces.get(key);
  }

  piecesOf(id: string): Queued[] {
    return this.index.piecesOf(id);
  }

  waitingPieces(id: string): number {
    return this.index.waitingPieces(id);
  }

  /** The running time at which a piece's lifetime is over. */
  endMs(piece: Dated): number {
    return piece.expiresMs - (countsOffTime(piece) ? this.ages.offSinceMs(piece.arrivedMs) : 0);
  }

  /** The row for a piece that joins the queue now. */
  newRow(piece: Dated, from: number | null = null, fromLap = 0): QueueRow {
    const { arrivedMs, ageMs, ageIsLowerBound, expiresMs } = piece;
    const serial = this.state.serial++;
    return {
      serial,
      arrivedMs,
      ageMs,
      ageIsLowerBound,
      expiresMs,
      from,
      fromLap,
      covered: null,
      parked: false,
      owed: false,
      ...pieceOf(piece),
    };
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
      ttlS: (this.endMs(piece) - this.context.nowMs) / 1000,
      control: isNotice(piece),
      queueLength: this.length,
    });
    return piece;
  }

  /** Queues and stores a row. It is not sent until `saved` says that it is on disk. */
  addUnsaved(row: QueueRow, next: SendState = NEW): Queued {
    const piece = this.add(row, { kind: "unsaved", next });
    this.store(piece);
    this.state.unsaved.push(piece.key);
    return piece;
  }

  /** Call it only when the write batch has been flushed. */
  saved(): void {
    for (const piece of this.state.unsaved.splice(0).flatMap((key) => this.get(key) ?? [])) this.treatAsSaved(piece);
  }

  treatAsSaved(piece: Queued): void {
    const state = sendStateOf(piece);
    if (state.kind === "unsaved") this.setSendState(piece, state.next);
  }

  /** Queues and stores one part of a piece that is being cut. It keeps that piece's place and history. */
  addPart(piece: Queued, part: Dated): Queued {
    const queued = this.add({ ...rowOf(piece), ...pieceOf(part), fromLap: NO_LAP }, sendStateOf(piece));
    this.change(queued, { attempts: piece.attempts, passes: piece.passes });
    this.store(queued);
    return queued;
  }

  store(piece: Queued): void {
    this.context.batch.put("queue", rowOf(piece));
  }

  /** Removes a piece without a word, as when it is about to be queued again. */
  drop(piece: Queued): void {
    this.state.pieces.delete(piece.key);
    this.index.delete(piece);
    this.context.batch.remove("queue", rowOf(piece));
  }

  remove(piece: Queued, why: DequeueReason, via: number | null): void {
    this.drop(piece);
    if (!isParked(piece)) this.announce(piece, why, via);
  }

  setParked(piece: Queued, parked: boolean, via: number | null = null): void {
    const resume = sendStateOf(piece);
    this.reindex(piece, { state: parked ? { kind: "parked", resume } : resume });
    if (parked) this.announce(piece, "acknowledged", via);
  }

  setOwed(piece: Queued, owed: boolean): void {
    this.reindex(piece, { owed });
  }

  /** The piece is in a frame that goes to the modem now. */
  transmitted(piece: Queued, awaitsAck: boolean): void {
    this.change(piece, { attempts: piece.attempts + 1, airedMs: this.context.nowMs });
    this.setSendState(piece, awaitsAck ? AWAITING_ACK : AIRED);
  }

  /** The modem refused that frame, so the attempt does not count. */
  refused(piece: Queued): void {
    this.change(piece, { attempts: Math.max(0, piece.attempts - 1) });
    this.setSendState(piece, AIRED);
  }

  /** A fragment of a transfer goes to the back, so that a late ack can still spare it a second journey. */
  stopAwaitingAck(piece: Queued, missed = false): void {
    this.setSendState(piece, AIRED);
    if (missed && piece.totalBytes !== null) this.moveBack(piece, {});
  }

  cover(piece: Queued, node: number): void {
    if (!piece.covered?.includes(node)) this.change(piece, { covered: [...(piece.covered ?? []), node] });
  }

  setPasses(piece: Queued, passes: number): void {
    this.change(piece, { passes });
  }

  /** The pieces whose lifetime is over. The caller removes them. */
  expired(): Queued[] {
    const expired: Queued[] = [];
    this.state.expiryMs = NEVER;
    for (const piece of this.all()) {
      const endMs = this.endMs(piece);
      if (endMs <= this.context.nowMs) expired.push(piece);
      else this.state.expiryMs = Math.min(this.state.expiryMs, endMs);
    }
    return expired;
  }

  private change(piece: Queued, fields: Partial<Entry>): void {
    Object.assign(piece, fields);
  }

  private reindex(piece: Queued, fields: Partial<Entry>): void {
    this.moveBack(piece, fields);
    this.store(piece);
  }

  private moveBack(piece: Queued, fields: Partial<Entry>): void {
    this.index.delete(piece);
    this.change(piece, fields);
    // To the back, so that the index has the order in which a snapshot would rebuild it.
    this.state.pieces.delete(piece.key);
    this.state.pieces.set(piece.key, piece);
    this.index.add(piece);
  }

  private setSendState(piece: Queued, state: SendState): void {
    this.change(piece, { state: isParked(piece) ? { kind: "parked", resume: state } : state });
  }

  private announce({ id, offset }: Queued, why: DequeueReason, hop: number | null): void {
    const via = hop === null ? null : destinationOf(hop);
    this.context.emit({ type: "dequeued", id, offset, why, via, queueLength: this.length });
  }

  private insert(row: QueueRow, state: PieceState): Queued {
    const { serial, arrivedMs, ageMs, ageIsLowerBound, expiresMs, from, fromLap, covered, owed } = row;
    const [key, id] = [pieceKey(row), messageId(row)];
    const piece = {
      key,
      id,
      serial,
      arrivedMs,
      ageMs,
      ageIsLowerBound,
      expiresMs,
      from,
      fromLap,
      covered,
      owed,
      state,
      attempts: 0,
      airedMs: -NEVER,
      passes: 0,
      ...pieceOf(row),
    };
    const { pieces, latest } = this.state;
    pieces.set(key, piece);
    this.state.expiryMs = Math.min(this.state.expiryMs, this.endMs(piece));
    this.index.add(piece);
    if (piece.totalBytes === null && !latest.includes(key) && latest.push(key) > LATEST_KEPT) latest.shift();
    return piece;
  }
}
