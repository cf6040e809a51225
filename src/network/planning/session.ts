import type { Opportunity } from "../access/access.js";
import { planner } from "../planner.js";
import type { Clock, Events, FrameSizes, Memory, Settings } from "../services.js";
import type { OrderingStatus } from "../status.js";
import { notePasses } from "./ageing.js";
import type { Candidate } from "./backlog.js";
import { type ProblemParts, problemOf } from "./problem.js";

function bytesVia(candidates: Candidate[], via: number): number {
  return candidates.reduce((sum, { path, bytes }) => sum + (path[0].to === via ? bytes : 0), 0);
}

export function orderingOf(context: Memory): OrderingStatus {
  return context.remember("ordering", () => ({ sessionsWithChoice: 0, sessionsChanged: 0, savedS: 0 }));
}

/** Plans the window, logs the plan, and returns the pieces for each frame of this session. */
export function planFrames(
  context: Clock & Memory & Events & Settings & FrameSizes,
  parts: ProblemParts,
  window: Candidate[],
  opportunity: Opportunity,
  reservedBytes: number,
): Candidate[][] {
  if (window.length === 0) return [];
  const { queue } = parts;
  const { order } = context.config;
  const problem = problemOf(context, parts, window, opportunity, reservedBytes);
  planner.plan(problem, order);
  const { changed, savedMs } = planner;
  const plan = planner.describe();
  if (plan.frames.length === 0) return [];
  const ordering = orderingOf(context);
  ordering.sessionsWithChoice += Number(window.length > 1);
  ordering.sessionsChanged += Number(changed);
  ordering.savedS += savedMs / 1000;
  context.counters.sessions++;
  context.emit({ type: "session", order, problem, plan, backlog: queue.size - window.length, savedMs });
  // Next hops answer in the order of their messages, and the last may keep the channel, so the busiest goes last.
  const byHop = (a: Candidate, b: Candidate): number =>
    bytesVia(window, a.path[0].to) - bytesVia(window, b.path[0].to) || a.path[0].to - b.path[0].to;
  const frames = plan.frames.map((frame) => frame.map((job) => window[job]).sort(byHop));
  const going = new Set(frames.flat());
  notePasses(
    queue,
    going,
    window.filter((candidate) => !going.has(candidate)),
  );
  return frames;
}
