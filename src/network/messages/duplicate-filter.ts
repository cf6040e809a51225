import { hash32 } from "../frame/hash.js";
import { messageId } from "../frame/records.js";
import type { Clock, Memory } from "../services.js";
import type { Rows } from "../storage/write-batch.js";
import { type Piece, sequenceLead } from "./piece.js";
import { RecentRows } from "./recent-rows.js";

/** By count and never by age: a neighbour can be switched off for weeks with a copy whose ack was lost. */
const REMEMBERED = 16_384;
/** Deliveries this recent survive news of a wipe: they may be the new node's, or still being retried. */
const WIPE_GRACE_MS = 300_000;

interface Counted {
  source: number;
  to: number;
  number: number;
}

function flowOf({ source, to }: { source: number; to: number }): number {
  return source * 64 + to;
}

/** The messages that have reached this node, so that each reaches the inbox once. */
export class DuplicateFilter {
  private readonly rows: RecentRows<"delivered">;
  /** The highest number of each flow. */
  private readonly newest: Map<number, number>;

  /** `fragments` are those that wait for the rest of their message. */
  constructor(
    private readonly context: Clock & Memory & Rows,
    fragments: Counted[],
  ) {
    this.rows = new RecentRows(context, "delivered", REMEMBERED);
    this.newest = context.remember("delivered-newest", () => {
      const newest = new Map<number, number>();
      for (const row of [...fragments, ...this.rows.all()])
        newest.set(flowOf(row), Math.max(row.number, newest.get(flowOf(row)) ?? 0));
      return newest;
    });
  }

  hasId(id: string): boolean {
    return this.rows.get(id) !== undefined;
  }

  /** The same number, on the same wrap, with the same content. */
  has(message: Piece): boolean {
    const row = this.rows.get(messageId(message));
    return row !== undefined && row.number === this.numberOf(message) && row.hash === hash32(message.data);
  }

  /** Whether its source has been sent a receipt for a message that this filter has. */
  isConfirmed(message: Piece): boolean {
    return this.rows.get(messageId(message))?.confirmed === true;
  }

  add(message: Piece, confirmed: boolean): void {
    const { source, to } = message;
    const number = this.count(message);
    this.rows.put({
      key: messageId(message),
      source,
      to,
      number,
      hash: hash32(message.data),
      atMs: this.context.nowMs,
      confirmed,
    });
  }

  /** `source` was wiped, and will use its old numbers again. */
  forget(source: number): void {
    for (const row of [...this.rows.all()]) {
      if (row.source === source && this.context.nowMs - row.atMs > WIPE_GRACE_MS) this.rows.remove(row.key);
    }
  }

  /** The sequence number with its wraps counted. Later ones of its flow are counted from here. */
  count(message: Piece): number {
    const number = this.numberOf(message);
    this.newest.set(flowOf(message), Math.max(number, this.newest.get(flowOf(message)) ?? 0));
    return number;
  }

  private numberOf(message: Piece): number {
    const newest = this.newest.get(flowOf(message));
    return newest === undefined ? message.sequence : newest + sequenceLead(message.sequence, newest);
  }
}
