import type { Batching } from "../../scheduler/batch-search.js";
import { divide } from "../../scheduler/integer.js";
import type { SessionProblem } from "../session-problem.js";
import { WINDOW } from "./backlog.js";
import { Packing } from "./packing.js";
import { Precedence } from "./precedence.js";
import { ROOT, RouteTree } from "./route-tree.js";
import { Timeline } from "./timeline.js";

/** Time on the air delays messages that are still to come. It is charged as if this many were waiting. */
const AIRTIME_WEIGHT = 2;

/** Judges an order of a session's jobs by the frames that it makes and the times at which they arrive. */
export class SessionModel implements Batching {
  readonly tree: RouteTree = new RouteTree();
  readonly precedence: Precedence = new Precedence();
  readonly packing: Packing = new Packing(this.tree, this.precedence);
  readonly timeline: Timeline = new Timeline(this.tree, this.packing);
  readonly sizes: Int32Array = new Int32Array(WINDOW);
  readonly families: Int32Array = new Int32Array(WINDOW);
  readonly sequence: Uint16Array = this.packing.leaving;
  readonly starts: Int32Array = this.packing.starts;
  readonly closes: Uint8Array = this.packing.closes;
  jobs = 0;
  private readonly siblings = new Int32Array(WINDOW);
  private problem!: SessionProblem;

  get batches(): number {
    return this.packing.sessions;
  }

  load(problem: SessionProblem): void {
    const { jobs } = problem;
    this.problem = problem;
    this.jobs = jobs.length;
    this.tree.load(problem);
    this.precedence.load(jobs);
    this.packing.load(problem);
    for (let job = 0; job < jobs.length; job++) {
      this.siblings[job] = Math.max(1, jobs[job].siblings);
      this.sizes[job] = jobs[job].bytes * this.siblings[job];
      this.families[job] = problem.oneHop ? this.tree.first[job] : ROOT;
    }
  }

  /** Whether frames can make another order better than the flow shop's: some jobs could share one, or next hops differ. */
  framesMatter(): boolean {
    const { jobs, frameBytes, reservedBytes } = this.problem;
    let total = reservedBytes;
    let smallest = frameBytes;
    let shared = false;
    for (let job = 0; job < jobs.length; job++) {
      const { bytes } = jobs[job];
      if (this.families[job] !== this.families[0]) return true;
      shared ||= smallest + bytes <= frameBytes || (reservedBytes > 0 && reservedBytes + bytes <= frameBytes);
      smallest = Math.min(smallest, bytes);
      total += bytes;
    }
    return shared && total > frameBytes;
  }

  cost(order: Uint16Array): number {
    this.precedence.enforce(order);
    return this.waitingMs(order) + AIRTIME_WEIGHT * this.timeline.busyMs;
  }

  /** Packs and times an order as it stands, and sums the delivery times. A fragment counts as its share of a message. */
  waitingMs(order: Uint16Array): number {
    const { siblings } = this;
    const { arrivesMs } = this.timeline;
    this.packing.pack(this.problem, order);
    this.timeline.run(this.problem);
    let totalMs = 0;
    for (let job = 0; job < this.jobs; job++) {
      totalMs += siblings[job] === 1 ? arrivesMs[job] : divide(arrivesMs[job], siblings[job]);
    }
    return totalMs;
  }
}
