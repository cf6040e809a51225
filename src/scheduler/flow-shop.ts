import { addCapped, divide, MAX_TOTAL, positivePart } from "./integer.js";
import { MachineGraph } from "./machine-graph.js";

/** As a duration: the job does not visit this machine. A zero would still queue there behind earlier jobs. */
export const SKIP = -1;

export class OverflowError extends RangeError {
  constructor() {
    super(`the total flow time could overflow the limit of ${MAX_TOTAL}; give the times in a coarser unit`);
  }
}

/** One problem, checked and copied, with the max-plus recurrence that times an order of its jobs. */
export class FlowShop {
  readonly graph: MachineGraph;
  jobs: number = 0;
  machines: number = 0;
  /** [job * machines + machine]. A skipped machine has no lag. */
  readonly durations: Int32Array;
  readonly lags: Int32Array;
  /** [job * machines + k]: the k-th machine that the job visits, for k below `visitCounts[job]`. */
  readonly visits: Uint16Array;
  readonly visitCounts: Int32Array;
  /** No job has two operations side by side, as on a chain or a route tree. */
  serial: boolean = true;
  /** Nothing is skipped and nothing lags: the paper's model. */
  plain: boolean = true;
  /** No order ends later than this. */
  horizon: number = 0;
  /** For each machine, when the job being timed is free to go on from it. */
  private readonly released: Int32Array;
  private readonly front: Int32Array;

  constructor(maxJobs: number, maxMachines: number) {
    this.graph = new MachineGraph(maxMachines);
    this.durations = new Int32Array(maxJobs * maxMachines);
    this.lags = new Int32Array(maxJobs * maxMachines);
    this.visits = new Uint16Array(maxJobs * maxMachines);
    this.visitCounts = new Int32Array(maxJobs);
    this.released = new Int32Array(maxMachines);
    this.front = new Int32Array(maxMachines);
  }

  /** Takes the jobs for the machines already in `graph`. */
  load(durations: Int32Array, lags: Int32Array | undefined, jobs: number): void {
    this.jobs = jobs;
    this.machines = this.graph.machines;
    this.serial = true;
    this.plain = true;
    for (let job = 0; job < jobs; job++) {
      this.loadJob(job, durations, lags);
      if (this.serial) this.serial = this.isSerial(job);
    }
    this.horizon = this.findHorizon();
    if (jobs > 0 && this.horizon > divide(MAX_TOTAL - 1, jobs)) throw new OverflowError();
  }

  private loadJob(job: number, durations: Int32Array, lags: Int32Array | undefined): void {
    const { labels, machines } = this.graph;
    const row = job * machines;
    let count = 0;
    for (let machine = 0; machine < machines; machine++) {
      const label = labels[machine];
      const duration = durations[row + label];
      const lag = lags === undefined || duration === SKIP ? 0 : lags[row + label];
      if (duration !== SKIP) {
        if (!isTime(duration)) throw badTime("duration", duration, job, label);
        if (!isTime(lag)) throw badTime("lag", lag, job, label);
        this.visits[row + count++] = machine;
      }
      if (duration === SKIP || lag > 0) this.plain = false;
      this.durations[row + machine] = duration;
      this.lags[row + machine] = lag;
    }
    this.visitCounts[job] = count;
  }

  /** Whether each of the job's operations waits, directly or across skipped machines, for the one before it. */
  private isSerial(job: number): boolean {
    const { machines, durations, released: visitsBehind } = this;
    for (let machine = 0, visited = 0; machine < machines; machine++) {
      const behind = this.graph.latestBefore(machine, visitsBehind);
      if (durations[job * machines + machine] === SKIP) visitsBehind[machine] = behind;
      else if (behind === visited) visitsBehind[machine] = ++visited;
      else return false;
    }
    return true;
  }

