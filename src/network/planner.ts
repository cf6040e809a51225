import { BatchSearch } from "../scheduler/batch-search.js";
import type { Order } from "./config.js";
import { WINDOW } from "./planning/backlog.js";
import { SessionModel } from "./planning/session-model.js";
import { ShopModel } from "./planning/shop-model.js";
import type { SessionPlan, SessionProblem } from "./session-problem.js";

const LATER = -1;

/** Orders a session's jobs and packs them into frames, in memory that it takes at construction. */
export class Planner {
  /** Of the latest plan: whether this session differs from the one that the order of arrival would make. */
  changed = false;
  /**
   * The waiting that this session saves against that one, if all later sessions went in order of arrival. Each session
   * thus counts only its own part, and the parts add up.
   */
  savedMs = 0;
  private readonly model = new SessionModel();
  private readonly shop = new ShopModel(this.model.tree);
  private readonly search = new BatchSearch(WINDOW);
  private readonly order = new Uint16Array(WINDOW);
  private readonly arrival = new Uint16Array(WINDOW);
  private readonly mixed = new Uint16Array(WINDOW);
  /** For each job, its frame in this session. */
  private readonly frameOf = new Int32Array(WINDOW);
  private readonly closes = new Uint8Array(WINDOW);
  private overruled = false;

  /** Allocates nothing. The plan depends on the problem and the method alone, and stands until the next call. */
  plan(problem: SessionProblem, method: Order): void {
    const { model, shop, order } = this;
    model.load(problem);
    shop.order(problem, method, order);
    const solved = shop.class !== null && shop.class !== 4 && !model.framesMatter();
    this.overruled = method === "auto" && model.jobs > 1 && !solved && this.search.improve(model, order);
    model.cost(order);
    this.compareWithArrival(problem);
  }

  /** The delivery times that it predicts for an order made elsewhere. */
  predictMs(problem: SessionProblem, order: readonly number[]): number[] {
    this.model.load(problem);
    this.order.set(order);
    this.model.cost(this.order);
    return this.describe().predictedMs;
  }

  /** A copy of the latest plan as plain data, for the frames and the log. */
  describe(): SessionPlan {
    const { jobs, packing, timeline } = this.model;
    if (jobs === 0) return { order: [], frames: [], predictedMs: [], class: null, nearestClass: null };
    const frames: number[][] = [];
    for (const job of packing.leaving.subarray(0, packing.starts[1])) {
      while (frames.length <= packing.frameOf[job]) frames.push([]);
      frames[packing.frameOf[job]].push(job);
    }
    return {
      order: [...this.order.subarray(0, jobs)],
      frames,
      predictedMs: [...timeline.arrivesMs.subarray(0, jobs)],
      class: this.overruled ? null : this.shop.class,
      nearestClass: this.shop.nearestClass,
    };
  }

  /** Starts and ends with the plan's own packing in the model. */
  private compareWithArrival(problem: SessionProblem): void {
    const { model, arrival, mixed, frameOf, closes } = this;
    const { jobs, packing } = model;
    const going = packing.starts[1];
    this.changed = false;
    this.savedMs = 0;
    if (jobs < 2 || going === 0) return;
    frameOf.fill(LATER);
    for (let place = 0; place < going; place++) {
      mixed[place] = packing.leaving[place];
      frameOf[mixed[place]] = packing.frameOf[mixed[place]];
    }
    closes.set(packing.closes);
    packing.closes.fill(0);
    for (let job = 0; job < jobs; job++) arrival[job] = job;
    model.precedence.enforce(arrival);
    const arrivalMs = model.waitingMs(arrival);
    this.changed = packing.starts[1] !== going;
    for (let place = 0, placed = going; place < jobs; place++) {
      const job = packing.leaving[place];
      if (place < going && frameOf[job] !== packing.frameOf[job]) this.changed = true;
      if (frameOf[arrival[place]] === LATER) mixed[placed++] = arrival[place];
    }
    packing.closes[mixed[going - 1]] = 1;
    if (this.changed) this.savedMs = model.tree.ownShare(problem, mixed[0], arrivalMs - model.waitingMs(mixed));
    packing.closes.set(closes);
    model.waitingMs(this.order);
  }
}

/** It keeps nothing from one plan to the next, so one serves every node in a process. */
export const planner: Planner = new Planner();

/** Plans a session, and returns the plan as plain data. */
export function planSession(problem: SessionProblem, method: Order): SessionPlan {
  planner.plan(problem, method);
  return planner.describe();
}
