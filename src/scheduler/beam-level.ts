import type { FlowShop } from "./flow-shop.js";
import { scatter } from "./integer.js";

/** How many earlier nodes a new one is compared with. Missing one that beats it costs only a place in the beam. */
const MOST_COMPARISONS = 16;
/** Where no proof is at stake, a quarter of the worst case is charged, which keeps the beam varied. */
const LIKELY_LATENESS_SHIFT = 2;

/** The partial orders, or nodes, of one length that a beam search keeps. */
export class BeamLevel {
  size: number = 0;
  /** How many jobs each node has placed. */
  placed: number = 0;
  /** [node * jobs + place]: the placed jobs, and then the others in the order they had at the root. */
  readonly orders: Uint16Array;
  /** [node * machines + machine]: when the machine is free. */
  readonly fronts: Int32Array;
  /** The summed completions of the placed jobs. */
  readonly flows: Int32Array;
  /** A hash of the set of placed jobs, and a table over it: the latest node in each bucket, and the one before each. */
  private readonly sets: Int32Array;
  private readonly latest: Int32Array;
  private readonly earlier: Int32Array;
  private buckets: number = 1;
  private readonly shop: FlowShop;

  /** `places` is the most that nodes times jobs can come to. */
  constructor(shop: FlowShop, nodes: number, places: number, maxMachines: number) {
    this.shop = shop;
    this.orders = new Uint16Array(places);
    this.fronts = new Int32Array(nodes * maxMachines);
    this.flows = new Int32Array(nodes);
    this.sets = new Int32Array(nodes);
    this.latest = new Int32Array(nodes);
    this.earlier = new Int32Array(nodes);
  }

  /** Makes this the level with nothing placed. */
  setRoot(jobs: Int32Array): void {
    this.size = 1;
    this.placed = 0;
    this.flows[0] = 0;
    this.sets[0] = 0;
    this.fronts.fill(0, 0, this.shop.machines);
    for (let place = 0; place < this.shop.jobs; place++) this.orders[place] = jobs[place];
  }

  /** Empties the level for at most `nodes` children of `parents`. */
  follow(parents: BeamLevel, nodes: number): void {
    this.size = 0;
    this.placed = parents.placed + 1;
    this.buckets = nodes;
    this.latest.fill(-1, 0, nodes);
  }

  /**
   * Adds the child of `parent` that places its job at `from` next, unless an earlier node of the same jobs beats it.
   * Children must come best score first. With `strict`, a child is dropped only if it provably leads to nothing better.
   */
  add(parents: BeamLevel, parent: number, from: number, strict: boolean): void {
    const { shop, orders, fronts, size: node } = this;
    const { jobs, machines } = shop;
    const source = parents.orders;
    const start = parent * jobs;
    const job = source[start + from];
    for (let machine = 0; machine < machines; machine++) {
      fronts[node * machines + machine] = parents.fronts[parent * machines + machine];
    }
    this.flows[node] = parents.flows[parent] + shop.append(job, fronts, node * machines);
    this.sets[node] = parents.sets[parent] ^ scatter(job + 1);
    const row = node * jobs;
    for (let place = 0; place < jobs; place++) orders[row + place] = source[start + place];
    for (let place = from; place > parents.placed; place--) orders[row + place] = orders[row + place - 1];
    orders[row + parents.placed] = job;
    const bucket = this.sets[node] % this.buckets;
    for (let other = this.latest[bucket], left = MOST_COMPARISONS; other >= 0 && left > 0; left--) {
      if (this.beats(other, node, strict)) return;
      other = this.earlier[other];
    }
    this.earlier[node] = this.latest[bucket];
    this.latest[bucket] = this.size++;
  }

  private beats(better: number, node: number, strict: boolean): boolean {
    const { orders, fronts, placed } = this;
    const { jobs, machines } = this.shop;
    const lead = this.flows[node] - this.flows[better];
    if (this.sets[better] !== this.sets[node] || lead < 0) return false;
    // No job to come is later after `better` by more than its greatest lateness on a machine. Most are far less so.
    const discount = strict ? 0 : LIKELY_LATENESS_SHIFT;
    for (let machine = 0; machine < machines; machine++) {
      const lateness = fronts[better * machines + machine] - fronts[node * machines + machine];
      if (Math.imul(lateness, jobs - placed) >> discount > lead) return false;
    }
    if (!strict) return true;
    for (let place = placed; place < jobs; place++) {
      if (orders[better * jobs + place] !== orders[node * jobs + place]) return false;
    }
    return true;
  }
}
