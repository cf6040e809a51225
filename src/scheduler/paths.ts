import type { FlowShop } from "./flow-shop.js";

/** Each job's way through an empty shop: the least time before and after each operation, and its critical path's length. */
export class JobPaths {
  /** [job * machines + machine] */
  readonly heads: Int32Array;
  readonly tails: Int32Array;
  readonly lengths: Int32Array;
  private readonly shop: FlowShop;
  private readonly reach: Int32Array;

  constructor(shop: FlowShop, maxJobs: number, maxMachines: number) {
    this.shop = shop;
    this.heads = new Int32Array(maxJobs * maxMachines);
    this.tails = new Int32Array(maxJobs * maxMachines);
    this.lengths = new Int32Array(maxJobs);
    this.reach = new Int32Array(maxMachines);
  }

  /** Heads and tails are set only where a job visits the machine. */
  measure(): void {
    for (let job = 0; job < this.shop.jobs; job++) {
      if (this.shop.serial) this.measureSerial(job);
      else this.measureOnGraph(job);
    }
  }

  private measureSerial(job: number): void {
    const { shop, heads, tails } = this;
    const row = job * shop.machines;
    const end = row + shop.visitCounts[job];
    let length = 0;
    for (let visit = row; visit < end; visit++) {
      heads[row + shop.visits[visit]] = length;
      length += shop.span(job, shop.visits[visit]);
    }
    for (let visit = row; visit < end; visit++) {
      const cell = row + shop.visits[visit];
      tails[cell] = length - heads[cell] - shop.durations[cell];
    }
    this.lengths[job] = length;
  }

  private measureOnGraph(job: number): void {
    const { shop, heads, tails, reach } = this;
    const { machines, graph } = shop;
    const row = job * machines;
    let length = 0;
    for (let machine = 0; machine < machines; machine++) {
      heads[row + machine] = graph.latestBefore(machine, reach);
      reach[machine] = heads[row + machine] + shop.span(job, machine);
      length = Math.max(length, reach[machine]);
    }
    this.lengths[job] = length;
    reach.fill(0, 0, machines);
    for (let machine = machines - 1; machine >= 0; machine--) {
      tails[row + machine] = reach[machine] + shop.lags[row + machine];
      const onward = reach[machine] + shop.span(job, machine);
      for (let edge = graph.firstEdge[machine]; edge < graph.firstEdge[machine + 1]; edge++) {
        const before = graph.predecessors[edge];
        reach[before] = Math.max(reach[before], onward);
      }
    }
  }
}

/**
 * The longest path by the summed, and so by the mean, times of a set of jobs. For one job this is its critical path.
 * Where all jobs share a critical path, it is that one.
 */
export class PseudocriticalPath {
  /** From input to output, without machines that no job of the set visits. */
  readonly machines: Int32Array;
  length: number = 0;
  /** For each machine of the shop: the set's summed durations, and how many of its jobs visit. */
  readonly work: Int32Array;
  readonly visitors: Int32Array;
  private readonly spans: Int32Array;
  private readonly reach: Int32Array;
  private readonly shop: FlowShop;

  constructor(shop: FlowShop, maxMachines: number) {
    this.shop = shop;
    this.machines = new Int32Array(maxMachines);
    this.work = new Int32Array(maxMachines);
    this.visitors = new Int32Array(maxMachines);
    this.spans = new Int32Array(maxMachines);
    this.reach = new Int32Array(maxMachines);
  }

  /** Makes the set the jobs from `first` up to, but without, `end`. */
  select(first: number, end: number): void {
    this.work.fill(0, 0, this.shop.machines);
    this.visitors.fill(0, 0, this.shop.machines);
    this.spans.fill(0, 0, this.shop.machines);
    for (let job = first; job < end; job++) this.count(job, 1);
    this.trace();
  }

  /** Takes a job out of the set and says whether the path changed. */
  drop(job: number): boolean {
    this.count(job, -1);
    return this.trace();
  }

  private count(job: number, sign: number): void {
    const { shop } = this;
    const row = job * shop.machines;
    for (let visit = row, end = row + shop.visitCounts[job]; visit < end; visit++) {
      const machine = shop.visits[visit];
      this.visitors[machine] += sign;
      this.work[machine] += Math.imul(sign, shop.work(job, machine));
      this.spans[machine] += Math.imul(sign, shop.span(job, machine));
    }
  }

  private trace(): boolean {
    const { graph, machines } = this.shop;
    const { reach } = this;
    let last = 0;
    for (let machine = 0; machine < machines; machine++) {
      reach[machine] = graph.latestBefore(machine, reach) + this.spans[machine];
      if (reach[machine] >= reach[last]) last = machine;
    }
    let length = 0;
    for (let at = last; at >= 0; at = this.stepBack(at)) if (this.visitors[at] > 0) length++;
    let changed = length !== this.length;
    this.length = length;
    for (let at = last; at >= 0; at = this.stepBack(at)) {
      if (this.visitors[at] === 0) continue;
      if (this.machines[--length] !== at) changed = true;
      this.machines[length] = at;
    }
    return changed;
  }

  /** The predecessor with the longest path behind it, or -1 at an input. */
  private stepBack(machine: number): number {
    const { firstEdge, predecessors } = this.shop.graph;
    let best = -1;
    for (let edge = firstEdge[machine]; edge < firstEdge[machine + 1]; edge++) {
      if (best < 0 || this.reach[predecessors[edge]] >= this.reach[best]) best = predecessors[edge];
    }
    return best;
  }
}
