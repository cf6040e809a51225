import type { Order } from "./config.js";
import { standing } from "./planning/ageing.js";
import { type Packing, pack } from "./planning/packing.js";
import { byteServiceMs, hopLagMs, RouteModel, type ShopOrder } from "./planning/route-model.js";
import type { SessionPlan, SessionProblem } from "./session-problem.js";

/** Time on the air delays messages that are still to come. It is charged as if this many were waiting. */
const AIRTIME_WEIGHT = 2;

/** It keeps nothing between calls, so one serves every node in a process. */
let model: RouteModel | undefined;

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

function attempt(problem: SessionProblem, preferred: number[], rearrange: boolean): Trial {
  const order = preferred.toSorted((a, b) => standing(problem.jobs[a]) - standing(problem.jobs[b]));
  const packing = pack(problem, order, rearrange);
  const predictedMs = predict(problem, order, packing);
  // A fragment is only a share of its message.
  const delayMs = problem.jobs.reduce((sum, job, index) => sum + predictedMs[index] / job.siblings, 0);
  return { order, packing, predictedMs, cost: delayMs + AIRTIME_WEIGHT * packing.endMs };
}

function shopOrder(problem: SessionProblem, method: Order): ShopOrder {
  model ??= new RouteModel();
  const ranks = [...new Set(problem.jobs.map((job) => job.rank))].sort();
  const orders = ranks.map((rank) => {
    const jobs = problem.jobs.flatMap((job, index) => (job.rank === rank ? [index] : []));
    return (model as RouteModel).order(problem, jobs, method);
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
