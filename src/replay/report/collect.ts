import type { ModemProfile } from "../../../firmware-bridge/modem.js";
import type { NodeEvent } from "../../network/events.js";
import { planSession } from "../../network/planner.js";
import type { NeighbourStatus, RouteStatus } from "../../network/status.js";
import { Air, type Frame, travelMsOf, wasRefused } from "../fleet/air.js";
import { drawingOf } from "../fleet/layout.js";
import { type Moment, readMoments } from "../fleet/moments.js";
import { END_SLACK_MS, endOf, isThisRelease, type Run, type Span, spanOf, startOf } from "../fleet/runs.js";
import { readSession } from "../log/session.js";
import type { Survey } from "../survey.js";
import { TraceBuilder } from "../trace/builder.js";
import { missText } from "../trace/reasons.js";
import { abridged } from "../trace/trace.js";
import { TraceIndex } from "../trace/trace-index.js";
import { meanMs } from "../what-if.js";
import type {
  ReportData,
  ReportFrame,
  ReportLink,
  ReportNode,
  ReportRoute,
  ReportSession,
  ReportSignal,
} from "./data.js";
import { Incidents } from "./incidents.js";
import { type PositionGap, Tracks } from "./tracks.js";

export type Collected = Omit<ReportData, "title" | "about" | "verdict" | "notices" | "names" | "problems"> & {
  positionGaps: PositionGap[];
  /** The logs go on beyond what a page can hold. */
  cutShort: boolean;
};

/** Frames, receptions, jobs and changes: a browser takes this many in a second or two. */
const MAX_MARKS = 1_000_000;
const TRACE_LIMITS = { traces: 50_000, linesPerTrace: 50_000, lines: 1_000_000 };
const LINES_SHOWN = 300;

function sessionOf(atMs: number, run: Run, event: NodeEvent & { type: "session" }): ReportSession {
  const { jobs: considered, ...session } = readSession(event);
  const predictedMeanMs = Math.round(meanMs(considered.map(({ predictedMs }) => predictedMs)));
  const jobs = considered.map(({ id, bytes, predictedMs }) => {
    const to = id.split("-")[1];
    return { id, to: to === "all" ? ("all" as const) : Number(to), bytes, predictedMs: Math.round(predictedMs) };
  });
  const known = session.method === "fifo" || jobs.length < 2;
  const fifo = known ? event.plan : isThisRelease(run) ? planSession(event.problem, "fifo") : null;
  const fifoMeanMs = fifo && Math.round(meanMs(fifo.predictedMs));
  const changed = session.order.some((job, place) => job !== (fifo?.order[place] ?? place));
  return { ...session, atMs, node: run.node, jobs, predictedMeanMs, fifoMeanMs, changed };
}

/** Keeps what the page draws. Of the time before the span it keeps only the latest state. */
class Collector {
  marks = 0;
  readonly frames: ReportFrame[] = [];
  readonly sessions: ReportSession[] = [];
  readonly signals: ReportSignal[] = [];
  /** What each node has queued, as far as its log shows. */
  private readonly pieces: Map<number, Set<string>> = new Map();
  private readonly links: Map<string, ReportLink> = new Map();
  private readonly routes: Map<string, ReportRoute> = new Map();
  private readonly nodes: Map<number, ReportNode> = new Map();
  private readonly tables: Map<number, Map<number, string>> = new Map();
  private readonly neighbours: Map<number, Map<number, NeighbourStatus>> = new Map();
  private readonly opened: Set<Run> = new Set();
  private readonly travel: Map<string, { a: number; b: number; totalMs: number; count: number }> = new Map();

  constructor(
    runs: readonly Run[],
    private readonly fromMs: number,
    private readonly profile: ModemProfile,
  ) {
    const endMs = spanOf(runs).untilMs;
    for (const run of runs) {
      const last = !runs.some((other) => other.node === run.node && startOf(other) > startOf(run));
      this.node(run.node).logged.push([startOf(run), last && endOf(run) > endMs - END_SLACK_MS ? endMs : endOf(run)]);
    }
  }

