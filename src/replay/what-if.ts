import type { Order } from "../network/config.js";
import type { NodeEvent } from "../network/events.js";
import { planner, planSession } from "../network/planner.js";
import { isThisRelease, type Run } from "./fleet/runs.js";
import { problemOfFirstRelease } from "./log/session.js";

export interface ChangedSession {
  run: number;
  node: number;
  clockMs: number;
  messages: number;
  recordedPredictedMeanS: number;
  predictedMeanS: number;
}

/** All times are the planner's predictions: the water, and the other nodes, would have answered another order differently. */
export interface WhatIfResult {
  order: Order;
  recordedOrders: Order[];
  sessions: number;
  /** Those of a release that this one does not know. They cannot be planned again, and the figures below leave them out. */
  sessionsOfOtherReleases: number;
  /** Those with more than one message, and those that the other order would have changed. */
  sessionsWithChoice: number;
  sessionsChanged: number;
  /** Means over each message of each session that had a choice; null if none had. */
  recordedPredictedMeanS: number | null;
  predictedMeanS: number | null;
  sooner: number;
  later: number;
  largestChanges: ChangedSession[];
}

const LARGEST_KEPT = 5;

export function meanMs(timesMs: readonly number[]): number {
  return timesMs.reduce((total, ms) => total + ms, 0) / Math.max(1, timesMs.length);
}

function weight(session: ChangedSession): number {
  return Math.abs(session.predictedMeanS - session.recordedPredictedMeanS) * session.messages;
}

/** Plans each recorded session's queue again by another method. */
export class WhatIf {
  private readonly result: WhatIfResult;
  private jobs = 0;
  private recordedMs = 0;
  private predictedMs = 0;

  constructor(order: Order) {
    this.result = {
      order,
      recordedOrders: [],
      sessions: 0,
      sessionsOfOtherReleases: 0,
      sessionsWithChoice: 0,
      sessionsChanged: 0,
      recordedPredictedMeanS: null,
      predictedMeanS: null,
      sooner: 0,
      later: 0,
      largestChanges: [],
    };
  }

  session(run: Run, clockMs: number, event: NodeEvent & { type: "session" }): void {
    const { result } = this;
    result.sessions++;
    if (!result.recordedOrders.includes(event.order)) result.recordedOrders.push(event.order);
    const problem = isThisRelease(run) ? event.problem : problemOfFirstRelease(run.release, event.problem);
    if (problem === null) {
      result.sessionsOfOtherReleases++;
      return;
    }
    const messages = problem.jobs.length;
    if (messages < 2) return;
    // Both orders must be timed by one model.
    const recordedMs = isThisRelease(run) ? event.plan.predictedMs : planner.predictMs(problem, event.plan.order);
    const plan = planSession(problem, result.order);
    const [wasMs, wouldMs] = [meanMs(recordedMs), meanMs(plan.predictedMs)];
    result.sessionsWithChoice++;
    this.jobs += messages;
    this.recordedMs += wasMs * messages;
    this.predictedMs += wouldMs * messages;
    if (plan.order.some((job, place) => job !== event.plan.order[place])) result.sessionsChanged++;
    for (const [job, ms] of plan.predictedMs.entries()) {
      if (ms < recordedMs[job]) result.sooner++;
      else if (ms > recordedMs[job]) result.later++;
    }
    if (wasMs === wouldMs) return;
    result.largestChanges.push({
      run: run.run,
      node: run.node,
      clockMs,
      messages,
      recordedPredictedMeanS: wasMs / 1000,
      predictedMeanS: wouldMs / 1000,
    });
    result.largestChanges.sort((a, b) => weight(b) - weight(a)).splice(LARGEST_KEPT);
  }

  finish(): WhatIfResult {
    if (this.jobs === 0) return this.result;
    const meanS = (totalMs: number): number => Math.round(totalMs / this.jobs) / 1000;
    return { ...this.result, recordedPredictedMeanS: meanS(this.recordedMs), predictedMeanS: meanS(this.predictedMs) };
  }
}