  /** A chain of waits enters each job once and each machine once, and meets no operation twice. */
  private findHorizon(): number {
    const { jobs, machines, durations, lags, visits, front: longestOnMachine } = this;
    longestOnMachine.fill(0, 0, machines);
    let everything = 0;
    let chain = 0;
    for (let job = 0; job < jobs; job++) {
      const row = job * machines;
      let longestOfJob = 0;
      for (let visit = row, end = row + this.visitCounts[job]; visit < end; visit++) {
        const machine = visits[visit];
        const time = addCapped(durations[row + machine], lags[row + machine]);
        everything = addCapped(everything, time);
        longestOfJob = Math.max(longestOfJob, durations[row + machine]);
        longestOnMachine[machine] = Math.max(longestOnMachine[machine], time);
      }
      chain = addCapped(chain, longestOfJob);
    }
    for (let machine = 0; machine < machines; machine++) chain = addCapped(chain, longestOnMachine[machine]);
    return Math.min(everything, chain);
  }

  /** The time for which a job occupies a machine. */
  work(job: number, machine: number): number {
    return positivePart(this.durations[job * this.machines + machine]);
  }

  totalWork(job: number): number {
    const row = job * this.machines;
    let sum = 0;
    for (let visit = row, end = row + this.visitCounts[job]; visit < end; visit++) {
      sum += this.durations[row + this.visits[visit]];
    }
    return sum;
  }

  alike(job: number, other: number): boolean {
    const { machines, durations, lags } = this;
    for (let cell = job * machines, twin = other * machines; cell < (job + 1) * machines; cell++, twin++) {
      if (durations[cell] !== durations[twin] || lags[cell] !== lags[twin]) return false;
    }
    return true;
  }

  /** The time that a machine adds to a job's path through it. */
  span(job: number, machine: number): number {
    return this.work(job, machine) + this.lags[job * this.machines + machine];
  }

  /** Runs a job after those that keep machine i busy until `fronts[at + i]`, updates these and returns its completion. */
  append(job: number, fronts: Int32Array, at: number): number {
    if (!this.serial) return this.appendOnGraph(job, fronts, at);
    const { durations, lags, visits } = this;
    const row = job * this.machines;
    let time = 0;
    for (let visit = row, end = row + this.visitCounts[job]; visit < end; visit++) {
      const machine = visits[visit];
      time = (time + positivePart((fronts[at + machine] - time) | 0) + durations[row + machine]) | 0;
      fronts[at + machine] = time;
      time = (time + lags[row + machine]) | 0;
    }
    return time;
  }

  private appendOnGraph(job: number, fronts: Int32Array, at: number): number {
    const { machines, durations, lags, released } = this;
    const { firstEdge, predecessors } = this.graph;
    const row = job * machines;
    let completion = 0;
    for (let machine = 0, edge = 0; machine < machines; machine++) {
      let time = 0;
      const end = firstEdge[machine + 1];
      for (; edge < end; edge++) {
        time += positivePart(released[predecessors[edge]] - time);
      }
      if (durations[row + machine] !== SKIP) {
        time += positivePart(fronts[at + machine] - time) + durations[row + machine];
        fronts[at + machine] = time;
        time += lags[row + machine];
        completion += positivePart(time - completion);
      }
      released[machine] = time;
    }
    return completion;
  }

  /** `ends`, if given, receives each operation's end in the caller's layout, and `SKIP` where there is none. */
  totalFlowTime(order: Uint16Array, ends?: Int32Array): number {
    const { jobs, machines, front } = this;
    front.fill(0, 0, machines);
    let total = 0;
    for (let place = 0; place < jobs; place++) {
      const row = order[place] * machines;
      total += this.append(order[place], front, 0);
      if (ends === undefined) continue;
      for (let machine = 0; machine < machines; machine++) {
        ends[row + this.graph.labels[machine]] = this.durations[row + machine] === SKIP ? SKIP : front[machine];
      }
    }
    return total;
  }
}

function isTime(value: number): boolean {
  return value >= 0 && (value | 0) === value;
}

function badTime(what: string, value: number, job: number, machine: number): RangeError {
  return new RangeError(
    `job ${job} has the ${what} ${value} on machine ${machine}; give a whole number from 0 to ${MAX_TOTAL}`,
  );
}
