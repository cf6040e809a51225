import { EVERYONE } from "../frame/records.js";
import type { Router } from "../routing/router.js";
import type { Departures } from "./departures.js";
import { isParked } from "./piece-state.js";
import type { Queue, Queued } from "./queue.js";

/** Keeps track of which neighbours have each broadcast piece, and parks the piece once all of them do. */
export class Broadcast {
  constructor(
    private readonly queue: Queue,
    private readonly departures: Departures,
    private readonly router: Pick<Router, "upNeighbours" | "neighboursOf">,
  ) {}

  /** The neighbours that still need a piece. */
  uncovered(piece: Queued): number[] {
    return this.router.upNeighbours().filter((id) => id !== piece.source && !piece.covered?.includes(id));
  }

  /** Parks the pieces that every neighbour has, and wakes those that a new one lacks. */
  review(): void {
    const waiting = [...this.queue.lanes()].flatMap((lane) => (lane.to === EVERYONE ? [...lane.pieces] : []));
    for (const piece of waiting.sort((a, b) => a.serial - b.serial)) this.cover(piece, []);
    for (const piece of this.queue.parked()) if (this.uncovered(piece).length > 0) this.queue.setParked(piece, false);
  }

  /** The neighbour that handed over a reliable piece will also bring it to its own neighbours. */
  takenFrom(piece: Queued, from: number): void {
    this.cover(piece, [from, ...(piece.reliable ? this.router.neighboursOf(from) : [])]);
  }

  /** These nodes need the piece from this node no longer. */
  cover(piece: Queued, nodes: number[], ackedBy: number | null = null): void {
    this.queue.cover(piece, nodes);
    // With nothing covered, nobody has it yet: it waits for a first neighbour.
    if (isParked(piece) || piece.covered === null || this.uncovered(piece).length > 0) return;
    if (piece.reliable) this.queue.setParked(piece, true, ackedBy);
    else this.departures.release(piece, "sent", null);
    this.departures.finish(piece, "forwarded", "every neighbour in reach has it");
  }
}
