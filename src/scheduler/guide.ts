import type { FlowShop } from "./flow-shop.js";
import { bitLength, divide, multiplyDivide, positivePart } from "./integer.js";
import { MachineWeights, ONE, ONE_BITS, times } from "./machine-weights.js";
import type { JobPaths } from "./paths.js";

// Fitted together with the machine weights.
const PRESSURE = 729;
const PRESSURE_BY_PHASE = 625;
const PRESSURE_BY_DEPTH = 1761;
const PRESSURE_AT_END = 4;
const WORK_LEFT = 753;
const WORK_LEFT_BY_PHASE = 128;
const WORK_LEFT_BY_DEPTH = -479;
const RANK = 164;
const PATH_LEFT = 499;

/**
 * Scores a partial order by what its total flow time is likely to come to; the lower the better. The score is the sum of
 *   - the completions so far,
 *   - each machine's busy-until time, by its weight, for every job still to come, and
 *   - for each of those jobs, a share of its work and path, and its work again for each longer job, which will follow it.
 * Only scores of partial orders of one length compare.
 */
export class Guide {
  /** Set by `prepare`: what a job adds while it waits, and eighths of what it adds for each place from the end. */
  private readonly waiting: Int32Array;
  private readonly ahead: Int32Array;
  private readonly shop: FlowShop;
  private readonly paths: JobPaths;
  private readonly machineWeights: MachineWeights;
  private readonly weights: Int32Array;
  private readonly trial: Int32Array;
  /** A time t scores (t >> drop) * 2^lift: as many bits as there is room for, and never an overflow. */
  private drop: number = 0;
  private lift: number = 0;

  constructor(shop: FlowShop, paths: JobPaths, maxJobs: number, maxMachines: number) {
    this.shop = shop;
    this.paths = paths;
    this.machineWeights = new MachineWeights(shop, maxMachines);
    this.waiting = new Int32Array(maxJobs);
    this.ahead = new Int32Array(maxJobs);
    this.weights = new Int32Array(maxMachines);
    this.trial = new Int32Array(maxMachines);
  }

  measure(): void {
    const { jobs, machines, horizon } = this.shop;
    this.machineWeights.measure();
    // With the constants above, no score exceeds 6 * (jobs + 2) * horizon.
    const spareBits = 30 - 6 - bitLength(6 * (jobs + 2) * ((horizon >> 6) + 1));
    const needlessBits = bitLength(divide(horizon, jobs + machines)) - 8;
    // With very many jobs the weights are large, and can spare bits better than the times can.
    const leastLift = Math.min(2, 4 + bitLength(machines) - bitLength(jobs));
    this.drop = Math.max(0, leastLift - spareBits, Math.min(8 - spareBits, needlessBits));
    this.lift = Math.min(8, spareBits + this.drop);
  }

  /** Sets the guide to partial orders that leave `left` jobs. */
  prepare(left: number): void {
    const { shop, machineWeights, weights } = this;
    const phase = divide(2 * ONE * left, shop.jobs) - ONE;
    // Near `ONE` when the machines on a path far outnumber the jobs left.
    const depth = divide(ONE * machineWeights.depth, machineWeights.depth + left);
    const perJob = PRESSURE + times(PRESSURE_BY_PHASE, phase) + times(PRESSURE_BY_DEPTH, depth);
    const pressure = left === 0 ? 0 : times(perJob, left) + PRESSURE_AT_END;
    machineWeights.weigh(phase);
    for (let machine = 0; machine < shop.machines; machine++) {
      weights[machine] =
        (multiplyDivide(shifted(pressure, this.lift + 1), machineWeights.weights[machine], machineWeights.total) + 1) >>
        1;
    }
    const workLeft = WORK_LEFT + times(WORK_LEFT_BY_PHASE, phase) + times(WORK_LEFT_BY_DEPTH, depth);
    for (let job = 0; job < shop.jobs; job++) {
      const work = this.weightedWork(job);
      this.waiting[job] = share(work, workLeft) + share(this.ofTime(this.paths.lengths[job]), PATH_LEFT);
      this.ahead[job] = left === 0 ? 0 : divide(share(work, RANK) << 3, pressure);
    }
  }

  weightedWork(job: number): number {
    const { durations, visits, visitCounts, machines } = this.shop;
    const { weights, drop } = this;
    const row = job * machines;
    let sum = 0;
    for (let visit = row, end = row + visitCounts[job]; visit < end; visit++) {
      sum += weights[visits[visit]] * (durations[row + visits[visit]] >> drop);
    }
    return sum;
  }

  ofTime(time: number): number {
    return shifted(time >> this.drop, this.lift);
  }

  /** The score of a job that is yet to be placed, and is the `rank`-th longest of those. */
  ofWaiting(job: number, rank: number): number {
    return this.waiting[job] + ((rank * this.ahead[job]) >> 3);
  }

  /** The score of machines busy until `fronts[at + machine]`. */
  ofFront(fronts: Int32Array, at: number): number {
    let score = 0;
    for (let machine = 0; machine < this.shop.machines; machine++) {
      score += this.weights[machine] * (fronts[at + machine] >> this.drop);
    }
    return score;
  }

  /** What running `job` next adds to the score of completions and machines. Most of the search's time goes here. */
  ofStep(job: number, fronts: Int32Array, at: number): number {
    if (!this.shop.serial) return this.ofStepOnGraph(job, fronts, at);
    return this.shop.plain ? this.ofStepOnChain(job, fronts, at) : this.ofStepOnRoute(job, fronts, at);
  }

  // In these two, `| 0` and `Math.imul` spare the optimised code its overflow checks.
  private ofStepOnChain(job: number, fronts: Int32Array, at: number): number {
    const { durations, machines } = this.shop;
    const { weights, drop } = this;
    const row = job * machines;
    let time = 0;
    let score = 0;
    for (let machine = 0; machine < machines; machine++) {
      const free = fronts[(at + machine) | 0];
      const advance = (positivePart((time - free) | 0) + durations[(row + machine) | 0]) | 0;
      time = (free + advance) | 0;
      score = (score + Math.imul(weights[machine], advance >> drop)) | 0;
    }
    return score + this.ofTime(time);
  }

  private ofStepOnRoute(job: number, fronts: Int32Array, at: number): number {
    const { durations, lags, visits, visitCounts, machines } = this.shop;
    const { weights, drop } = this;
    const row = job * machines;
    let time = 0;
    let score = 0;
    for (let visit = row, end = row + visitCounts[job]; visit < end; visit++) {
      const machine = visits[visit];
      const cell = (row + machine) | 0;
      const free = fronts[(at + machine) | 0];
      const advance = (positivePart((time - free) | 0) + durations[cell]) | 0;
      time = (free + advance + lags[cell]) | 0;
      score = (score + Math.imul(weights[machine], advance >> drop)) | 0;
    }
    return score + this.ofTime(time);
  }

  private ofStepOnGraph(job: number, fronts: Int32Array, at: number): number {
    const { shop, trial, weights, drop } = this;
    const { machines } = shop;
    for (let machine = 0; machine < machines; machine++) trial[machine] = fronts[at + machine];
    let score = this.ofTime(shop.append(job, trial, 0));
    for (let machine = 0; machine < machines; machine++) {
      score += Math.imul(weights[machine], (trial[machine] - fronts[at + machine]) >> drop);
    }
    return score;
  }
}

function shifted(value: number, bits: number): number {
  return bits < 0 ? value >> (0 - bits) : value << bits;
}

/** `times` for a number of any size. */
function share(value: number, fraction: number): number {
  return (value >> ONE_BITS) * fraction + times(value & (ONE - 1), fraction);
}
