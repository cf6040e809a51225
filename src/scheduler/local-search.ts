import type { FlowShop } from "./flow-shop.js";
import { divide, MAX_TOTAL } from "./integer.js";

/** Improves an order by moving one job to another place, or swapping two, for as long as its work allows. */
export class LocalSearch {
  private readonly shop: FlowShop;
  /** Row k: when each machine is free after the first k jobs. One more row is for trials. */
  private readonly fronts: Int32Array;
  /** The summed completions of the first k jobs. */
  private readonly flows: Int32Array;
  /** The places that a move changes, as they would be after it. */
  private readonly trial: Uint16Array;
  /** How many more times a job may be timed. */
  private steps: number = 0;

  constructor(shop: FlowShop, maxJobs: number, maxMachines: number) {
    this.shop = shop;
    this.fronts = new Int32Array((maxJobs + 2) * maxMachines);
    this.flows = new Int32Array(maxJobs + 1);
    this.trial = new Uint16Array(maxJobs);
  }

  /**
   * Tries near moves before far ones, and starts again after a round that gained, until it has done the work of
   * timing the whole order `timings` times. Returns the new total.
   */
  improve(order: Uint16Array, timings: number): number {
    const { jobs, machines } = this.shop;
    this.steps = Math.min(timings, divide(MAX_TOTAL >> 1, jobs)) * jobs;
    this.fronts.fill(0, 0, machines);
    this.retime(order, 0);
    for (let before = -1; before !== this.flows[jobs]; ) {
      before = this.flows[jobs];
      for (let distance = 1; distance < jobs && this.steps > 0; distance++) {
        for (let from = 0; from + distance < jobs && this.steps > 0; from++)
          this.tryMoves(order, from, from + distance);
      }
    }
    return this.flows[jobs];
  }

  private tryMoves(order: Uint16Array, from: number, to: number): void {
    const { trial } = this;
    for (let place = from; place < to; place++) trial[place] = order[place + 1];
    trial[to] = order[from];
    if (this.adoptIfBetter(order, from, to) || to === from + 1) return;
    for (let place = from; place < to; place++) trial[place + 1] = order[place];
    trial[from] = order[to];
    if (this.adoptIfBetter(order, from, to)) return;
    for (let place = from + 1; place < to; place++) trial[place] = order[place];
    trial[to] = order[from];
    this.adoptIfBetter(order, from, to);
  }

  private adoptIfBetter(order: Uint16Array, from: number, to: number): boolean {
    const { shop, fronts, flows, trial } = this;
    const { jobs, machines } = shop;
    const at = (jobs + 1) * machines;
    for (let machine = 0; machine < machines; machine++) fronts[at + machine] = fronts[from * machines + machine];
    let flow = flows[from];
    let place = from;
    for (; place <= to; place++) flow += shop.append(trial[place], fronts, at);
    for (; place < jobs && this.couldGain(place, flow); place++) flow += shop.append(order[place], fronts, at);
    this.steps -= place - from + 1;
    if (place < jobs || flow >= flows[jobs]) return false;
    for (place = from; place <= to; place++) order[place] = trial[place];
    this.retime(order, from);
    return true;
  }

  /** The jobs from `place` on are those of the order. None can gain more than the trial's greatest lead on a machine. */
  private couldGain(place: number, flow: number): boolean {
    const { fronts } = this;
    const { jobs, machines } = this.shop;
    const loss = flow - this.flows[place];
    if (loss < 0) return true;
    const at = (jobs + 1) * machines;
    for (let machine = 0; machine < machines; machine++) {
      if (Math.imul(fronts[place * machines + machine] - fronts[at + machine], jobs - place) > loss) return true;
    }
    return false;
  }

  private retime(order: Uint16Array, from: number): void {
    const { shop, fronts, flows } = this;
    const { jobs, machines } = shop;
    for (let place = from; place < jobs; place++) {
      const at = (place + 1) * machines;
      for (let machine = 0; machine < machines; machine++) fronts[at + machine] = fronts[at - machines + machine];
      flows[place + 1] = flows[place] + shop.append(order[place], fronts, at);
    }
    this.steps -= jobs - from;
  }
}
