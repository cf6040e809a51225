import { hash32 } from "../frame/hash.js";
import { EVERYONE } from "../frame/records.js";
import type { Router } from "../routing/router.js";
import { type Clock, NEVER, type Settings } from "../services.js";
import type { Departures } from "./departures.js";
import { isParked } from "./piece-state.js";
import type { Queue, Queued } from "./queue.js";

/** The giver of a broadcast is left this many tries to reach its own neighbours, by priority. */
const GRACE_TRIES = [1, 3, 6, 6];

/**
 * Keeps track of which neighbours have each broadcast piece, and parks the piece once all of them do. A neighbour has
 * it only if it was heard to send or acknowledge it: that another node can reach it is no proof.
 */
export class Broadcast {
  constructor(
    private readonly context: Clock & Settings,
    private readonly queue: Queue,
    private readonly departures: Departures,
    private readonly router: Pick<Router, "upNeighbours" | "neighboursOf" | "tryMs">,
  ) {}

  /** The neighbours to give a piece to now. */
  lacking(piece: Queued): number[] {
    const uncovered = this.uncovered(piece);
    if (piece.from === null || this.context.nowMs >= this.graceEndMs(piece)) return uncovered;
    const shared = this.router.neighboursOf(piece.from);
    return uncovered.filter((id) => !shared.includes(id));
  }

  /** When a neighbour will be `lacking` it. */
  dueMs(piece: Queued): number {
    if (this.lacking(piece).length > 0) return 0;
    return this.uncovered(piece).length > 0 ? this.graceEndMs(piece) : NEVER;
  }

  /** Parks the pieces that every neighbour has, and wakes those that a new one lacks. */
  review(): void {
    const waiting = [...this.queue.lanes()].flatMap((lane) => (lane.to === EVERYONE ? [...lane.pieces] : []));
    waiting.sort((a, b) => a.serial - b.serial || (a.offset ?? 0) - (b.offset ?? 0));
    for (const piece of waiting) this.settle(piece, null);
    for (const piece of this.queue.parked()) if (this.uncovered(piece).length > 0) this.queue.setParked(piece, false);
  }

  /** `node` has the piece. */
  cover(piece: Queued, node: number, acknowledged = false): void {
    this.queue.cover(piece, node);
    this.settle(piece, acknowledged ? node : null);
  }

  private uncovered(piece: Queued): number[] {
    return this.router.upNeighbours().filter((id) => id !== piece.source && !piece.covered?.includes(id));
  }

  /** Holders that share a giver wait for different times, so that the first one's frame can serve for all. */
  private graceEndMs({ arrivedMs, rank, sequence }: Queued): number {
    const spread = (hash32([this.context.id, sequence & 0xff]) % 256) / 256;
    return arrivedMs + Math.round(GRACE_TRIES[rank] * this.router.tryMs * (1 + spread));
  }

  private settle(piece: Queued, ackedBy: number | null): void {
    const unshared = piece.covered === null && piece.from === null;
    // One that nobody else has yet waits for a first neighbour.
    if (isParked(piece) || unshared || this.uncovered(piece).length > 0) return;
    if (piece.reliable) this.queue.setParked(piece, true, ackedBy);
    else this.departures.release(piece, "sent", null);
    this.departures.finish(piece, "forwarded", "every neighbour in reach has it");
  }
}
