import { type Access, fullPacket, type Opportunity, type Rhythm } from "../access/access.js";
import type { Queue } from "../messages/queue.js";
import type { Path } from "../routing/paths.js";
import type { Router } from "../routing/router.js";
import type { Clock, FrameSizes } from "../services.js";
import type { PlannedHop, SessionHop, SessionProblem } from "../session-problem.js";
import type { Candidate } from "./backlog.js";

/** Each other sender takes the water for this share of the time that this node does. */
const RIVAL_SHARE = 0.7;
/** What hellos say of a link counts as much as this many acks on it. */
const PRIOR_ACKS = 8;
const MOST_SENDS = 16;

export interface ProblemParts {
  access: Access;
  queue: Queue;
  router: Pick<Router, "links" | "lossFrom" | "lossTo">;
}

/** The planner's straight-line model of the modem, fitted to a full packet and a nearly empty one. */
function frameTiming({ profile, overheadBytes, pieceBytes }: FrameSizes): { frameMs: number; byteUs: number } {
  const { framesPerPacket } = profile;
  const fullMs = profile.busyMs(fullPacket(profile)) / framesPerPacket;
  const emptyMs = profile.busyMs(new Array(framesPerPacket).fill(overheadBytes + 1)) / framesPerPacket;
  return { frameMs: Math.floor(emptyMs), byteUs: Math.floor(((fullMs - emptyMs) / pieceBytes) * 1000) };
}

/** A frame is sent until it arrives and an ack comes back. On a poor link an ack goes twice. */
function sendsOf(lossOut: number, lossBack: number): number {
  return 1 / ((1 - lossOut) * (1 - lossBack * lossBack));
}

function percent(sends: number): number {
  return Math.round(100 * Math.min(MOST_SENDS, Math.max(1, sends)));
}

/** A hop of which only routing's `tries` are known. Its two directions are taken to be alike, and its end to be idle. */
export function routedHop({ to, tries, travelMs }: PlannedHop): SessionHop {
  const loss = 1 - 1 / Math.sqrt(tries);
  return {
    to,
    sendsPercent: percent(sendsOf(loss, loss)),
    travelMs: Math.round(travelMs),
    backlogged: false,
    busyMs: 0,
  };
}

/** Routing's figures move only in large steps, so that routes keep still. This node's own links are known better. */
function routeOf(path: Path, router: ProblemParts["router"], { backlogged, busyMs }: Rhythm): SessionHop[] {
  const hops = path.map((hop) => ({ ...routedHop(hop), backlogged: backlogged.includes(hop.to) }));
  const link = router.links.get(path[0].to);
  if (link === undefined) return hops;
  const expected = sendsOf(router.lossTo(link.id), router.lossFrom(link.id));
  hops[0].sendsPercent = percent((link.tried + PRIOR_ACKS * expected) / (link.acked + PRIOR_ACKS));
  hops[0].busyMs = Math.round(busyMs.get(link.id) ?? 0);
  return hops;
}

/** A relay without a backlog is taken to be sending this node's messages, which the planner times itself. */
function rivalsMs({ senders, backlogged, sessionMs }: Rhythm, window: Candidate[]): number {
  const relays = new Set(window.flatMap(({ path }) => path.slice(0, -1).map(({ to }) => to)));
  const rivals = senders.filter((node) => backlogged.includes(node) || !relays.has(node));
  return rivals.length * RIVAL_SHARE * sessionMs;
}

/** The window as the planner reads it and the log keeps it. */
export function problemOf(
  context: Clock & FrameSizes,
  { access, queue, router }: ProblemParts,
  window: Candidate[],
  { budgetMs, maxFrames, shortFrames, oneHop }: Opportunity,
  reservedBytes: number,
): SessionProblem {
  const { profile, pieceBytes } = context;
  const { frameMs, byteUs } = frameTiming(context);
  const rhythm = access.rhythm();
  const names: string[] = [];
  const routes: SessionHop[][] = [];
  const jobs = window.map(({ piece, path, record, bytes }) => {
    const name = `${path[0].to}/${piece.to}`;
    if (!names.includes(name)) {
      names.push(name);
      routes.push(routeOf(path, router, rhythm));
    }
    return {
      id: piece.id,
      offset: piece.offset,
      bytes,
      rank: piece.rank,
      waitedMs: context.nowMs - piece.arrivedMs,
      passes: piece.passes,
      siblings: queue.waitingPieces(piece.id),
      bulk: record.type === "bulk",
      route: names.indexOf(name),
    };
  });
  return {
    jobs,
    routes,
    frameBytes: pieceBytes,
    reservedBytes,
    frameMs,
    byteUs,
    budgetMs: Math.floor(budgetMs),
    maxFrames,
    shortFrames,
    // What fits one packet goes at once, whatever its next hops.
    oneHop: oneHop && window.reduce((sum, { bytes }) => sum + bytes, 0) > pieceBytes * profile.framesPerPacket,
    contended: oneHop,
    sessionMs: Math.max(1, Math.round(rhythm.sessionMs)),
    gapMs: Math.max(0, Math.round(oneHop ? rivalsMs(rhythm, window) : rhythm.gapMs)),
  };
}
