import type { Order } from "../../network/config.js";
import { routedHop } from "../../network/planning/problem.js";
import type { PlannedHop, SessionJob, SessionProblem } from "../../network/session-problem.js";

/**
 * The fields of a `session` event that replay shows, as release 0.1.0 recorded them. This type must not follow the
 * planner's. If a release records sessions in another shape, add that shape here and read both.
 */
interface RecordedSession {
  order: Order;
  problem: { jobs: readonly { id: string; offset: number | null; bytes: number; rank: number }[] };
  plan: { order: number[]; frames: number[][]; predictedMs: readonly number[]; class?: number | null };
  /** Since release 0.2.0. */
  savedMs?: number;
  backlog: number;
}

/** A message or fragment that a session considered. */
export interface ConsideredJob {
  id: string;
  offset: number | null;
  bytes: number;
  /** 0 is the most urgent priority. */
  rank: number;
  predictedMs: number;
}

/** A transmission session, in the same form whichever release recorded it. */
export interface Session {
  method: Order;
  /** In order of arrival. `order` and `frames` hold indices into it. */
  jobs: ConsideredJob[];
  order: number[];
  frames: number[][];
  /** The flow shop's solvable class, if it had one. */
  class: number | null;
  /** The predicted waiting that the order saved against the order of arrival; null if that was not recorded. */
  savedMs: number | null;
  /** How many more were queued and not considered. */
  backlog: number;
}

export function readSession({ order: method, problem, plan, savedMs, backlog }: RecordedSession): Session {
  const jobs = problem.jobs.map(
    ({ id, offset, bytes, rank }, job): ConsideredJob => ({
      id,
      offset,
      bytes,
      rank,
      predictedMs: plan.predictedMs[job],
    }),
  );
  const { order, frames } = plan;
  return { method, jobs, order, frames, class: plan.class ?? null, savedMs: savedMs ?? null, backlog };
}

/** The planner's problem as release 0.1.0 recorded it. */
interface FirstProblem
  extends Record<"frameBytes" | "reservedBytes" | "frameMs" | "byteMs", number>,
    Record<"budgetMs" | "maxFrames" | "sessionMs" | "gapMs", number> {
  jobs: Omit<SessionJob, "bulk">[];
  routes: PlannedHop[][];
}

/** A problem of release 0.1.0 in today's form, or null for another release. Its sessions served any next hops. */
export function problemOfFirstRelease(release: string, recorded: unknown): SessionProblem | null {
  if (release !== "0.1.0") return null;
  const { jobs, routes, byteMs, budgetMs, sessionMs, gapMs, ...sizes } = recorded as FirstProblem;
  return {
    ...sizes,
    jobs: jobs.map((job) => ({ ...job, bulk: false })),
    routes: routes.map((hops) => hops.map(routedHop)),
    byteUs: Math.round(1000 * byteMs),
    budgetMs: Math.floor(budgetMs),
    shortFrames: sizes.maxFrames,
    oneHop: false,
    contended: false,
    sessionMs: Math.max(1, Math.round(sessionMs)),
    gapMs: Math.round(gapMs),
  };
}
