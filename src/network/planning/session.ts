import { type Access, fullPacket, type Opportunity } from "../access/access.js";
import type { Queue } from "../messages/queue.js";
import { planSession } from "../planner.js";
import type { Clock, Events, FrameSizes, Settings } from "../services.js";
import type { PlannedHop, SessionProblem } from "../session-problem.js";
import type { Candidate } from "./backlog.js";

/** The planner's straight-line model of the modem, fitted to a full packet and a nearly empty one. */
function frameTiming({ profile, overheadBytes, roomBytes }: FrameSizes): { frameMs: number; byteMs: number } {
  const { framesPerPacket } = profile;
  const fullMs = profile.busyMs(fullPacket(profile)) / framesPerPacket;
  const emptyMs = profile.busyMs(new Array(framesPerPacket).fill(overheadBytes)) / framesPerPacket;
  return { frameMs: Math.floor(emptyMs), byteMs: Math.floor(((fullMs - emptyMs) / roomBytes) * 1000) / 1000 };
}

/** Turns the window into a problem, plans it, and returns the pieces for each frame of this session. */
export function planFrames(
  context: Clock & Events & Settings & FrameSizes,
  parts: { access: Access; queue: Queue },
  window: Candidate[],
  opportunity: Opportunity,
  reservedBytes: number,
): Candidate[][] {
  if (window.length === 0) return [];
  const { access, queue } = parts;
  const routes = new Map<string, PlannedHop[]>();
  const jobs = window.map(({ piece, path, bytes }) => {
    const name = `${path[0].to}/${piece.to}`;
    routes.set(name, path);
    return {
      id: piece.id,
      offset: piece.offset,
      bytes,
      rank: piece.rank,
      waitedMs: context.nowMs - piece.arrivedMs,
      passes: piece.passes,
      siblings: queue.waitingPieces(piece.id),
      route: [...routes.keys()].indexOf(name),
    };
  });
  const { sessionMs, gapMs } = access.rhythm();
  const problem: SessionProblem = {
    jobs,
    routes: [...routes.values()],
    frameBytes: context.roomBytes,
    reservedBytes,
    ...frameTiming(context),
    budgetMs: opportunity.budgetMs,
    maxFrames: opportunity.maxFrames,
    sessionMs,
    gapMs,
  };
  const { order } = context.config;
  const plan = planSession(problem, order);
  if (plan.frames.every((frame) => frame.length === 0)) return [];
  context.counters.sessions++;
  context.emit({ type: "session", order, problem, plan, backlog: queue.size - window.length });
  return plan.frames.map((frame) => frame.map((job) => window[job]));
}
