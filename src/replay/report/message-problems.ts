import { elapsedOf, isWithdrawn, progressText, type Trace, WAIT_NAMES, type Wait } from "../trace/trace.js";
import { countText, durationText, listText, sizeText } from "../words.js";
import type { Collected } from "./collect.js";
import type { Problem } from "./data.js";

export type Found = Omit<Problem, "story"> & { forMs: number; trace?: Trace };
export type Namer = (id: number | "all") => string;

/** A message that is younger than this where the logs end is simply on its way. */
const GRACE_MS = 120_000;
/** A node that ran for less than this while a broadcast was on offer had little chance to get it. */
const CHANCE_MS = 60_000;
const SLOW_MS = 600_000;
const QUOTED_CHARACTERS = 32;

function subject({ id, priority, preview, topic, from, transfer }: Trace, nameOf: Namer): string {
  const short =
    transfer === null && preview !== null && preview.length <= QUOTED_CHARACTERS && !preview.startsWith("0x");
  const label = short ? preview : topic;
  return `${priority === "urgent" ? "urgent " : ""}message ${label === null ? id : `“\u2068${label}\u2069”`} from ${nameOf(from)}`;
}

function mostly(traces: Trace[]): string {
  const totals = new Map<Wait, number>();
  for (const { wait, ms } of traces.flatMap(({ waits }) => waits)) totals.set(wait, (totals.get(wait) ?? 0) + ms);
  const [longest] = [...totals].sort((a, b) => b[1] - a[1]);
  return longest === undefined ? "" : `Most of the time was spent ${WAIT_NAMES[longest[0]]}.`;
}

function about(trace: Trace): Pick<Found, "atMs" | "forMs" | "trace"> {
  return { atMs: trace.queuedAtMs ?? trace.lines[0]?.atMs ?? 0, forMs: elapsedOf(trace) ?? 0, trace };
}

function grouped(traces: Trace[], keyOf: (trace: Trace) => string): Trace[][] {
  const groups = new Map<string, Trace[]>();
  for (const trace of traces) groups.get(keyOf(trace))?.push(trace) ?? groups.set(keyOf(trace), [trace]);
  return [...groups.values()];
}

/** The nodes whose own logs show that they ran while the broadcast was alive, and never got it. */
function missedBy(trace: Trace, { nodes, untilMs }: Collected): number[] {
  const { from, recipients, deliveries, queuedAtMs, expiresAtMs } = trace;
  if (queuedAtMs === null || isWithdrawn(trace) || untilMs - queuedAtMs < GRACE_MS) return [];
  const lastMs = Math.min(untilMs, expiresAtMs ?? untilMs);
  const hadChance = ([startMs, endMs]: [number, number]): boolean =>
    Math.min(endMs, lastMs) - Math.max(startMs, queuedAtMs) >= Math.min(CHANCE_MS, lastMs - queuedAtMs);
  const meant = nodes.filter(
    ({ id, logged }) => id !== from && (recipients?.includes(id) ?? true) && logged.some(hadChance),
  );
  return meant.map(({ id }) => id).filter((id) => !deliveries.some(({ node }) => node === id));
}

function* missedBroadcasts(data: Collected, nameOf: Namer): Generator<Found> {
  const broadcasts = data.stories.filter(({ to }) => to === "all");
  const seriesOf = ({ id, from, topic, priority }: Trace): string =>
    topic === null || priority === "urgent" ? id : `${from} ${topic}`;
  for (const series of grouped(broadcasts, seriesOf)) {
    // Of steady reports on one topic, it matters only whether the latest that had time to arrive did so.
    const trace = series.findLast(({ queuedAtMs }) => data.untilMs - (queuedAtMs ?? 0) >= GRACE_MS) ?? series[0];
    const later = series
      .slice(series.indexOf(trace) + 1)
      .flatMap(({ deliveries }) => deliveries.map(({ node }) => node));
    const missed = missedBy(trace, data).filter((id) => !later.includes(id));
    if (missed.length === 0) continue;
    const reached = listText(trace.deliveries.map(({ node }) => nameOf(node)));
    const text = `The ${subject(trace, nameOf)} never reached ${listText(missed.map(nameOf))}`;
    const detail = reached === "" ? "No log shows it arrive anywhere." : `It did reach ${reached}.`;
    yield { ...about(trace), kind: trace.priority === "urgent" ? "urgent-missed" : "undelivered", text, detail };
  }
}