  take({ atMs, run, step }: Moment): void {
    if (!this.opened.has(run)) this.open(Math.max(startOf(run), this.fromMs), run);
    const shownMs = Math.max(atMs, this.fromMs);
    for (const output of step.outputs) {
      if (output.type === "queued" || output.type === "dequeued") this.queueChanged(shownMs, run.node, output);
      else if (output.type === "sharing") this.turns(shownMs, run, output.mode === "turns");
      else if (output.type === "signal" && atMs >= this.fromMs) {
        this.signals.push({ atMs, node: run.node, from: output.from, signal: output.signal });
        this.marks++;
      } else if (output.type === "routes") this.table(shownMs, run.node, output.routes);
      else if (output.type === "link") this.link(shownMs, run.node, output.neighbour);
      else if (output.type === "session" && atMs >= this.fromMs) {
        const session = sessionOf(atMs, run, output);
        this.sessions.push(session);
        this.marks += 1 + session.jobs.length;
      }
    }
  }

  settled(frame: Frame, air: Air): void {
    if (frame.atMs < this.fromMs || wasRefused(frame)) return;
    const airtimeMs = Math.round(frame.sent?.airtimeMs ?? this.profile.airtimeMs([frame.bytes]));
    const leadMs = frame.sent?.leadMs ?? 0;
    // From the start of this frame's sound at a node until its modem reports the packet.
    const latencyMs = Math.round(frame.sent?.latencyMs ?? airtimeMs) - leadMs;
    const hops = new Set(frame.messages.flatMap(({ via }) => (via === "all" ? [] : [via])));
    const lost = [...hops].flatMap((node): ReportFrame["lost"] => {
      const miss = air.miss(frame, node);
      if (miss === null || miss.cause === "unlogged") return [];
      const byOverlap = miss.cause === "collision" || miss.cause === "transmitting";
      return [[node, Math.round(air.arrivalMs(frame, node)) - latencyMs, missText(miss, node), byOverlap]];
    });
    this.node(frame.from);
    for (const { node, atMs } of frame.heard)
      if (frame.sent !== null) this.distance(frame.from, node, travelMsOf(frame, atMs));
    this.marks += 2 + frame.heard.length + frame.messages.length;
    this.frames.push({
      from: frame.from,
      atMs: frame.sent === null ? frame.atMs - latencyMs : frame.atMs + leadMs,
      airtimeMs,
      logged: frame.sent !== null,
      bytes: frame.bytes,
      acks: frame.acks,
      messages: frame.messages.map(({ id, via }) => ({ id, via })),
      heard: frame.heard.map(({ node, atMs }) => [node, atMs - latencyMs]),
      lost,
    });
  }

  finish(): Pick<ReportData, "nodes" | "links" | "routes"> {
    const [links, routes] = [[...this.links.values()], [...this.routes.values()]];
    for (const { node, id, travelMs } of links) if (travelMs !== null) this.distance(node, id, travelMs);
    const measured = [...this.travel.values()];
    const typicalMs = Math.max(1, ...measured.map(({ totalMs, count }) => totalMs / count));
    for (const { path } of routes) {
      for (const [hop, node] of path.slice(1).entries()) this.distance(path[hop], node, typicalMs, 1e-6);
    }
    for (const { from, heard } of this.frames) for (const [node] of heard) this.distance(from, node, typicalMs, 1e-6);
    const nodes = [...this.nodes.values()].sort((a, b) => a.id - b.id);
    const place = (id: number): number => nodes.findIndex((node) => node.id === id);
    const springs = [...this.travel.values()].map(({ a, b, totalMs, count }) => ({
      a: place(a),
      b: place(b),
      distance: totalMs / count,
      weight: 1,
    }));
    for (const [index, [x, y]] of drawingOf(nodes.length, springs).entries()) Object.assign(nodes[index], { x, y });
    const byTime = (a: { atMs: number }, b: { atMs: number }): number => a.atMs - b.atMs;
    this.frames.sort(byTime);
    return { nodes, links: links.sort(byTime), routes: routes.sort(byTime) };
  }

  private node(id: number): ReportNode {
    const node = this.nodes.get(id) ?? { id, x: 0, y: 0, logged: [], queue: [], turns: [] };
    this.nodes.set(id, node);
    return node;
  }

  /** A slight `weight` stands in for a link whose length nobody measured. */
  private distance(a: number, b: number, travelMs: number, weight: number = 1): void {
    if (a === b) return;
    const key = `${Math.min(a, b)}-${Math.max(a, b)}`;
    const pair = this.travel.get(key) ?? { a: this.node(a).id, b: this.node(b).id, totalMs: 0, count: 0 };
    pair.totalMs += weight * travelMs;
    pair.count += weight;
    this.travel.set(key, pair);
  }

