import type { FlowShop } from "./flow-shop.js";
import { LocalSearch } from "./local-search.js";
import type { JobPaths } from "./paths.js";

/** Looks for a better order than a given one, within counted work. */
export class Search {
  /** Whether the last search left no order untried that could be better. */
  exhaustive: boolean = false;
  private readonly shop: FlowShop;
  private readonly local: LocalSearch;

  constructor(shop: FlowShop, _paths: JobPaths, maxJobs: number, maxMachines: number, _maxEffort: number) {
    this.shop = shop;
    this.local = new LocalSearch(shop, maxJobs, maxMachines);
  }

  /** Changes `order` only for the better, and returns its total. */
  improve(order: Uint16Array, _total: number, effort: number): number {
    return this.local.improve(order, Math.min(effort * this.shop.jobs, 1 << 23) * 100);
  }
}