function unfinishedTransfer(trace: Trace, nameOf: Namer): Found {
  const { bytes, from, to, transfer, outcome, endedAtMs } = trace;
  const place = about(trace);
  const idleMs = (endedAtMs ?? 0) - (transfer?.movedAtMs ?? place.atMs);
  const what = `A transfer${bytes === null ? "" : ` of ${sizeText(bytes)}`} from ${nameOf(from)} to ${nameOf(to)}`;
  const text = `${what} ${outcome === "expired" ? "expired" : "was unfinished"} after ${durationText((endedAtMs ?? 0) - place.atMs)}`;
  const pace = idleMs > GRACE_MS ? `nothing moved in the last ${durationText(idleMs)}` : "it was still moving";
  return { ...place, kind: "transfer", text, detail: `${progressText(trace)}, and ${pace}. ${mostly([trace])}` };
}

function* undelivered({ stories }: Collected, nameOf: Namer): Generator<Found> {
  const failed = stories.filter(
    (trace) => trace.outcome === "expired" || (trace.outcome === "queued" && (elapsedOf(trace) ?? 0) > GRACE_MS),
  );
  const unicasts = failed.filter(({ to }) => to !== "all");
  for (const trace of unicasts)
    if (trace.transfer !== null && trace.priority !== "urgent") yield unfinishedTransfer(trace, nameOf);
  const rest = unicasts.filter(({ transfer, priority }) => transfer === null || priority === "urgent");
  for (const group of grouped(rest, ({ to, outcome, priority }) => `${to} ${outcome} ${priority === "urgent"}`)) {
    const [trace] = group;
    const urgent = trace.priority === "urgent";
    const one = group.length === 1;
    const what = one ? `The ${subject(trace, nameOf)}` : countText(group.length, urgent ? "urgent message" : "message");
    const fate =
      trace.outcome === "expired"
        ? "expired on the way"
        : `${one ? "was" : "were"} still on the way after ${one ? "" : "up to "}${durationText(about(trace).forMs)}`;
    const text = `${what} to ${nameOf(trace.to)} ${fate}`;
    yield { ...about(trace), kind: urgent ? "urgent-missed" : "undelivered", text, detail: mostly(group) };
  }
}

function* slow({ stories }: Collected, nameOf: Namer): Generator<Found> {
  const limitMs = ({ priority }: Trace): number => (priority === "urgent" ? GRACE_MS : SLOW_MS);
  const late = stories.filter((trace) => trace.outcome === "delivered" && (elapsedOf(trace) ?? 0) > limitMs(trace));
  for (const group of grouped(late, ({ priority }) => String(priority === "urgent"))) {
    const [trace] = group.sort((a, b) => about(b).forMs - about(a).forMs);
    const size = trace.transfer === null ? "" : ` (${sizeText(trace.bytes ?? 0)})`;
    const text = `The ${subject(trace, nameOf)}${size} took ${durationText(about(trace).forMs)} to reach ${nameOf(trace.path.at(-1) ?? trace.to)}`;
    const others = group.length > 1 ? ` ${group.length - 1} more took over ${durationText(limitMs(trace))}.` : "";
    yield {
      ...about(trace),
      kind: trace.priority === "urgent" ? "urgent-late" : "slow",
      text,
      detail: `${mostly([trace])}${others}`,
    };
  }
}

export function messageProblems(data: Collected, nameOf: Namer): Found[] {
  return [...missedBroadcasts(data, nameOf), ...undelivered(data, nameOf), ...slow(data, nameOf)];
}
