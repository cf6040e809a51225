import { Scheduler, SKIP, type SolvableClass } from "../../scheduler/index.js";
import { divide } from "../../scheduler/integer.js";
import { type Order, PRIORITIES } from "../config.js";
import type { SessionProblem } from "../session-problem.js";
import { WINDOW } from "./backlog.js";
import { MAX_NODES, ROOT, type RouteTree, withGapsMs } from "./route-tree.js";

const EFFORT = 2;
/** Longer times than this order alike, and could overflow the scheduler's totals. */
const TICK_MS = 10;
const MAX_OPERATION_TICKS = 50_000;
const MOST_SIBLINGS = 1000;

function ticks(ms: number): number {
  return Math.min(MAX_OPERATION_TICKS, Math.max(1, divide(ms, TICK_MS)));
}

/**
 * A session as a flow shop. Each message is a job and each transmitter on the tree of routes a machine. Under contention
 * this node and its next hops are one machine, since they take turns in the same water.
 */
export class ShopModel {
  /** Those of the most urgent priority's shop. */
  class: SolvableClass | null = null;
  nearestClass: SolvableClass = 1;
  private readonly scheduler = new Scheduler({ maxJobs: WINDOW, maxMachines: MAX_NODES, maxEffort: EFFORT });
  private readonly durations = new Int32Array(WINDOW * MAX_NODES);
  private readonly options = {
    method: "auto" as Order,
    effort: EFFORT,
    edges: new Int32Array(2 * MAX_NODES),
    edgeCount: 0,
    lags: new Int32Array(WINDOW * MAX_NODES),
  };
  /** For each node, the machine that it sends on. */
  private readonly machineOf = new Int32Array(MAX_NODES);
  private readonly members = new Uint16Array(WINDOW);
  private readonly out = new Uint16Array(WINDOW);

  constructor(private readonly tree: RouteTree) {}

  /** Has the scheduler order each priority's jobs. */
  order(problem: SessionProblem, method: Order, order: Uint16Array): void {
    const { members, out, scheduler, options } = this;
    const machines = this.linkMachines(problem.contended);
    options.method = method;
    for (let rank = 0, placed = 0; rank < PRIORITIES.length; rank++) {
      let count = 0;
      for (let job = 0; job < problem.jobs.length; job++) {
        if (problem.jobs[job].rank !== rank) continue;
        this.loadJob(problem, job, count * machines, machines);
        members[count++] = job;
      }
      if (count === 0) continue;
      scheduler.order(this.durations, count, machines, out, options);
      if (placed === 0) {
        this.class = scheduler.result.class;
        this.nearestClass = scheduler.result.nearestClass;
      }
      for (let place = 0; place < count; place++) order[placed++] = members[out[place]];
    }
  }

  private linkMachines(contended: boolean): number {
    const { machineOf, options } = this;
    const { nodes, parent } = this.tree;
    let machines = 1;
    machineOf.fill(SKIP);
    machineOf[ROOT] = 0;
    for (let node = 1; node < nodes; node++) {
      const sender = parent[node];
      if (machineOf[sender] !== SKIP) continue;
      machineOf[sender] = contended && parent[sender] === ROOT ? 0 : machines;
      if (machineOf[sender] === 0) continue;
      options.edges[2 * machines - 2] = machineOf[parent[sender]];
      options.edges[2 * machines - 1] = machines++;
    }
    options.edgeCount = machines - 1;
    return machines;
  }

  /** A fragment is as long as all of its message, which arrives only with the last. */
  private loadJob(problem: SessionProblem, job: number, row: number, machines: number): void {
    const { tree, durations } = this;
    const { lags } = this.options;
    const siblings = Math.min(MOST_SIBLINGS, problem.jobs[job].siblings);
    durations.fill(SKIP, row, row + machines);
    lags.fill(0, row, row + machines);
    for (let node = tree.last[job]; node !== ROOT; node = tree.parent[node]) {
      const cell = row + this.machineOf[tree.parent[node]];
      const airMs = tree.shareMs[job] + tree.resendMs(node, tree.shareMs[job]);
      const work = Math.min(MAX_OPERATION_TICKS, ticks(withGapsMs(problem, airMs)) * siblings);
      durations[cell] = Math.max(0, durations[cell]) + work;
      lags[cell] += ticks(tree.travelMs[node] + (node === tree.last[job] ? 0 : problem.gapMs >> 1));
    }
  }
}
