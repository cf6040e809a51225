import { previewOf } from "../../agent/fleet/preview.js";
import { PRIORITIES } from "../../network/config.js";
import type { HoldReason, NodeEvent } from "../../network/events.js";
import type { Destination } from "../../network/message.js";
import type { Air, Frame } from "../fleet/air.js";
import type { Moment } from "../fleet/moments.js";
import { END_SLACK_MS, endOf, type Run, startOf } from "../fleet/runs.js";
import { readSession, type Session } from "../log/session.js";
import type { Survey } from "../survey.js";
import { countText, durationText, gapText } from "../words.js";
import { holdText, missText, nameOf, passedOver } from "./reasons.js";
import { concerns, type Line, type Trace, type Wait } from "./trace.js";
import type { TraceIndex } from "./trace-index.js";

type Event<Type extends NodeEvent["type"]> = NodeEvent & { type: Type };

/** Agents that were stopped within this time of the last log's end were stopped with the rest of the fleet. */
const STOPPED_TOGETHER_MS = 30_000;

/** A message or fragment in a node's queue. */
interface Waiting {
  trace: Trace;
  offset: number | null;
  bytes?: number;
  /** What it waits for just now. */
  wait?: Wait;
  /** Sent, and its ack still awaited. */
  inFlight: boolean;
  held: HoldReason | null;
  /** The line for the present string of sessions that have gone without it. */
  passed: { line: Line; text: string; sessions: number } | null;
}

interface NodeView {
  id: number;
  run: Run;
  holds: Map<Destination | null, HoldReason>;
  waiting: Map<string, Waiting>;
  nextHops: Map<number, number>;
  neighbours: Set<number>;
  /** It sends in slots, fixed or self-arranged. */
  takesTurns: boolean;
  /** The messages of which this step has cut a piece. The parts are queued again, and are not new. */
  cut: Set<string>;
}

/** How a node stands where its log begins. */
function openingOf(run: Run): Omit<NodeView, "id" | "waiting"> {
  const { routes = [], neighbours = [] } = run.opening ?? {};
  return {
    run,
    holds: new Map(),
    cut: new Set(),
    nextHops: new Map(routes.map(({ to, via }) => [to, via])),
    neighbours: new Set(neighbours.flatMap(({ id, state }) => (state === "up" ? [id] : []))),
    takesTurns: run.config.access === "tdma",
  };
}

function channelWait({ takesTurns }: NodeView): Wait {
  return takesTurns ? "turn" : "channel";
}

/** Writes messages' traces into an index, from a fleet's steps in order of time. */
export class TraceBuilder {
  /** By directory too, since two vehicles may have been given one id. */
  private readonly nodes: Map<string, NodeView> = new Map();
  private nowMs = 0;

  constructor(
    private readonly survey: Survey,
    private readonly index: TraceIndex,
  ) {}

  take(moment: Moment): void {
    this.nowMs = moment.atMs;
    const node = this.viewOf(moment.run);
    const { input, outputs } = moment.step;
    node.cut.clear();
    if (input.type === "cancel" && input.recall) this.recall(node, input.id);
    for (const output of outputs) {
      if (output.type === "queued") this.queued(node, output, moment);
      else if (output.type === "held") this.held(node, output);
      else if (output.type === "session") this.session(node, readSession(output));
      else if (output.type === "transmitted") this.transmitted(node, output);
      else if (output.type === "modem-refused" || output.type === "modem-down") this.grounded(node);
      else if (output.type === "unacknowledged") this.unacknowledged(node, output);
      else if (output.type === "dequeued") this.dequeued(node, output);
      else if (output.type === "delivered") this.delivered(node, output, moment);
      else if (output.type === "state") this.state(node, output);
      else if (output.type === "confirmed") this.confirmed(node, output);
      else if (output.type === "recalled")
        this.remark(node, output.id, "the recall arrives, but this node has the message already");
      else if (output.type === "sharing") this.sharing(node, output.mode !== "contention");
      else if (output.type === "routes") node.nextHops = new Map(output.routes.map(({ to, via }) => [to, via]));
      else if (output.type === "link")
        node.neighbours[output.neighbour.state === "up" ? "add" : "delete"](output.neighbour.id);
    }
  }

