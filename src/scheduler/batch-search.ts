import { copyOrder, scatter } from "./integer.js";
import { KeyedList } from "./keyed-list.js";

/** Jobs that run in batches, which a flow shop cannot express: a batch has a set-up time and limited room. */
export interface Batching {
  readonly jobs: number;
  /** For each job: the room that it takes, and its family. Only jobs of one family share a batch. */
  readonly sizes: Int32Array;
  readonly families: Int32Array;
  /** For each job, 1 if its batch is to end with it although there is room. The search sets these with the order. */
  readonly closes: Uint8Array;
  /** The cost of an order, which may be corrected to one that is allowed. It also sets the three fields below. */
  cost(order: Uint16Array): number;
  readonly batches: number;
  /** The jobs as they run. Batch b has those from `starts[b]` up to, but without, `starts[b + 1]`. */
  readonly sequence: Uint16Array;
  readonly starts: Int32Array;
}

/** The orders that are tried for each job. */
const TRIALS_PER_JOB = 8;
const MOST_FAMILY_DRAWS = 8;

/** Improves a flow shop's order by the batches that it makes. The work is bounded, and the same input gives the same order. */
export class BatchSearch {
  private readonly trial: Uint16Array;
  /** The best order so far as it runs, and where its batches start. */
  private readonly sequence: Uint16Array;
  private readonly starts: Int32Array;
  private readonly closes: Uint8Array;
  private readonly bySize: KeyedList;
  private batches: number = 0;
  private least: number = 0;
  private draws: number = 0;

  /** `maxJobs` is also the length of a batching's `closes`. */
  constructor(maxJobs: number) {
    this.trial = new Uint16Array(maxJobs);
    this.sequence = new Uint16Array(maxJobs);
    this.starts = new Int32Array(maxJobs + 2);
    this.closes = new Uint8Array(maxJobs);
    this.bySize = new KeyedList(maxJobs);
  }

  /** Leaves `order` as it is unless another costs less, and says whether one did. */
  improve(batching: Batching, order: Uint16Array): boolean {
    const { jobs } = batching;
    const given = batching.cost(order);
    this.keep(batching, given);
    // Other starting points: the order of arrival, the smallest first, and the largest first, which packs best.
    for (let sign = -1; sign <= 1; sign++) {
      this.sortBySize(batching, sign);
      this.adoptIfBetter(batching, order);
    }
    this.draws = 0;
    for (let trials = Math.min(TRIALS_PER_JOB, 2 * jobs) * jobs; trials > 0; trials--) {
      copyOrder(this.sequence, this.trial, jobs);
      const kind = trials & 3;
      if (kind === 0 && this.batches > 1) this.moveBatch();
      else if (kind === 2 && this.batches > 1) this.moveEnd(batching);
      else this.moveJob(batching, (trials & 7) === 1);
      this.adoptIfBetter(batching, order);
    }
    return this.least < given;
  }

  private sortBySize({ jobs, sizes }: Batching, sign: number): void {
    const { bySize } = this;
    bySize.clear();
    for (let job = 0; job < jobs; job++) bySize.push(Math.imul(sign, sizes[job]), job);
    bySize.sort();
    for (let place = 0; place < jobs; place++) this.trial[place] = bySize.items[place];
  }

  /** Moves one batch ahead of an earlier one, or that one behind it. */
  private moveBatch(): void {
    const { starts } = this;
    const early = this.drawEarly(this.batches - 1);
    const late = early + 1 + this.drawEarly(this.batches - 1 - early);
    this.rotate(starts[early], starts[this.draw(2) === 0 ? late : early + 1], starts[late + 1]);
  }

  /** Ends a batch sooner and puts the rest of it behind a later one, or lets it fill up again. */
  private moveEnd({ closes }: Batching): void {
    const { sequence, starts } = this;
    const batch = this.drawEarly(this.batches - 1);
    const end = starts[batch + 1];
    if (end === starts[batch]) return;
    const cut = end - this.draw(end - starts[batch]);
    closes[sequence[end - 1]] = 0;
    if (cut === end) return;
    closes[sequence[cut - 1]] = 1;
    this.rotate(cut, end, starts[batch + 2 + this.draw(this.batches - 1 - batch)]);
  }

  /** Swaps two jobs, of one family if it can, or puts one in the other's place. */
  private moveJob({ jobs, families, closes }: Batching, insert: boolean): void {
    const { sequence, trial } = this;
    const early = this.drawEarly(jobs - 1);
    let late = early;
    for (let draws = 0; draws < MOST_FAMILY_DRAWS; draws++) {
      late = early + 1 + this.draw(jobs - 1 - early);
      if (families[sequence[late]] === families[sequence[early]]) break;
    }
    if (insert) {
      this.rotate(early, this.draw(2) === 0 ? late : early + 1, late + 1);
    } else {
      trial[early] = sequence[late];
      trial[late] = sequence[early];
      closes[sequence[early]] = this.closes[sequence[late]];
      closes[sequence[late]] = this.closes[sequence[early]];
    }
  }

  /** In the trial, the places from `middle` to `end` go before those from `from` to `middle`. */
  private rotate(from: number, middle: number, end: number): void {
    const { sequence, trial } = this;
    let to = from;
    for (let place = middle; place < end; place++) trial[to++] = sequence[place];
    for (let place = from; place < middle; place++) trial[to++] = sequence[place];
  }

  private adoptIfBetter(batching: Batching, order: Uint16Array): void {
    const cost = batching.cost(this.trial);
    if (cost < this.least) {
      copyOrder(this.trial, order, batching.jobs);
      this.keep(batching, cost);
    } else batching.closes.set(this.closes);
  }

  private keep({ jobs, batches, sequence, starts, closes }: Batching, cost: number): void {
    this.closes.set(closes);
    this.least = cost;
    this.batches = batches;
    copyOrder(sequence, this.sequence, jobs);
    for (let batch = 0; batch <= batches; batch++) this.starts[batch] = starts[batch];
  }

  private draw(limit: number): number {
    return (scatter(++this.draws) >> 8) % limit;
  }

  /** Early places are drawn more often: they delay the most jobs, and later ones will be planned again. */
  private drawEarly(limit: number): number {
    return Math.min(this.draw(limit), this.draw(limit));
  }
}
