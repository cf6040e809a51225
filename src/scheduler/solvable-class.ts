import type { FlowShop } from "./flow-shop.js";
import { MAX_TOTAL } from "./integer.js";
import type { JobPaths, PseudocriticalPath } from "./paths.js";

/** Along the critical path, dominance falls (1), rises (2), rises and then falls (3), or falls and then rises (4). */
export type SolvableClass = 1 | 2 | 3 | 4;

/** A class, with the place on the path that its rule turns on: the peak for classes 1 to 3, the valley for class 4. */
export interface Shape {
  class: SolvableClass;
  junction: number;
}

/** Tests a shop against the paper's definitions 1 to 5. */
export class ClassRecogniser implements Shape {
  class: SolvableClass = 1;
  junction: number = 0;
  private readonly shop: FlowShop;
  private readonly paths: JobPaths;
  /** The shortest and longest duration at each place on the path. */
  private readonly least: Int32Array;
  private readonly most: Int32Array;

  constructor(shop: FlowShop, paths: JobPaths, maxMachines: number) {
    this.shop = shop;
    this.paths = paths;
    this.least = new Int32Array(maxMachines);
    this.most = new Int32Array(maxMachines);
  }

  /** Whether the shop is in a class; if so, this holds its shape. `path` is that of all jobs. */
  recognise(path: PseudocriticalPath): boolean {
    if (!this.measureSharedPath(path)) return false;
    const last = Math.max(path.length - 1, 0);
    const valley = this.fallsUntil(0, last);
    const peak = this.risesUntil(0, last);
    if (valley === last) return this.found(1, 0);
    if (peak === last) return this.found(2, last);
    if (this.fallsUntil(peak, last) === last) return this.found(3, peak);
    return this.risesUntil(valley, last) === last && this.found(4, valley);
  }

  private found(solvableClass: SolvableClass, junction: number): boolean {
    this.class = solvableClass;
    this.junction = junction;
    return true;
  }

  /** False unless every job visits the whole path and has no longer one. */
  private measureSharedPath(path: PseudocriticalPath): boolean {
    const { shop, least, most } = this;
    for (let place = 0; place < path.length; place++) {
      if (path.visitors[path.machines[place]] < shop.jobs) return false;
      least[place] = MAX_TOTAL;
      most[place] = 0;
    }
    for (let job = 0; job < shop.jobs; job++) {
      let length = 0;
      for (let place = 0; place < path.length; place++) {
        const work = shop.work(job, path.machines[place]);
        least[place] = Math.min(least[place], work);
        most[place] = Math.max(most[place], work);
        length += shop.span(job, path.machines[place]);
      }
      if (length < this.paths.lengths[job]) return false;
    }
    return true;
  }

  private dominates(place: number, other: number): boolean {
    return this.least[place] >= this.most[other];
  }

  private fallsUntil(from: number, last: number): number {
    let place = from;
    while (place < last && this.dominates(place, place + 1)) place++;
    return place;
  }

  private risesUntil(from: number, last: number): number {
    let place = from;
    while (place < last && this.dominates(place + 1, place)) place++;
    return place;
  }
}

/** A job's summed durations at the places from `from` up to, but without, `end`. */
export function workAlong(shop: FlowShop, path: PseudocriticalPath, job: number, from: number, end: number): number {
  let sum = 0;
  for (let place = from; place < end; place++) sum += shop.work(job, path.machines[place]);
  return sum;
}

/**
 * The paper's makespan along the critical path. Formulas (1) and (2) are formula (3) with the peak at either end.
 * Formula (4) as printed sums the two lightest machines and is no upper bound. This one sums the two ends of the path,
 * as theorem 4 does, and is.
 */
export function formulaMakespan(shop: FlowShop, path: PseudocriticalPath, shape: Shape, order: Uint16Array): number {
  if (path.length === 0) return 0;
  const { work, machines, length } = path;
  const { junction } = shape;
  const first = order[0];
  const last = order[shop.jobs - 1];
  if (shape.class === 4) {
    const ends = work[machines[0]] + work[machines[length - 1]];
    return ends + workAlong(shop, path, last, 1, junction + 1) + workAlong(shop, path, first, junction + 1, length - 1);
  }
  const head = workAlong(shop, path, first, 0, junction);
  return head + work[machines[junction]] + workAlong(shop, path, last, junction + 1, length);
}
