import type { Queue } from "../messages/queue.js";
import type { SessionJob } from "../session-problem.js";
import type { Candidate } from "./backlog.js";

/** Left behind this often, a message goes first in its priority; this often, ahead of higher priorities too. */
const PASSES_TO_LEAD = 4;
const PASSES_TO_JUMP = 12;

/** Lower goes first, whatever the order. */
export function standing({ passes, rank }: Pick<SessionJob, "passes" | "rank">): number {
  return passes >= PASSES_TO_JUMP ? -1 : 2 * rank + (passes >= PASSES_TO_LEAD ? 0 : 1);
}

/** Only the oldest left behind in each priority ages, or a long backlog would all be overdue and swamp the rest. */
export function notePasses(queue: Pick<Queue, "setPasses">, going: Iterable<Candidate>, waiting: Candidate[]): void {
  for (const { piece } of going) queue.setPasses(piece, 0);
  const ranks = new Set<number>();
  for (const { piece } of waiting) {
    if (!ranks.has(piece.rank)) queue.setPasses(piece, piece.passes + 1);
    ranks.add(piece.rank);
  }
}
