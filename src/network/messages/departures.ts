import type { MessageState } from "../message.js";
import type { Clock, Memory } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";
import { isParked, wasAired } from "./piece-state.js";
import type { DequeueReason, Queue, Queued } from "./queue.js";
import { RecentRows } from "./recent-rows.js";
import type { SentStatus } from "./sent-status.js";

const PASSED_REMEMBERED = 8192;
const LAP_MEMORY_MS = 12 * 3_600_000;

/** A piece that has left the queue. */
export type Passed = Row<"passed">;

function doubtAbout(pieces: Queued[]): string {
  if (pieces.some((piece) => piece.attempts > 0)) return "; it had been transmitted and may have arrived";
  return pieces.some(wasAired) ? "; it may have been transmitted before a restart" : "";
}

/** Takes pieces out of the queue, and remembers them so that a repeat is recognised. */
export class Departures {
  private readonly passed: RecentRows<"passed">;

  constructor(
    private readonly context: Clock & Memory & Rows,
    private readonly queue: Queue,
    private readonly sentStatus: SentStatus,
  ) {
    const isStale = ({ atMs }: Passed): boolean => context.nowMs - atMs > LAP_MEMORY_MS;
    this.passed = new RecentRows(context, "passed", PASSED_REMEMBERED, isStale);
  }

  get(key: string): Passed | undefined {
    return this.passed.get(key);
  }

  release(piece: Queued, why: DequeueReason, via: number | null): void {
    const { key, from, fromLap, lap, arrivedMs } = piece;
    this.queue.remove(piece, why, via);
    if (wasAired(piece) || from !== null)
      this.passed.put({ key, from, fromLap, lap, arrivedMs, atMs: this.context.nowMs });
  }

  /** Gives one of this node's own messages its new state, if no other piece of it is waiting. */
  finish({ id }: Queued, state: MessageState, reason: string): void {
    const was = this.sentStatus.get(id)?.state;
    if (this.queue.waitingPieces(id) === 0 && was === "queued") this.sentStatus.close(id, state, reason);
  }

  /** Removes what is left of a message, and says so in its status if it is this node's own and was still waiting. */
  abandon(id: string, why: "expired" | "cancelled" | "superseded" | "recalled", reason: string): void {
    const pieces = this.queue.piecesOf(id);
    const progress = this.progress(id);
    const handedBack = why !== "cancelled" && pieces.some((piece) => piece.from !== null && piece.covered === null);
    for (const piece of pieces) this.release(piece, why, null);
    if (this.sentStatus.get(id)?.state !== "queued" && !handedBack) return;
    this.sentStatus.close(id, why === "recalled" ? "cancelled" : why, reason + doubtAbout(pieces), progress);
  }

  /** At boot: closes this node's own messages of which a damaged store has kept no piece. */
  closeLost(): void {
    for (const { key: id, state } of this.sentStatus.all()) {
      if (state !== "queued" || this.queue.piecesOf(id).length > 0) continue;
      this.sentStatus.close(id, "expired", "it was lost when the store was damaged, and may have been transmitted", 0);
    }
  }

  /** The share of one of this node's own messages that the next node has taken over. */
  progress(id: string): number {
    const message = this.sentStatus.get(id);
    if (message?.state !== "queued") return message?.progress ?? 0;
    const leftBytes = this.queue
      .piecesOf(id)
      .reduce((sum, piece) => sum + (isParked(piece) ? 0 : piece.data.length), 0);
    return leftBytes >= message.bodyBytes ? 0 : 1 - leftBytes / message.bodyBytes;
  }
}
