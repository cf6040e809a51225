import type { KeyedList } from "./keyed-list.js";

/**
 * The one-machine problem behind the class rules and the lower bound. The machine starts once the first job's head is
 * over and then works without a pause, so all other jobs go shortest first and only the first is in question.
 * Every job is tried there, in linear time. The keys of `sorted` are the times on the machine.
 */
export class FirstJob {
  /** For each job in the list, set by the caller. */
  readonly heads: Int32Array;
  /** The sum of the ends on the machine with the chosen job first. */
  total: number = 0;

  constructor(maxJobs: number) {
    this.heads = new Int32Array(maxJobs);
  }

  /** Returns the place in `sorted` of the best first job. Times are divided by 2^shift. */
  choose(sorted: KeyedList, shift: number): number {
    const { keys, items, length } = sorted;
    let best = 0;
    let leastExtra = 0;
    let before = 0;
    let shortestFirst = 0;
    for (let at = 0; at < length; at++) {
      const time = keys[at] >> shift;
      // Moving to the front delays the jobs passed by this one's time, and saves it theirs.
      const extra = length * (this.heads[items[at]] >> shift) + (at * time - before);
      if (at === 0 || extra < leastExtra) {
        best = at;
        leastExtra = extra;
      }
      before += time;
      shortestFirst += before;
    }
    this.total = shortestFirst + leastExtra;
    return best;
  }
}
