import { InputError } from "../../../firmware-bridge/errors.js";
import { printable, table } from "../../text/printable.js";
import { Air } from "../fleet/air.js";
import { readMoments } from "../fleet/moments.js";
import type { Survey } from "../survey.js";
import { clockText, durationText } from "../words.js";
import { TraceBuilder } from "./builder.js";
import { abridged, followedText, headline, type Trace, WAIT_NAMES } from "./trace.js";
import { TraceIndex } from "./trace-index.js";

const EXAMPLES = 3;
const LINES_SHOWN = 2000;

/** The trace of each message that had this id: nearly always one. */
export function traceMessage(survey: Survey, id: string): Trace[] {
  const others = new Set<string>();
  const wanted = (other: string): boolean => {
    if (others.size < EXAMPLES) others.add(other);
    return other === id;
  };
  const builder = new TraceBuilder(
    survey,
    new TraceIndex(wanted, { traces: 20, linesPerTrace: 50_000, lines: 200_000 }),
  );
  const air: Air = new Air(survey.runs, (frame) => builder.settled(frame, air));
  for (const moment of readMoments(survey)) {
    air.take(moment);
    builder.take(moment);
  }
  air.finish();
  const traces = builder.finish();
  if (traces.length > 0) return traces;
  const examples = others.size > 0 ? `they have ${[...others].join(", ")} and so on` : "they have no message at all";
  throw new InputError(`these logs have no message ${id} (${examples}); give an id as \`seahop send\` printed it`);
}

export function traceText(whole: Trace): string {
  const trace = abridged(whole, LINES_SHOWN);
  const { queuedAtMs, topic, preview, followed, linesOmitted } = trace;
  const rows = trace.lines.map(({ atMs, node, kind, text }) => [
    clockText(atMs, true),
    queuedAtMs === null ? "" : `+${(Math.max(0, atMs - queuedAtMs) / 1000).toFixed(1)} s`,
    node,
    kind.replace("-", " "),
    text,
  ]);
  const waits = trace.waits.map(({ wait, ms }) => `${durationText(ms)} ${WAIT_NAMES[wait]}`);
  return [
    printable(`Message ${trace.id}: ${headline(trace)}`),
    ...(preview === null ? [] : [printable(`Payload${topic === null ? "" : ` on ${topic}`}: ${preview}`)]),
    ...(followed === null ? [] : [`${followedText(trace)} --json has all.`]),
    ...(waits.length > 0 ? [`Time went: ${waits.join(", ")}`] : []),
    "",
    table([["time", "age", "node", "what", ""], ...rows]),
    ...(linesOmitted > 0 ? [`${linesOmitted} lines are left out; --export jsonl has every event`] : []),
  ].join("\n");
}