  /** Tells what became of a frame, once every log has had its say. */
  settled(frame: Frame, air: Air): void {
    for (const { id, offset, via, bytes, blind } of frame.messages) {
      const trace = this.index.find(id);
      if (trace === undefined) continue;
      const miss = via === "all" ? null : air.miss(frame, via);
      const lost = miss !== null && miss.cause !== "unlogged";
      const hearers = frame.heard.map((hearer) => hearer.node).sort((a, b) => a - b);
      const heard = hearers.length > 0 ? `; heard by ${hearers.join(", ")}` : "";
      const untold = miss?.cause === "unlogged" && via !== "all" ? `; ${missText(miss, via)}` : "";
      const text = `to ${blind ? "anyone, without a route" : nameOf(via)}, ${bytes} of the frame's ${countText(frame.bytes, "byte")}${heard}${untold}`;
      const at = { atMs: frame.atMs - (frame.sent === null ? 1 : 0), node: frame.from, offset, bytes };
      this.index.add(trace, {
        ...at,
        kind: "sent",
        text,
        peer: via,
        heard: hearers,
        wait: blind ? undefined : lost ? "retry" : miss === null ? "transit" : "unlogged",
      });
      for (const node of via === "all" ? this.lacking(trace, frame) : [via]) {
        const why = air.miss(frame, node);
        if (why === null || why.cause === "unlogged") continue;
        this.index.add(trace, { ...at, atMs: air.arrivalMs(frame, node), kind: "lost", text: missText(why, node) });
      }
    }
  }

  finish(): Trace[] {
    for (const { id, run, waiting } of this.nodes.values()) {
      // The last piece to be passed on is not the whole message.
      for (const { trace, offset } of waiting.values())
        if (offset !== null && trace.outcome === "forwarded") trace.outcome = "queued";
      if (endOf(run) > this.nowMs - (run.stopped ? STOPPED_TOGETHER_MS : END_SLACK_MS)) continue;
      const text = `the log ${run.stopped ? "stops" : "breaks off"} for good, with the message still in this queue`;
      for (const { trace, offset, bytes } of waiting.values()) {
        this.index.add(trace, { atMs: endOf(run), node: id, offset, bytes, kind: "held", text, wait: "stopped" });
      }
    }
    return this.index.close(this.nowMs, new Set(this.survey.runs.map((run) => run.node)));
  }

  /** The sender's neighbours that a broadcast had not reached before this frame. */
  private lacking({ from, recipients, deliveries }: Trace, frame: Frame): number[] {
    const neighbours = [...this.nodes.values()].flatMap((node) => (node.id === frame.from ? [...node.neighbours] : []));
    const had = (id: number): boolean =>
      id === from || deliveries.some(({ node, atMs }) => node === id && atMs <= frame.atMs);
    return neighbours.filter((id) => !had(id) && (recipients?.includes(id) ?? true));
  }

  private viewOf(run: Run): NodeView {
    const key = `${run.source} ${run.node}`;
    const node = this.nodes.get(key) ?? { id: run.node, waiting: new Map(), ...openingOf(run) };
    this.nodes.set(key, node);
    if (node.run === run) return node;
    const stoppedAtMs = endOf(node.run);
    const text = `the log ${node.run.stopped ? "stops" : "breaks off"} for ${gapText(startOf(run) - stoppedAtMs)}`;
    Object.assign(node, openingOf(run));
    for (const waiting of node.waiting.values()) {
      const { trace, offset, bytes } = waiting;
      this.index.add(trace, { atMs: stoppedAtMs, node: node.id, offset, bytes, kind: "held", text, wait: "stopped" });
      this.addLine(node, waiting, { kind: "restarted", text: "the node starts again", wait: channelWait(node) });
      Object.assign(waiting, { inFlight: false, held: null, passed: null });
    }
    return node;
  }

  private addLine(
    node: NodeView,
    about: Pick<Waiting, "trace" | "offset" | "bytes" | "wait">,
    what: Omit<Line, "atMs" | "node" | "offset">,
  ): Line {
    const { trace, offset, bytes } = about;
    about.wait = what.wait ?? about.wait;
    return this.index.add(trace, { atMs: this.nowMs, node: node.id, offset, bytes, ...what });
  }

  private remark(node: NodeView, id: string, text: string): void {
    const trace = this.index.find(id);
    if (trace !== undefined) this.addLine(node, { trace, offset: null }, { kind: "state", text });
  }

