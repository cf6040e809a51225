import { Scheduler, SKIP } from "../../scheduler/index.js";
import type { Order } from "../config.js";
import type { SessionProblem } from "../session-problem.js";
import { WINDOW } from "./backlog.js";

const MAX_MACHINES = 32;
const EFFORT = 2;
/** The scheduler counts in whole numbers. Longer times than this order alike, and could overflow its totals. */
const TICK_MS = 10;
const MAX_OPERATION_TICKS = 10_000;

export interface ShopOrder {
  order: number[];
  class: number | null;
  nearestClass: number | null;
}

/** The time for which a transmitter is kept from other messages by one byte, its pauses between sessions included. */
export function byteServiceMs({ frameMs, frameBytes, byteMs, sessionMs, gapMs }: SessionProblem): number {
  return ((frameMs / frameBytes + byteMs) * (sessionMs + gapMs)) / sessionMs;
}

/** The time that a hop adds without occupying its transmitter: travel and, at a relay, the wait for a session. */
export function hopLagMs(problem: SessionProblem, travelMs: number, last: boolean): number {
  return travelMs + (last ? 0 : problem.gapMs / 2);
}

function ticks(ms: number): number {
  return Math.min(MAX_OPERATION_TICKS, Math.max(1, Math.round(ms / TICK_MS)));
}

/** A session as a flow shop: each message is a job and each transmitter on the tree of routes a machine. */
export class RouteModel {
  private readonly scheduler = new Scheduler({ maxJobs: WINDOW, maxMachines: MAX_MACHINES, maxEffort: EFFORT });
  private readonly durations = new Int32Array(WINDOW * MAX_MACHINES);
  private readonly lags = new Int32Array(WINDOW * MAX_MACHINES);
  private readonly edges = new Int32Array(2 * MAX_MACHINES);
  private readonly out = new Uint16Array(WINDOW);

  /** Orders some of the problem's jobs, given in order of arrival. */
  order(problem: SessionProblem, jobs: number[], method: Order): ShopOrder {
    const { machines, visits } = this.buildTree(problem, jobs);
    const { durations, lags, edges, out, scheduler } = this;
    durations.fill(SKIP, 0, jobs.length * machines);
    lags.fill(0, 0, jobs.length * machines);
    for (const [row, job] of jobs.entries()) {
      const { bytes, route } = problem.jobs[job];
      const hops = problem.routes[route];
      for (const [at, machine] of (visits.get(route) ?? []).entries()) {
        durations[row * machines + machine] = ticks(bytes * byteServiceMs(problem) * hops[at].tries);
        lags[row * machines + machine] = ticks(hopLagMs(problem, hops[at].travelMs, at === hops.length - 1));
      }
    }
    const options = { method, effort: EFFORT, edges, edgeCount: machines - 1, lags };
    scheduler.order(durations, jobs.length, machines, out, options);
    const { class: solvable, nearestClass } = scheduler.result;
    return { order: jobs.map((_, place) => jobs[out[place]]), class: solvable, nearestClass };
  }

  /** Machine 0 is this node. Relays beyond the capacity are left out; they are the farthest, and matter least. */
  private buildTree(problem: SessionProblem, jobs: number[]): { machines: number; visits: Map<number, number[]> } {
    const visits = new Map(jobs.map((job) => [problem.jobs[job].route, [0]]));
    const machineByBranch = new Map<string, number>();
    let machines = 1;
    for (let depth = 1, deeper = true; deeper; depth++) {
      deeper = false;
      for (const [route, visited] of visits) {
        const hops = problem.routes[route];
        if (visited.length !== depth || depth >= hops.length) continue;
        const branch = `${visited[depth - 1]}/${hops[depth - 1].to}`;
        if (!machineByBranch.has(branch) && machines < MAX_MACHINES) {
          this.edges.set([visited[depth - 1], machines], 2 * (machines - 1));
          machineByBranch.set(branch, machines++);
        }
        const machine = machineByBranch.get(branch);
        if (machine !== undefined) deeper = visited.push(machine) > 0;
      }
    }
    return { machines, visits };
  }
}
