import type { FlowShop } from "./flow-shop.js";
import { bitLength, divide, multiplyDivide, squareRoot } from "./integer.js";

/** Fractions are whole multiples of 1 / `ONE`. */
export const ONE_BITS = 10;
export const ONE: number = 1 << ONE_BITS;

/** The product of two fractions, or of a fraction and a number below 2^20. */
export function times(a: number, b: number): number {
  return Math.imul(a, b) >> ONE_BITS;
}

// Fitted by a gradient search on random chains, trees, graphs and route trees, none of them from the benchmarks.
const TILT = -404;
const TILT_BY_PHASE = -488;
const ENDS = 913;
const OUTPUT_BY_PHASE = 305;
const SLACK = 147;
const SLACK_BY_PHASE = -67;
/** Beyond this a machine has no weight left to lose. */
const MOST_SLACK = 64 * ONE;

/**
 * How much a delay on each machine costs the jobs still to come. Early in an order the first machines count most and
 * late the last; a machine with less work than the busiest can catch up, and counts less.
 */
export class MachineWeights {
  /** For each machine, as set by `weigh`. They add up to `total`. */
  readonly weights: Int32Array;
  total: number = 0;
  /** The most machines on any path. */
  depth: number = 1;
  private readonly shop: FlowShop;
  /** From -ONE / 2, at the machines furthest from an output, to ONE / 2 at an output. */
  private readonly places: Int32Array;
  /** How far the machine's work is below the busiest's, in units of the spread that chance alone would give. */
  private readonly slacks: Int32Array;

  constructor(shop: FlowShop, maxMachines: number) {
    this.shop = shop;
    this.weights = new Int32Array(maxMachines);
    this.places = new Int32Array(maxMachines);
    this.slacks = new Int32Array(maxMachines);
  }

  measure(): void {
    this.measurePlaces();
    this.measureSlacks();
  }

  /** `phase` runs from `ONE`, with every job still to place, to `-ONE` with none. */
  weigh(phase: number): void {
    const tilt = TILT + times(TILT_BY_PHASE, phase);
    const slackCost = SLACK + times(SLACK_BY_PHASE, phase);
    this.total = 0;
    for (let machine = 0; machine < this.shop.machines; machine++) {
      const place = this.places[machine];
      const output = place === ONE >> 1 ? times(OUTPUT_BY_PHASE, phase) : 0;
      const byPlace = ONE + times(tilt, place) + times(ENDS, times(place, place)) + output;
      const bySlack = divide(ONE * ONE, ONE + times(slackCost, this.slacks[machine]));
      const root = times(byPlace, times(bySlack, bySlack));
      this.weights[machine] = times(root, root);
      this.total += this.weights[machine];
    }
  }

  private measurePlaces(): void {
    const { places: hopsToGo } = this;
    const { machines, firstEdge, predecessors } = this.shop.graph;
    hopsToGo.fill(0, 0, machines);
    let most = 0;
    for (let machine = machines - 1; machine >= 0; machine--) {
      most = Math.max(most, hopsToGo[machine]);
      for (let edge = firstEdge[machine]; edge < firstEdge[machine + 1]; edge++) {
        hopsToGo[predecessors[edge]] = Math.max(hopsToGo[predecessors[edge]], hopsToGo[machine] + 1);
      }
    }
    for (let machine = 0; machine < machines; machine++) {
      this.places[machine] = (ONE >> 1) - divide(ONE * hopsToGo[machine], most || 1);
    }
    this.depth = most + 1;
  }

  private measureSlacks(): void {
    const { shop, slacks: loads } = this;
    const { jobs, machines } = shop;
    // Keeps the summed deviations of all machines within 30 bits.
    const shift = Math.max(0, bitLength(shop.horizon) + bitLength(machines) - 28);
    let busiest = 0;
    let deviations = 0;
    for (let machine = 0; machine < machines; machine++) {
      let load = 0;
      for (let job = 0; job < jobs; job++) load += shop.work(job, machine) >> shift;
      const mean = divide(load, jobs);
      for (let job = 0; job < jobs; job++) deviations += Math.abs((shop.work(job, machine) >> shift) - mean);
      loads[machine] = load;
      busiest = Math.max(busiest, load);
    }
    const spread = 1 + divide(deviations, machines * squareRoot(jobs));
    for (let machine = 0; machine < machines; machine++) {
      const gap = busiest - loads[machine];
      const far = divide(gap, spread) >= MOST_SLACK >> ONE_BITS;
      this.slacks[machine] = far ? MOST_SLACK : multiplyDivide(gap, ONE, spread);
    }
  }
}
