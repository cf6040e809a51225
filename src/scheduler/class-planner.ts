import { FirstJob } from "./first-job.js";
import type { FlowShop } from "./flow-shop.js";
import { divide, MAX_TOTAL } from "./integer.js";
import { KeyedList } from "./keyed-list.js";
import { NearestClass } from "./nearest-class.js";
import { PseudocriticalPath } from "./paths.js";
import { type Shape, type SolvableClass, workAlong } from "./solvable-class.js";

/** The paper's method: a class's rule where the shop is in one, and the recursion over nearest classes elsewhere. */
export class ClassPlanner {
  private readonly shop: FlowShop;
  private readonly path: PseudocriticalPath;
  private readonly nearest: NearestClass;
  private readonly first: FirstJob;
  /** The jobs without a place yet, sorted by the rule in force. */
  private readonly left: KeyedList;
  private ruleClass: SolvableClass = 1;
  private ruleJunction: number = 0;

  constructor(shop: FlowShop, maxJobs: number, maxMachines: number) {
    this.shop = shop;
    this.path = new PseudocriticalPath(shop, maxMachines);
    this.nearest = new NearestClass(maxMachines);
    this.first = new FirstJob(maxJobs);
    this.left = new KeyedList(maxJobs);
  }

  /** `exact` is the shop's shape if it is in a class. */
  plan(exact: Shape | null, order: Uint16Array): void {
    const { shop, path, nearest, left } = this;
    path.select(0, shop.jobs);
    left.clear();
    for (let job = 0; job < shop.jobs; job++) left.push(0, job);
    let placed = 0;
    if (exact !== null) {
      this.sortByRule(exact);
      order[placed++] = this.takeFirst();
    } else {
      for (let confidence = 0, newPath = true; placed < shop.jobs; placed++) {
        nearest.fit(path);
        // The stop rule: the jobs left keep the previous step's order.
        if (nearest.confidence < confidence) break;
        confidence = nearest.confidence;
        if (newPath || nearest.class !== this.ruleClass || nearest.junction !== this.ruleJunction) {
          this.sortByRule(nearest);
        }
        order[placed] = this.takeFirst();
        newPath = path.drop(order[placed]);
      }
    }
    for (let at = 0; at < left.length; at++) order[placed + at] = left.items[at];
  }

  /** Theorems 1 to 4: what the jobs are sorted by, and what the first should have least of. */
  private sortByRule(shape: Shape): void {
    const { shop, path, left, first } = this;
    const { junction } = shape;
    this.ruleClass = shape.class;
    this.ruleJunction = junction;
    const last = path.length - 1;
    for (let at = 0; at < left.length; at++) {
      const job = left.items[at];
      if (shape.class === 4) {
        left.keys[at] = shop.work(job, path.machines[0]) + shop.work(job, path.machines[last]);
        first.heads[job] = workAlong(shop, path, job, junction + 1, last);
      } else {
        left.keys[at] = last < 0 ? 0 : shop.work(job, path.machines[junction]);
        first.heads[job] = workAlong(shop, path, job, 0, junction);
      }
    }
    left.sort();
  }

  private takeFirst(): number {
    // Class 4 adds two machines' times, so its estimate can be twice any real total.
    const halve = this.ruleClass === 4 && this.shop.horizon > divide(MAX_TOTAL >> 1, this.shop.jobs);
    const at = this.first.choose(this.left, halve ? 1 : 0);
    const job = this.left.items[at];
    this.left.remove(at);
    return job;
  }
}