  private confirmed(node: NodeView, { id, by, has }: Event<"confirmed">): void {
    const news = `the sender learns that node ${by} ${has ? "has it" : "will not get it"}`;
    const known = this.index.find(id)?.lines.some(({ text }) => text === news);
    this.remark(node, id, known ? `node ${by} answers the recall, which came too late` : news);
  }

  private recall(node: NodeView, id: string): void {
    const trace = this.index.find(id);
    if (trace !== undefined) trace.recalledAtMs ??= this.nowMs;
    this.remark(node, id, "the sender recalls it");
  }

  private sharing(node: NodeView, takesTurns: boolean): void {
    const before = channelWait(node);
    node.takesTurns = takesTurns;
    if (before === channelWait(node)) return;
    const text = takesTurns ? "the fleet begins to take turns" : "the fleet stops taking turns";
    for (const waiting of node.waiting.values()) {
      if (waiting.wait === before) this.addLine(node, waiting, { kind: "state", text, wait: channelWait(node) });
    }
  }

  /** A message that was queued before the log begins is picked up where it is first mentioned. */
  private waitingAt(node: NodeView, { id, offset }: { id: string; offset: number | null }): Waiting | undefined {
    const trace = this.index.traceOf(id);
    if (trace === undefined) return undefined;
    const key = `${id}@${offset}`;
    const known = node.waiting.get(key);
    if (known?.trace === trace) return known;
    const waiting: Waiting = { trace, offset, inFlight: false, held: null, passed: null };
    node.waiting.set(key, waiting);
    return waiting;
  }

  private queued(node: NodeView, event: Event<"queued">, moment: Moment): void {
    const { input } = moment.step;
    this.index.markControl(event.id, event.control);
    const known = this.index.find(event.id);
    const own = input.type === "send" && !node.cut.has(event.id);
    const trace = this.index.traceOf(event.id, own && known !== undefined && known.queuedAtMs !== this.nowMs);
    const waiting = this.waitingAt(node, event);
    if (trace === undefined || waiting === undefined) return;
    trace.priority = event.priority;
    if (trace.outcome === "forwarded") trace.outcome = "queued";
    if (own) {
      const { payload, to } = input.request;
      const content = this.survey.contents.of(input.request, moment);
      Object.assign(trace, {
        queuedAtMs: this.nowMs,
        bytes: payload.length,
        topic: content.topic,
        preview: previewOf(content),
      });
      Object.assign(trace, { expiresAtMs: this.nowMs + event.ttlS * 1000, recipients: Array.isArray(to) ? to : null });
    }
    waiting.bytes = event.bytes;
    const behind = `${countText(event.queueLength, "message")} in the queue`;
    const options =
      event.offset === null && event.bytes > (trace.bytes ?? event.bytes) ? " with topic and options," : "";
    const text =
      event.from === null
        ? `${countText(event.bytes, "byte")}${options} for ${nameOf(event.to)}, lifetime ${durationText(event.ttlS * 1000)}; ${behind}`
        : `taken from node ${event.from} to pass on; ${behind}`;
    this.addLine(node, waiting, {
      kind: event.from === null ? "queued" : "relayed",
      text,
      peer: event.from ?? undefined,
      wait: channelWait(node),
    });
    this.applyHold(node, waiting);
  }

  private held(node: NodeView, { to, reason }: Event<"held">): void {
    if (reason === null) node.holds.delete(to);
    else node.holds.set(to, reason);
    for (const waiting of node.waiting.values()) if (!waiting.inFlight) this.applyHold(node, waiting);
  }

  private applyHold(node: NodeView, waiting: Waiting): void {
    const { to } = waiting.trace;
    const reason = node.holds.get(null) ?? node.holds.get(to) ?? null;
    if (reason === waiting.held) return;
    waiting.held = reason;
    waiting.passed = null;
    if (reason === null) this.addLine(node, waiting, { kind: "released", text: "free to go", wait: channelWait(node) });
    else this.addLine(node, waiting, { kind: "held", text: holdText(reason, to), wait: reason });
  }

  private session(node: NodeView, session: Session): void {
    const taken = session.frames.flat();
    const jobs = new Map(session.jobs.map((job, index) => [this.waitingAt(node, job), index]));
    const nextHopOf = (id: string): number | undefined => node.nextHops.get(Number(id.split("-")[1]));
    for (const waiting of session.backlog === 0 ? jobs.keys() : node.waiting.values()) {
      const job = jobs.get(waiting) ?? -1;
      if (waiting === undefined || taken.includes(job)) continue;
      if (job < 0 && (waiting.inFlight || waiting.held !== null)) continue;
      const { id, priority } = waiting.trace;
      const rank = session.jobs[job]?.rank ?? PRIORITIES.indexOf(priority ?? "urgent");
      const [wait, why] = passedOver(session, { id, rank, job }, nextHopOf);
      const place = job < 0 ? "" : `placed ${session.order.indexOf(job) + 1} of ${session.order.length}; `;
      this.passOver(node, waiting, wait, place + why);
    }
  }

