import { account } from "./account.js";
import type { Line, Trace } from "./trace.js";

export interface TraceLimits {
  traces: number;
  linesPerTrace: number;
  lines: number;
}

const CONTROLS_REMEMBERED = 20_000;

/** Holds the traces of the messages that `wanted` picks, within limits. */
export class TraceIndex {
  /** Whether a wanted message was left out for the limit. */
  full = false;
  private readonly traces: Trace[] = [];
  private readonly latest: Map<string, Trace> = new Map();
  private readonly controls: Set<string> = new Set();
  private lines = 0;

  constructor(
    private readonly wanted: (id: string) => boolean,
    private readonly limits: TraceLimits,
  ) {}

  find(id: string): Trace | undefined {
    return this.latest.get(id);
  }

  /** Ids come round again in a long log, so each queuing at the source begins a new trace. */
  traceOf(id: string, begins: boolean = false): Trace | undefined {
    const known = this.latest.get(id);
    if ((known !== undefined && !begins) || this.controls.has(id) || !this.wanted(id)) return known;
    if (this.traces.length >= this.limits.traces) {
      this.full = true;
      this.latest.delete(id);
      return undefined;
    }
    const [from, to] = id.split("-");
    const trace: Trace = {
      id,
      from: Number(from),
      to: to === "all" ? to : Number(to),
      recipients: null,
      bytes: null,
      priority: null,
      topic: null,
      preview: null,
      queuedAtMs: null,
      deliveredAtMs: null,
      deliveries: [],
      expiresAtMs: null,
      recalledAtMs: null,
      endedAtMs: null,
      transfer: null,
      outcome: "queued",
      followed: null,
      path: [],
      waits: [],
      lines: [],
      linesOmitted: 0,
    };
    this.traces.push(trace);
    this.latest.set(id, trace);
    return trace;
  }

  /** Receipts and notices take their ids from the same series as messages, and have no trace. */
  markControl(id: string, control: boolean): void {
    this.controls.delete(id);
    if (!control) return;
    this.latest.delete(id);
    this.controls.add(id);
    if (this.controls.size > CONTROLS_REMEMBERED) this.controls.delete(this.controls.values().next().value as string);
  }

  add(trace: Trace, line: Line): Line {
    const vital = line.kind === "delivered" || line.kind === "ended";
    if (vital || (trace.lines.length < this.limits.linesPerTrace && this.lines++ < this.limits.lines))
      trace.lines.push(line);
    else trace.linesOmitted++;
    return line;
  }

  /** `endMs` is where the logs end, and `logged` the nodes that have one. */
  close(endMs: number, logged: ReadonlySet<number>): Trace[] {
    for (const trace of this.traces) {
      trace.lines.sort((a, b) => a.atMs - b.atMs);
      Object.assign(trace, account(trace, endMs, logged));
    }
    return this.traces;
  }
}
