import type { HoldReason, NodeEvent } from "../../network/events.js";
import type { Destination } from "../../network/message.js";
import type { Air, Frame } from "../fleet/air.js";
import type { Moment } from "../fleet/moments.js";
import { END_SLACK_MS, endOf, type Run, startOf } from "../fleet/runs.js";
import { readSession, type Session } from "../log/session.js";
import { countText, durationText } from "../words.js";
import { holdText, missText, nameOf, notConsideredText, passedOverText, previewOf } from "./reasons.js";
import type { Line, Trace, Wait } from "./trace.js";
import type { TraceIndex } from "./trace-index.js";

type Event<Type extends NodeEvent["type"]> = NodeEvent & { type: Type };

/** A message or fragment in a node's queue. */
interface Waiting {
  trace: Trace;
  offset: number | null;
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
}

/** Writes messages' traces into an index, from a fleet's steps in order of time. */
export class TraceBuilder {
  /** By directory too, since two vehicles may have been given one id. */
  private readonly nodes: Map<string, NodeView> = new Map();
  private nowMs = 0;

  constructor(private readonly index: TraceIndex) {}

  take(moment: Moment): void {
    this.nowMs = moment.atMs;
    const node = this.viewOf(moment.run);
    for (const output of moment.step.outputs) {
      if (output.type === "queued") this.queued(node, output, moment);
      else if (output.type === "held") this.held(node, output);
      else if (output.type === "session") this.session(node, readSession(output));
      else if (output.type === "transmitted") this.transmitted(node, output);
      else if (output.type === "modem-refused" || output.type === "modem-down") this.grounded(node);
      else if (output.type === "unacknowledged") this.unacknowledged(node, output);
      else if (output.type === "dequeued") this.dequeued(node, output);
      else if (output.type === "delivered") this.delivered(node, output);
      else if (output.type === "state") this.state(node, output);
    }
  }

  /** Tells what became of a frame, once every log has had its say. */
  settled(frame: Frame, air: Air): void {
    for (const { id, offset, via, bytes } of frame.messages) {
      const trace = this.index.find(id);
      if (trace === undefined) continue;
      const miss = via === "all" ? null : air.miss(frame, via);
      const lost = miss !== null && miss.cause !== "unlogged";
      const hearers = frame.heard.map((hearer) => hearer.node).sort((a, b) => a - b);
      const heard = hearers.length > 0 ? `; heard by ${hearers.join(", ")}` : "";
      const untold = miss?.cause === "unlogged" && via !== "all" ? `; ${missText(miss, via)}` : "";
      const text = `to ${nameOf(via)}, ${bytes} of the frame's ${countText(frame.bytes, "byte")}${heard}${untold}`;
      const at = { atMs: frame.atMs - (frame.sent === null ? 1 : 0), node: frame.from, offset };
      this.index.add(trace, {
        ...at,
        kind: "sent",
        text,
        peer: via,
        wait: lost ? "retry" : miss === null ? "transit" : "unlogged",
      });
      if (!lost || via === "all") continue;
      this.index.add(trace, { ...at, atMs: air.arrivalMs(frame, via), kind: "lost", text: missText(miss, via) });
    }
  }

  finish(): Trace[] {
    for (const { id, run, waiting } of this.nodes.values()) {
      if (endOf(run) > this.nowMs - END_SLACK_MS) continue;
      const text = `the log ${run.stopped ? "stops" : "breaks off"} for good, with the message still in this queue`;
      for (const { trace, offset } of waiting.values()) {
        this.index.add(trace, { atMs: endOf(run), node: id, offset, kind: "held", text, wait: "stopped" });
      }
    }
    return this.index.close(this.nowMs);
  }

  private viewOf(run: Run): NodeView {
    const key = `${run.source} ${run.node}`;
    const node = this.nodes.get(key) ?? { id: run.node, run, holds: new Map(), waiting: new Map() };
    this.nodes.set(key, node);
    if (node.run === run) return node;
    const stoppedAtMs = endOf(node.run);
    const text = `the log ${node.run.stopped ? "stops" : "breaks off"} for ${durationText(startOf(run) - stoppedAtMs)}`;
    for (const waiting of node.waiting.values()) {
      const { trace, offset } = waiting;
      this.index.add(trace, { atMs: stoppedAtMs, node: node.id, offset, kind: "held", text, wait: "stopped" });
      this.addLine(node, waiting, { kind: "restarted", text: "the node starts again", wait: "channel" });
      Object.assign(waiting, { inFlight: false, held: null, passed: null });
    }
    node.run = run;
    node.holds.clear();
    return node;
  }