  private passOver(node: NodeView, waiting: Waiting, wait: Wait, text: string): void {
    const { passed } = waiting;
    if (passed?.line.wait === wait) {
      passed.line.text = `by ${++passed.sessions} sessions in a row; in the first, ${passed.text}`;
      return;
    }
    const line = this.addLine(node, waiting, { kind: "passed-over", text, wait });
    waiting.passed = { line, text, sessions: 1 };
  }

  private transmitted(node: NodeView, event: Event<"transmitted">): void {
    for (const carried of event.messages) {
      const waiting = this.waitingAt(node, carried);
      if (waiting !== undefined && !carried.blind)
        Object.assign(waiting, { inFlight: true, held: null, passed: null, wait: "transit", bytes: carried.bytes });
    }
  }

  /** What the modem did not send goes back in the queue without an event of its own. */
  private grounded(node: NodeView): void {
    for (const waiting of node.waiting.values()) waiting.inFlight = false;
  }

  private unacknowledged(node: NodeView, event: Event<"unacknowledged">): void {
    const waiting = this.waitingAt(node, event);
    if (waiting === undefined) return;
    waiting.inFlight = false;
    this.addLine(node, waiting, { kind: "retry", text: `no ack from ${nameOf(event.via)} for try ${event.attempt}` });
    this.applyHold(node, waiting);
  }

  private dequeued(node: NodeView, event: Event<"dequeued">): void {
    const waiting = this.waitingAt(node, event);
    node.waiting.delete(`${event.id}@${event.offset}`);
    if (event.why === "cut") node.cut.add(event.id);
    if (waiting === undefined || event.why === "cut") return;
    const { trace } = waiting;
    const passedOn = event.why === "acknowledged" || event.why === "sent";
    // A stale copy may expire behind one that got through, so only a message's own fate ends its trace.
    const overtaken = trace.lines.findLast((line) => line.kind === "relayed" && concerns(line, event.offset));
    const foremost = trace.deliveredAtMs === null && (overtaken?.node ?? node.id) === node.id;
    if (foremost) trace.outcome = passedOn ? "forwarded" : event.why;
    if (event.why === "acknowledged" && event.via === null)
      this.addLine(node, waiting, { kind: "state", text: "every neighbour in reach has it", wait: "out-of-reach" });
    else if (event.why === "acknowledged")
      this.addLine(node, waiting, { kind: "acknowledged", text: `by ${nameOf(event.via)}` });
    else if (!passedOn)
      this.addLine(node, waiting, {
        kind: foremost ? "ended" : "state",
        text: `${foremost ? "it" : "a copy that was left behind"} ${event.why === "expired" ? "expired" : `was ${event.why}`}`,
      });
  }

  private delivered(node: NodeView, { message, via }: Event<"delivered">, moment: Moment): void {
    const trace = this.index.traceOf(message.id);
    if (trace === undefined) return;
    const { payload, priority } = message;
    const content = this.survey.contents.of(message, moment);
    Object.assign(trace, {
      bytes: payload.length,
      topic: content.topic,
      priority,
      preview: previewOf(content),
      outcome: "delivered",
    });
    trace.deliveredAtMs ??= this.nowMs;
    trace.deliveries.push({ node: node.id, atMs: this.nowMs });
    this.addLine(
      node,
      { trace, offset: null },
      { kind: "delivered", peer: via, text: `to the inbox, from node ${via}` },
    );
  }

  private state(node: NodeView, { id, state, reason }: Event<"state">): void {
    const trace = state === "queued" ? undefined : this.index.traceOf(id);
    if (trace === undefined) return;
    // Without the destination's log, its sender's word is all there is.
    if (state === "delivered" || (trace.deliveredAtMs === null && trace.outcome === "forwarded")) trace.outcome = state;
    this.addLine(node, { trace, offset: null }, { kind: "state", text: `the sender reads "${state}": ${reason}` });
  }
}
