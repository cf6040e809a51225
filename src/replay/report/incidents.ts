import type { NodeInput } from "../../network/events.js";
import type { Moment } from "../fleet/moments.js";
import { endOf, type Run, type Span, startOf } from "../fleet/runs.js";
import type { Output } from "../log/entries.js";
import { gapText } from "../words.js";
import type { Incident } from "./data.js";

const MAX_INCIDENTS = 5000;
/** Repeats with less than this between them make one line. */
const REPEAT_WITHIN_MS = 600_000;

const REJECTIONS: Record<string, string> = {
  foreign: "heard a frame that is not seahop's",
  unauthentic: "heard a frame that it could not authenticate",
  replayed: "heard a replayed frame",
  "other-version": "heard a frame of another release",
};

function textOf(item: NodeInput | Output): string | undefined {
  switch (item.type) {
    case "port-closed":
      return `port closed: ${item.reason}`;
    case "modem-down":
      return `modem down: ${item.reason}`;
    case "noise":
      return "noise on the serial line";
    case "rejected":
      return REJECTIONS[item.reason];
    case "warning":
      return item.text;
    case "control":
      return `switched: ${Object.entries(item)
        .flatMap(([key, value]) => (key === "type" ? [] : `${key} ${value}`))
        .join(", ")}`;
    default:
      return undefined;
  }
}

/** What an operator would want to know of first: restarts, modem faults and warnings. */
export class Incidents {
  private readonly all: Incident[] = [];
  private readonly latest: Map<string, { incident: Incident; atMs: number }> = new Map();
  /** The modem outages that are going on. */
  private readonly down: Map<Run, { incident: Incident | undefined; atMs: number }> = new Map();

  constructor(
    runs: readonly Run[],
    private readonly span: Span,
  ) {
    const previous = new Map<number, Run>();
    for (const run of runs.toSorted((a, b) => startOf(a) - startOf(b))) {
      const before = previous.get(run.node);
      previous.set(run.node, run);
      if (before === undefined) continue;
      const how = before.stopped ? "stopped" : "log breaks off, as at a power cut or crash";
      const forMs = startOf(run) - endOf(before);
      this.add(endOf(before), run.node, `${how}; running again ${gapText(forMs)} later`, "restart", forMs);
    }
  }

  take({ atMs, run, step }: Moment): void {
    for (const item of [step.input, ...step.outputs]) {
      const goesDown = item.type === "port-closed" || item.type === "modem-down";
      const text = item.type === "modem-ready" && this.endOutage(run, atMs) ? "modem ready again" : textOf(item);
      if (text === undefined) continue;
      const incident = this.add(
        atMs,
        run.node,
        text,
        goesDown ? "modem" : item.type === "warning" ? "warning" : "note",
      );
      if (goesDown && !this.down.has(run)) this.down.set(run, { incident, atMs });
    }
  }

  finish(): Incident[] {
    for (const run of this.down.keys()) this.endOutage(run, Math.min(endOf(run), this.span.untilMs));
    return this.all.sort((a, b) => a.atMs - b.atMs);
  }

  private endOutage(run: Run, atMs: number): boolean {
    const outage = this.down.get(run);
    if (outage?.incident) outage.incident.forMs = Math.max(outage.incident.forMs, atMs - outage.atMs);
    return this.down.delete(run);
  }

  private add(
    atMs: number,
    node: number,
    text: string,
    kind: Incident["kind"],
    forMs: number = 0,
  ): Incident | undefined {
    if (atMs < this.span.fromMs || atMs > this.span.untilMs || this.all.length >= MAX_INCIDENTS) return undefined;
    const key = `${node} ${text}`;
    const last = this.latest.get(key);
    const incident =
      last !== undefined && atMs - last.atMs < REPEAT_WITHIN_MS
        ? last.incident
        : { atMs, node, text, kind, forMs, count: 0 };
    if (++incident.count === 1) this.all.push(incident);
    this.latest.set(key, { incident, atMs });
    return incident;
  }
}
