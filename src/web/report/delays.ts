import { delayOf, elapsedOf, type Trace, WAIT_NAMES, type Wait } from "../../replay/trace/trace.js";
import { countText, durationText, percentText } from "../../replay/words.js";
import { html, svg } from "../parts/dom.js";
import { card, legend, note } from "../parts/widgets.js";
import { roundStepMs } from "./view.js";

const [WIDTH, HEIGHT, TOP, BOTTOM, SIDE] = [440, 140, 32, 18, 14];
const MAX_BARS = 30;

/** Of the messages seen both to leave and to arrive, shortest first. */
export function delaysOf(traces: Trace[]): number[] {
  return traces.flatMap((trace) => delayOf(trace) ?? []).sort((a, b) => a - b);
}

export function percentile(sorted: number[], share: number): number {
  return sorted[Math.max(0, Math.ceil(share * sorted.length) - 1)];
}

function histogram(delays: number[]): SVGElement {
  // A few stragglers share the last bar, so that they do not squeeze the rest into the first.
  const rangeMs = Math.min(percentile(delays, 1), 1.5 * percentile(delays, 0.95)) + 1;
  const stepMs = roundStepMs(rangeMs / MAX_BARS);
  const counts = new Array<number>(Math.ceil(rangeMs / stepMs)).fill(0);
  for (const delayMs of delays) counts[Math.min(counts.length - 1, Math.floor(delayMs / stepMs))]++;
  const x = (ms: number): number => SIDE + (ms / stepMs / counts.length) * (WIDTH - 2 * SIDE);
  const base = HEIGHT - BOTTOM;
  const picture = svg("svg", {
    class: "histogram",
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    role: "img",
    "aria-label": "Delivery times",
  });
  for (const [bar, count] of counts.entries()) {
    const height = count === 0 ? 0 : Math.max(1.5, (count / Math.max(...counts)) * (base - TOP));
    const upTo = bar === counts.length - 1 ? "and over" : `to ${durationText((bar + 1) * stepMs)}`;
    const title = svg("title", {}, `${countText(count, "message")}: ${durationText(bar * stepMs)} ${upTo}`);
    picture.append(svg("rect", { x: x(bar * stepMs), y: base - height, width: x(stepMs) - SIDE - 1.5, height }, title));
  }
  const tickMs = roundStepMs((counts.length * stepMs) / 6);
  for (let ms = 0; x(ms) < WIDTH - 2 * SIDE; ms += tickMs) {
    picture.append(
      svg("text", { class: "tick", x: x(ms), y: HEIGHT - 4 }, ms === 0 ? "0" : durationText(ms).replace(".0", "")),
    );
  }
  for (const [row, [name, share]] of (
    [
      ["median", 0.5],
      ["95 % within", 0.95],
    ] as const
  ).entries()) {
    const [at, y] = [x(percentile(delays, share)), 10 + row * 14];
    const side = at > WIDTH * 0.7 ? { x: at - 4, "text-anchor": "end" } : { x: at + 4, "text-anchor": "start" };
    picture.append(
      svg("line", { x1: at, x2: at, y1: y - 8, y2: base }),
      svg("text", { ...side, y }, `${name} ${durationText(percentile(delays, share))}`),
    );
  }
  return picture;
}

/** One bar, cut by what the time was spent on. */
export function waitsBar(waits: Trace["waits"], amount: (ms: number) => string): HTMLElement {
  const parts = waits.map(({ wait, ms }) => {
    const part = html("i", { class: `wait-${wait}`, title: `${amount(ms)} ${WAIT_NAMES[wait]}` });
    part.style.flexGrow = String(ms);
    return part;
  });
  const keys = waits.map(({ wait, ms }): [string, string] => [`wait-${wait}`, `${amount(ms)} ${WAIT_NAMES[wait]}`]);
  return html("div", { class: "waits" }, html("div", { class: "stack" }, ...parts), legend(...keys));
}

/** All that one end's log can time. */
function handoversCard(traces: Trace[]): HTMLElement {
  const times = traces.flatMap(({ queuedAtMs, from, lines }) => {
    const ack = lines.find(({ kind, node }) => kind === "acknowledged" && node === from);
    return ack === undefined || queuedAtMs === null ? [] : [ack.atMs - queuedAtMs];
  });
  const why = note("These logs show no message both leave and arrive. Delivery times need the logs of both ends.");
  if (times.length === 0) return card("delays", "Delivery times", [], why);
  return card("delays", "Time until the first hop's ack", [], histogram(times.sort((a, b) => a - b)), why);
}

/** The histogram holds only what arrived, and must not hide a message that has waited longer still. */
function stillOpenText(traces: Trace[], longestMs: number): string {
  const ages = traces
    .map((trace) => (trace.outcome === "queued" ? (elapsedOf(trace) ?? 0) : 0))
    .filter((ms) => ms > longestMs);
  if (ages.length === 0) return "";
  return `, but ${ages.length} not delivered after ${ages.length > 1 ? "up to " : ""}${durationText(ages.reduce((a, b) => Math.max(a, b)))}`;
}

export function delaysCard(traces: Trace[]): HTMLElement {
  const delays = delaysOf(traces);
  if (delays.length === 0) return handoversCard(traces);
  const totals = new Map<Wait, number>();
  for (const { wait, ms } of traces.flatMap((trace) => (delayOf(trace) === null ? [] : trace.waits))) {
    totals.set(wait, (totals.get(wait) ?? 0) + ms);
  }
  const allMs = [...totals.values()].reduce((total, ms) => total + ms, 0);
  const waits = [...totals]
    .map(([wait, ms]) => ({ wait, ms }))
    .filter(({ ms }) => ms >= allMs / 200)
    .sort((a, b) => b.ms - a.ms);
  const spent =
    waits.length === 0 ? [] : [html("h3", {}, "Where the time went"), waitsBar(waits, (ms) => percentText(ms / allMs))];
  return card(
    "delays",
    "Delivery times",
    [`longest ${durationText(percentile(delays, 1))}${stillOpenText(traces, percentile(delays, 1))}`],
    histogram(delays),
    ...spent,
  );
}
