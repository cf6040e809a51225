import { planSession } from "../../src/network/planner.js";
import type { SessionPlan } from "../../src/network/session-problem.js";
import type { RouteStatus } from "../../src/network/status.js";
import { table } from "../../src/text/printable.js";
import { total } from "../results/statistics.js";
import type { Session } from "./commentary.js";

/** One session's queue as it stood, and as the agent ordered it. */
export interface SessionView {
  /** In order of arrival. `bytes` includes the header. `frame` counts from 1, and is null for one that waits. */
  queue: { id: string; text: string; to: number; hops: number; bytes: number; frame: number | null }[];
  /** Indices into `queue`. */
  order: number[];
  predictedMeanS: number;
  /** The same prediction for first come, first served. */
  fifoPredictedMeanS: number;
}

const TEXT_WIDTH = 22;

function predictedMeanS({ predictedMs }: SessionPlan): number {
  return Math.round(total(predictedMs) / predictedMs.length / 100) / 10;
}

export function viewSession(
  { problem, plan }: Session,
  texts: ReadonlyMap<string, string>,
  routes: readonly RouteStatus[],
): SessionView {
  const queue = problem.jobs.map(({ id, bytes }, job: number): SessionView["queue"][number] => {
    const to = Number(id.split("-")[1]);
    const hops = (routes.find((route) => route.to === to)?.path.length ?? 2) - 1;
    const frame = plan.frames.findIndex((jobs: number[]): boolean => jobs.includes(job)) + 1 || null;
    return { id, text: texts.get(id) ?? "", to, hops, bytes, frame };
  });
  const fifoPredictedMeanS = predictedMeanS(planSession(problem, "fifo"));
  return { queue, order: plan.order, predictedMeanS: predictedMeanS(plan), fifoPredictedMeanS };
}

export function describeSession({ queue, order, predictedMeanS, fifoPredictedMeanS }: SessionView): string {
  const short = (text: string): string => (text.length > TEXT_WIDTH ? `${text.slice(0, TEXT_WIDTH - 3)}...` : text);
  const rows = queue.map(({ text, hops, bytes }, place: number): (string | number)[] => {
    const chosen = queue[order[place]];
    return [
      " ",
      place + 1,
      short(text),
      hops,
      bytes,
      "|",
      order[place] + 1,
      short(chosen.text),
      chosen.frame ?? "later",
    ];
  });
  const before = `${fifoPredictedMeanS} s first come, first served`;
  return [
    table([[" ", "#", "before: as queued", "hops", "bytes", "|", "#", "after: as ordered", "frame"], ...rows]),
    `\n   Predicted mean delivery time: ${before}; ${predictedMeanS} s as ordered.`,
  ].join("\n");
}
