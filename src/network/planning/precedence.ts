import { KeyedList } from "../../scheduler/keyed-list.js";
import type { SessionJob } from "../session-problem.js";
import { standing } from "./ageing.js";
import { WINDOW } from "./backlog.js";

export const NO_JOB = -1;

/** What no order may change: priorities, the rule against starving, and that fragments leave in order of offset. */
export class Precedence {
  /** For each job, the fragment of its message that goes before it. */
  readonly before: Int32Array = new Int32Array(WINDOW);
  private readonly after = new Int32Array(WINDOW);
  /** For each job, its message's first fragment. For that one, the next fragment to be given a place. */
  private readonly head = new Int32Array(WINDOW);
  private readonly next = new Int32Array(WINDOW);
  private readonly standings = new Int32Array(WINDOW);
  private readonly sorted = new KeyedList(WINDOW);
  private jobs = 0;
  private level = true;
  private whole = true;

  load(jobs: readonly SessionJob[]): void {
    const { before, after, head, standings } = this;
    this.jobs = jobs.length;
    this.level = true;
    this.whole = true;
    after.fill(NO_JOB);
    for (let job = 0; job < jobs.length; job++) {
      standings[job] = standing(jobs[job]);
      if (standings[job] !== standings[0]) this.level = false;
      before[job] = fragmentBefore(jobs, job);
      if (before[job] === NO_JOB) continue;
      after[before[job]] = job;
      this.whole = false;
    }
    for (let job = 0; job < jobs.length; job++) {
      head[job] = job;
      while (before[head[job]] !== NO_JOB) head[job] = before[head[job]];
    }
  }

  /** Changes an order as little as the rules need. */
  enforce(order: Uint16Array): void {
    const { jobs, sorted, head, next } = this;
    if (!this.level) {
      sorted.clear();
      for (let place = 0; place < jobs; place++) sorted.push(this.standings[order[place]], order[place]);
      sorted.sort();
      for (let place = 0; place < jobs; place++) order[place] = sorted.items[place];
    }
    if (this.whole) return;
    for (let job = 0; job < jobs; job++) next[job] = job;
    for (let place = 0; place < jobs; place++) {
      const message = head[order[place]];
      order[place] = next[message];
      next[message] = this.after[order[place]];
    }
  }
}

/** Of two at one offset, the one that arrived first goes first. */
function fragmentBefore(jobs: readonly SessionJob[], job: number): number {
  const { id, offset } = jobs[job];
  let found = NO_JOB;
  if (offset === null) return found;
  for (let other = 0, nearest = 0; other < jobs.length; other++) {
    const at = jobs[other].offset;
    if (at === null || at < nearest || at > offset || (at === offset && other >= job) || jobs[other].id !== id)
      continue;
    found = other;
    nearest = at;
  }
  return found;
}