  /** A node that starts again has forgotten its neighbours and routes; one whose log begins late already has some. */
  private open(atMs: number, run: Run): void {
    const { node, opening } = run;
    this.opened.add(run);
    this.table(atMs, node, opening?.routes ?? []);
    for (const link of this.neighbours.get(node)?.values() ?? []) this.link(atMs, node, { ...link, state: "down" });
    for (const neighbour of opening?.neighbours ?? []) this.link(atMs, node, neighbour);
    if (opening !== null) this.queue(atMs, node, opening.queue.length, this.pieces.get(node)?.size ?? 0);
    if (opening?.sharing.mode === "turns") this.turns(atMs, run, true);
  }

  private link(atMs: number, node: number, neighbour: NeighbourStatus): void {
    const { heardAgoS: _, ...link } = neighbour;
    this.node(link.id);
    this.neighbours.set(node, (this.neighbours.get(node) ?? new Map()).set(link.id, neighbour));
    this.links.set(`${atMs} ${node} ${link.id}`, { ...link, atMs, node });
    if (atMs > this.fromMs) this.marks++;
  }

  /** A stretch of turns lasts to the end of its run, unless the node says otherwise. */
  private turns(atMs: number, run: Run, begins: boolean): void {
    const { turns } = this.node(run.node);
    const open = turns.find(([, untilMs]) => untilMs > atMs);
    if (begins && open === undefined) turns.push([atMs, endOf(run)]);
    else if (!begins && open !== undefined) open[1] = atMs;
  }

  private queueChanged(atMs: number, node: number, event: NodeEvent & { type: "queued" | "dequeued" }): void {
    const pieces = this.pieces.get(node) ?? new Set<string>();
    this.pieces.set(node, pieces);
    pieces[event.type === "queued" ? "add" : "delete"](`${event.id}@${event.offset}`);
    if (event.queueLength === 0) pieces.clear();
    this.queue(atMs, node, event.queueLength, pieces.size);
  }

  private queue(atMs: number, id: number, messages: number, pieces: number): void {
    const { queue } = this.node(id);
    if (queue.at(-1)?.[0] === atMs) queue.pop();
    else this.marks++;
    queue.push([atMs, messages, Math.max(messages, pieces)]);
  }

  private table(atMs: number, node: number, routes: RouteStatus[]): void {
    const before = this.tables.get(node) ?? new Map<number, string>();
    const after = new Map(routes.map(({ to, path }) => [to, path.join()]));
    const lost = [...before.keys()].filter((to) => !after.has(to)).map((to) => ({ to, path: [] }));
    for (const { to, path } of [...routes.filter((route) => before.get(route.to) !== after.get(route.to)), ...lost]) {
      this.routes.set(`${atMs} ${node} ${to}`, { atMs, node, to, path });
      if (atMs > this.fromMs) this.marks++;
    }
    this.tables.set(node, after);
  }
}

/** `profile` gives the airtime of frames whose sender's log is absent. */
export function collect(survey: Survey, span: Span, profile: ModemProfile): Collected {
  const collector = new Collector(survey.runs, span.fromMs, profile);
  const incidents = new Incidents(survey.runs, span);
  const index = new TraceIndex(() => true, TRACE_LIMITS);
  const builder = new TraceBuilder(survey, index);
  const tracks = new Tracks(survey.contents);
  const air: Air = new Air(survey.runs, (frame) => {
    collector.settled(frame, air);
    builder.settled(frame, air);
  });
  let cutAtMs: number | null = null;
  for (const moment of readMoments(survey)) {
    if (moment.atMs > span.untilMs) break;
    if (collector.marks > MAX_MARKS || index.full) {
      cutAtMs = moment.atMs;
      break;
    }
    air.take(moment);
    collector.take(moment);
    incidents.take(moment);
    if (moment.atMs < span.fromMs) continue;
    builder.take(moment);
    tracks.take(moment);
  }
  air.finish();
  return {
    ...collector.finish(),
    fromMs: span.fromMs,
    untilMs: cutAtMs ?? span.untilMs,
    cutShort: cutAtMs !== null,
    frames: collector.frames,
    sessions: collector.sessions,
    signals: collector.signals,
    tracks: tracks.finish(),
    positionGaps: tracks.gaps(),
    stories: builder.finish().map((trace) => abridged(trace, LINES_SHOWN)),
    incidents: incidents.finish(),
  };
}
