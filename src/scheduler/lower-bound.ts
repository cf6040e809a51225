import { FirstJob } from "./first-job.js";
import { type FlowShop, SKIP } from "./flow-shop.js";
import { KeyedList } from "./keyed-list.js";
import type { JobPaths } from "./paths.js";

/**
 * Taillard's bound (head, one machine's load, tail; the greatest over the machines), for total flow time.
 * On a graph, heads and tails are longest paths. On a chain of class 1 to 3 it equals the paper's closed form.
 */
export class LowerBound {
  private readonly shop: FlowShop;
  private readonly paths: JobPaths;
  private readonly visitors: KeyedList;
  private readonly first: FirstJob;

  constructor(shop: FlowShop, paths: JobPaths, maxJobs: number) {
    this.shop = shop;
    this.paths = paths;
    this.visitors = new KeyedList(maxJobs);
    this.first = new FirstJob(maxJobs);
  }

  compute(): number {
    let bound = 0;
    for (let job = 0; job < this.shop.jobs; job++) bound += this.paths.lengths[job];
    for (let machine = 0; machine < this.shop.machines; machine++) bound = Math.max(bound, this.onMachine(machine));
    return bound;
  }

  /** The least total if jobs had to queue at this machine only. */
  private onMachine(machine: number): number {
    const { shop, paths, visitors, first } = this;
    visitors.clear();
    let elsewhere = 0;
    for (let job = 0, cell = machine; job < shop.jobs; job++, cell += shop.machines) {
      if (shop.durations[cell] === SKIP) {
        elsewhere += paths.lengths[job];
      } else {
        elsewhere += paths.tails[cell];
        first.heads[job] = paths.heads[cell];
        visitors.push(shop.durations[cell], job);
      }
    }
    visitors.sort();
    first.choose(visitors, 0);
    return first.total + elsewhere;
  }
}
