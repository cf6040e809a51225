import { type Access, fullFramesMs, fullPacket, type Opportunity } from "../access/access.js";
import type { Queue } from "../messages/queue.js";
import { planSession } from "../planner.js";
import type { Clock, Events, FrameSizes, Memory, Settings } from "../services.js";
import type { PlannedHop, SessionPlan, SessionProblem } from "../session-problem.js";
import type { OrderingStatus } from "../status.js";
import { isOverdue, notePasses } from "./ageing.js";
import type { Candidate } from "./backlog.js";

/** The planner's straight-line model of the modem, fitted to a full packet and a nearly empty one. */
function frameTiming({ profile, overheadBytes, pieceBytes }: FrameSizes): { frameMs: number; byteMs: number } {
  const { framesPerPacket } = profile;
  const fullMs = profile.busyMs(fullPacket(profile)) / framesPerPacket;
  const emptyMs = profile.busyMs(new Array(framesPerPacket).fill(overheadBytes + 1)) / framesPerPacket;
  return { frameMs: Math.floor(emptyMs), byteMs: Math.floor(((fullMs - emptyMs) / pieceBytes) * 1000) / 1000 };
}

function bytesVia(candidates: Candidate[], via: number): number {
  return candidates.reduce((sum, { path, bytes }) => sum + (path[0].to === via ? bytes : 0), 0);
}

/**
 * With a backlog on a contended channel, a session serves one next hop, which can then answer at once. It is the one
 * with the most urgent or most overdue piece, and otherwise the most messages for its bytes.
 */
function forOneHop(window: Candidate[]): Candidate[] {
  const claim = ({ piece }: Candidate): number => (isOverdue(piece.passes) ? -piece.passes : piece.rank);
  const first = Math.min(...window.map(claim));
  const worth = (via: number): number =>
    window.reduce((sum, { path, bytes }) => sum + (path[0].to === via ? 1 / bytes : 0), 0);
  const hops = window.flatMap((candidate) => (claim(candidate) === first ? candidate.path[0].to : []));
  const best = [...new Set(hops)].reduce((a, b) => (worth(b) > worth(a) ? b : a));
  return window.filter(({ path }) => path[0].to === best);
}

export function orderingOf(context: Memory): OrderingStatus {
  return context.remember("ordering", () => ({ sessionsWithChoice: 0, sessionsChanged: 0, savedS: 0 }));
}

function totalMs({ predictedMs }: SessionPlan): number {
  return predictedMs.reduce((sum, ms) => sum + ms, 0);
}

/** Turns the window into a problem, plans it, and returns the pieces for each frame of this session. */
export function planFrames(
  context: Clock & Memory & Events & Settings & FrameSizes,
  parts: { access: Access; queue: Queue },
  window: Candidate[],
  opportunity: Opportunity,
  reservedBytes: number,
): Candidate[][] {
  if (window.length === 0) return [];
  const { access, queue } = parts;
  const { profile, pieceBytes } = context;
  const backlogged = window.reduce((sum, { bytes }) => sum + bytes, 0) > pieceBytes * profile.framesPerPacket;
  const offered = backlogged && opportunity.oneHop ? forOneHop(window) : window;
  const routes = new Map<string, PlannedHop[]>();
  const jobs = offered.map(({ piece, path, bytes }) => {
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
  const bulk = offered.some(({ record }) => record.type === "bulk");
  const maxFrames = bulk ? opportunity.maxFrames : Math.min(opportunity.maxFrames, opportunity.shortFrames);
  const problem: SessionProblem = {
    jobs,
    routes: [...routes.values()],
    frameBytes: pieceBytes,
    reservedBytes,
    ...frameTiming(context),
    budgetMs: Math.min(opportunity.budgetMs, fullFramesMs(profile, maxFrames)),
    maxFrames,
    sessionMs,
    gapMs,
  };
  const { order } = context.config;
  const plan = planSession(problem, order);
  if (plan.frames.every((frame) => frame.length === 0)) return [];
  const savedMs =
    jobs.length > 1 && order !== "fifo" && !bulk ? totalMs(planSession(problem, "fifo")) - totalMs(plan) : 0;
  const ordering = orderingOf(context);
  ordering.sessionsWithChoice += Number(jobs.length > 1);
  ordering.sessionsChanged += Number(savedMs !== 0);
  ordering.savedS += savedMs / 1000;
  context.counters.sessions++;
  context.emit({ type: "session", order, problem, plan, backlog: queue.size - offered.length, savedMs });
  // Next hops answer in the order of their messages, and the last may keep the channel, so the busiest goes last.
  const byHop = (a: Candidate, b: Candidate): number =>
    bytesVia(window, a.path[0].to) - bytesVia(window, b.path[0].to) || a.path[0].to - b.path[0].to;
  const frames = plan.frames.map((frame) => frame.map((job) => offered[job]).sort(byHop));
  const going = new Set(frames.flat());
  notePasses(
    queue,
    going,
    window.filter((candidate) => !going.has(candidate)),
  );
  return frames;
}
