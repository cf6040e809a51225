import type { NodeInput } from "../../network/events.js";
import type { Moment } from "../fleet/moments.js";
import { endOf, type Run, type Span, startOf } from "../fleet/runs.js";
import type { Output } from "../log/entries.js";
import { durationText } from "../words.js";
import type { Incident } from "./data.js";

const MAX_INCIDENTS = 5000;
/** Repeats with less than this between them make one line. */
const REPEAT_WITHIN_MS = 600_000;

const REJECTIONS: Record<string, string> = {
  foreign: "heard a frame that is not seahop's",
  unauthentic: "heard a frame that it could not authenticate",
  replayed: "heard a replayed frame",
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
  private readonly down: Set<Run> = new Set();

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
      this.add(endOf(before), run.node, `${how}; running again ${durationText(startOf(run) - endOf(before))} later`);
    }
  }

  take({ atMs, run, step }: Moment): void {
    for (const item of [step.input, ...step.outputs]) {
      if (item.type === "port-closed" || item.type === "modem-down") this.down.add(run);
      const text = item.type === "modem-ready" && this.down.delete(run) ? "modem ready again" : textOf(item);
      if (text !== undefined) this.add(atMs, run.node, text);
    }
  }

  finish(): Incident[] {
    return this.all.sort((a, b) => a.atMs - b.atMs);
  }

  private add(atMs: number, node: number, text: string): void {
    if (atMs < this.span.fromMs || atMs > this.span.untilMs || this.all.length >= MAX_INCIDENTS) return;
    const key = `${node} ${text}`;
    const last = this.latest.get(key);
    const incident =
      last !== undefined && atMs - last.atMs < REPEAT_WITHIN_MS ? last.incident : { atMs, node, text, count: 0 };
    if (++incident.count === 1) this.all.push(incident);
    this.latest.set(key, { incident, atMs });
  }
}
