import type { MessageState } from "../message.js";
import type { Clock, Memory } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";
import { wasAired } from "./piece-state.js";
import type { DequeueReason, Queue, Queued } from "./queue.js";
import { RecentRows } from "./recent-rows.js";
import type { SentStatus } from "./sent-status.js";

const PASSED_REMEMBERED = 8192;
/** After this a repeat is passed on again, which is safe. Laps must be remembered for much longer. */
export const REPEAT_MEMORY_MS: number = 2 * 3_600_000;
const LAP_MEMORY_MS = 6 * REPEAT_MEMORY_MS;

/** A piece that has left the queue. */
export type Passed = Row<"passed">;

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

  note(piece: Omit<Passed, "serial">): void {
    this.passed.put(piece);
  }

  release(piece: Queued, why: DequeueReason, via: number | null): void {
    const { key, from, fromLap, lap } = piece;
    this.queue.remove(piece, why, via);
    if (wasAired(piece) || from !== null) this.note({ key, from, fromLap, lap, atMs: this.context.nowMs });
  }

  /** Gives one of this node's own messages its new state, if no other piece of it is waiting. */
  finish({ id }: Queued, state: MessageState, reason: string): void {
    const was = this.sentStatus.get(id)?.state;
    if (this.queue.waitingPieces(id) === 0 && was === "queued") this.sentStatus.close(id, state, reason);
  }
}