  private addLine(
    node: NodeView,
    about: Pick<Waiting, "trace" | "offset">,
    what: Omit<Line, "atMs" | "node" | "offset">,
  ): Line {
    return this.index.add(about.trace, { atMs: this.nowMs, node: node.id, offset: about.offset, ...what });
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

  private queued(node: NodeView, event: Event<"queued">, { step: { input } }: Moment): void {
    this.index.markControl(event.id, event.control);
    const known = this.index.find(event.id);
    const own = input.type === "send";
    const trace = this.index.traceOf(event.id, own && known !== undefined && known.queuedAtMs !== this.nowMs);
    const waiting = this.waitingAt(node, event);
    if (trace === undefined || waiting === undefined) return;
    trace.priority = event.priority;
    if (trace.outcome === "forwarded") trace.outcome = "queued";
    if (own) {
      const { payload, topic } = input.request;
      Object.assign(trace, { queuedAtMs: this.nowMs, bytes: payload.length, topic: topic ?? null });
      trace.preview = previewOf(input.request);
    }
    const behind = `${countText(event.queueLength, "message")} in the queue`;
    const text =
      event.from === null
        ? `${countText(event.bytes, "byte")} for ${nameOf(event.to)}, lifetime ${durationText(event.ttlS * 1000)}; ${behind}`
        : `taken from node ${event.from} to pass on; ${behind}`;
    this.addLine(node, waiting, {
      kind: event.from === null ? "queued" : "relayed",
      text,
      peer: event.from ?? undefined,
      wait: "channel",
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
    if (reason === null) this.addLine(node, waiting, { kind: "released", text: "free to go", wait: "channel" });
    else this.addLine(node, waiting, { kind: "held", text: holdText(reason, to), wait: reason });
  }

  private session(node: NodeView, session: Session): void {
    const taken = session.frames.flat();
    const [first, ...others] = new Set(taken.map((job) => session.jobs[job].id));
    const waitOf = ({ trace }: Waiting): Wait =>
      others.length === 0 && first === trace.id ? "own-fragments" : "passed-over";
    const considered = new Set<Waiting>();
    for (const [index, job] of session.jobs.entries()) {
      const waiting = this.waitingAt(node, job);
      if (waiting === undefined) continue;
      considered.add(waiting);
      if (!taken.includes(index)) this.passOver(node, waiting, waitOf(waiting), () => passedOverText(session, index));
    }
    if (session.backlog === 0) return;
    for (const waiting of node.waiting.values()) {
      if (considered.has(waiting) || waiting.inFlight || waiting.held !== null) continue;
      this.passOver(node, waiting, waitOf(waiting), () => notConsideredText(session));
    }
  }

  private passOver(node: NodeView, waiting: Waiting, wait: Wait, why: () => string): void {
    const { passed } = waiting;
    if (passed?.line.wait === wait) {
      passed.line.text = `by ${++passed.sessions} sessions in a row; in the first, ${passed.text}`;
      return;
    }
    const text = why();
    const line = this.addLine(node, waiting, { kind: "passed-over", text, wait });
    waiting.passed = { line, text, sessions: 1 };
  }

  private transmitted(node: NodeView, event: Event<"transmitted">): void {
    for (const carried of event.messages) {
      const waiting = this.waitingAt(node, carried);
      if (waiting !== undefined) Object.assign(waiting, { inFlight: true, held: null, passed: null });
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
    if (waiting === undefined) return;
    const { trace } = waiting;
    const passedOn = event.why === "acknowledged" || event.why === "sent";
    // A stale copy may expire behind one that got through, so only a message's own fate ends its trace.
    const overtaken = trace.lines.findLast((line) => line.kind === "relayed" && line.offset === event.offset);
    const foremost = trace.deliveredAtMs === null && (overtaken?.node ?? node.id) === node.id;
    if (foremost) trace.outcome = passedOn ? "forwarded" : event.why;
    if (event.why === "acknowledged" && event.via === null)
      this.addLine(node, waiting, { kind: "state", text: "every neighbour in reach has it" });
    else if (event.why === "acknowledged")
      this.addLine(node, waiting, { kind: "acknowledged", text: `by ${nameOf(event.via)}` });
    else if (!passedOn)
      this.addLine(node, waiting, {
        kind: foremost ? "ended" : "state",
        text: `${foremost ? "it" : "a copy that was left behind"} ${event.why === "expired" ? "expired" : `was ${event.why}`}`,
      });
  }

  private delivered(node: NodeView, { message, via }: Event<"delivered">): void {
    const trace = this.index.traceOf(message.id);
    if (trace === undefined) return;
    const { payload, topic, priority } = message;
    Object.assign(trace, {
      bytes: payload.length,
      topic,
      priority,
      preview: previewOf(message),
      outcome: "delivered",
    });
    trace.deliveredAtMs ??= this.nowMs;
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
