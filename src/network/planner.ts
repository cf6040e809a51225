import type { Order } from "./config.js";
import { byteServiceMs, FlowShop, hopLagMs, type ShopOrder } from "./planning/flow-shop.js";
import { type Packing, pack } from "./planning/packing.js";
import type { SessionPlan, SessionProblem } from "./session-problem.js";

const T = (globalThis as unknown as { TUNE?: Record<string, number> }).TUNE ?? {};
/** Left behind this often, a message goes first in its priority; this often, ahead of higher priorities too. */
const PASSES_TO_LEAD = T.lead ?? 4;
const PASSES_TO_JUMP = 12;

/** It keeps nothing between calls, so one serves every node in a process. */
let shop: FlowShop | undefined;

interface Trial {
  order: number[];
  packing: Packing;
  predictedMs: number[];
  cost: number;
}

/** Follows each job from its frame through the relays, each of which takes its messages in order of arrival. */
function predict(problem: SessionProblem, order: number[], { leavesMs }: Packing): number[] {
  const freeMs = new Map<number, number>();
  const predictedMs: number[] = new Array(order.length);
  for (const job of order.toSorted((a, b) => leavesMs[a] - leavesMs[b])) {
    const { bytes, route } = problem.jobs[job];
    const hops = problem.routes[route];
    let atMs = leavesMs[job] + (hops[0].tries - 1) * problem.gapMs;
    for (const [at, hop] of hops.entries()) {
      if (at > 0) {
        const relay = hops[at - 1].to;
        atMs = Math.max(atMs, freeMs.get(relay) ?? 0) + bytes * byteServiceMs(problem) * hop.tries;
        freeMs.set(relay, atMs);
      }
      atMs += hopLagMs(problem, hop.travelMs, at === hops.length - 1);
    }
    predictedMs[job] = Math.round(atMs);
  }
  return predictedMs;
}

/** Priority first, the given order within each, and what has been left behind too often moved up. */
function fairOrder({ jobs }: SessionProblem, order: number[]): number[] {
  const standing = (job: number): number => {
    const { passes, rank } = jobs[job];
    return passes >= PASSES_TO_JUMP ? -1 : 2 * rank + (passes >= PASSES_TO_LEAD ? 0 : 1);
  };
  return order.toSorted((a, b) => standing(a) - standing(b));
}

function attempt(problem: SessionProblem, preferred: number[], rearrange: boolean): Trial {
  const order = fairOrder(problem, preferred);
  const packing = pack(problem, order, rearrange);
  const predictedMs = predict(problem, order, packing);
  // A fragment is only a share of its message. Time on the air is charged too, for the messages still to come.
  const delayMs = problem.jobs.reduce((sum, job, index) => sum + predictedMs[index] / job.siblings, 0);
  return { order, packing, predictedMs, cost: delayMs + (T.endw ?? 2) * packing.endMs };
}

function shopOrder(problem: SessionProblem, method: Order): ShopOrder {
  shop ??= new FlowShop();
  const ranks = [...new Set(problem.jobs.map((job) => job.rank))].sort();
  const orders = ranks.map((rank) => {
    const jobs = problem.jobs.flatMap((job, index) => (job.rank === rank ? [index] : []));
    return (shop as FlowShop).order(problem, jobs, method);
  });
  return { ...orders[0], order: orders.flatMap(({ order }) => order) };
}

/** The scheduler knows nothing of frames, so its order is tried against a few others by the frames that each makes. */
function bestTrial(problem: SessionProblem, scheduled: number[]): Trial {
  const { jobs } = problem;
  const arrival = jobs.map((_, index) => index);
  const size = (job: number): number => jobs[job].bytes * jobs[job].siblings;
  const orders = [
    scheduled,
    scheduled.toSorted((a, b) => size(a) - size(b)),
    arrival,
    arrival.toSorted((a, b) => jobs[b].bytes - jobs[a].bytes),
  ];
  const trials = orders.flatMap((order) => [attempt(problem, order, false), attempt(problem, order, true)]);
  return trials.reduce((best, trial) => (trial.cost < best.cost ? trial : best));
}

/** Orders a session's jobs and packs them into frames. The plan depends on the problem and the method alone. */
export function planSession(problem: SessionProblem, method: Order): SessionPlan {
  if (problem.jobs.length === 0) return { order: [], frames: [], predictedMs: [], class: null, nearestClass: null };
  const scheduled = shopOrder(problem, method);
  const searched = method === "auto" && problem.jobs.length > 1;
  const { order, packing, predictedMs } = searched
    ? bestTrial(problem, scheduled.order)
    : attempt(problem, scheduled.order, false);
  return { ...scheduled, order, frames: packing.frames, predictedMs };
}
