import { pairKey } from "../fleet/air.js";
import { END_SLACK_MS, endOf, type Run, startOf } from "../fleet/runs.js";
import { clockText, durationText, percentText } from "../words.js";
import type { Collected } from "./collect.js";
import { PROBLEM_KINDS, type Problem } from "./data.js";
import { type Found, messageProblems, type Namer } from "./message-problems.js";

const MAX_PROBLEMS = 30;
/** A shorter outage is over before the network would look for another route. */
const OUTAGE_MS = 30_000;
const POOR_LINK = { frames: 20, lostShare: 0.5 };

/** A node whose log ends without a stop, or one without a log that the others could no longer reach. */
function* lostNodes({ nodes, routes, untilMs }: Collected, runs: readonly Run[], nameOf: Namer): Generator<Found> {
  for (const { id } of nodes) {
    const last = runs
      .filter(({ node }) => node === id)
      .sort((a, b) => startOf(a) - startOf(b))
      .at(-1);
    const latest = [...new Map(routes.filter(({ to }) => to === id).map((route) => [route.node, route])).values()];
    const unreachable = latest.length > 0 && latest.every(({ path }) => path.length === 0);
    const atMs =
      last !== undefined ? endOf(last) : unreachable ? Math.max(...latest.map((route) => route.atMs)) : untilMs;
    const forMs = untilMs - atMs;
    if (forMs <= END_SLACK_MS) continue;
    const [found, rest] = [{ atMs, forMs }, `The other logs go on for ${durationText(forMs)}.`];
    if (last === undefined)
      yield {
        ...found,
        kind: "node-lost",
        text: `${nameOf(id)} was out of reach from ${clockText(atMs)} to the end`,
        detail: "Its own log is not among these.",
      };
    else if (last.stopped)
      yield {
        ...found,
        kind: "outage",
        text: `${nameOf(id)} stopped at ${clockText(atMs)} and did not start again`,
        detail: rest,
      };
    else
      yield {
        ...found,
        kind: "node-lost",
        text: `The log of ${nameOf(id)} breaks off at ${clockText(atMs)}, as at a power cut or crash`,
        detail: rest,
      };
  }
}

function* faults({ incidents }: Collected, nameOf: Namer): Generator<Found> {
  const told = new Set<string>();
  for (const { atMs, node, text, count, kind, forMs } of incidents.toSorted((a, b) => b.forMs - a.forMs)) {
    const key = `${node} ${kind === "warning" ? text : kind}`;
    if (kind === "note" || told.has(key) || (kind === "modem" && forMs < OUTAGE_MS)) continue;
    told.add(key);
    const [found, name] = [{ atMs, forMs }, nameOf(node)];
    if (kind === "warning")
      yield { ...found, kind, text: `${name} gave a warning${count > 1 ? ` ${count} times` : ""}`, detail: text };
    else if (kind === "modem")
      yield {
        ...found,
        kind: "outage",
        text: `The modem of ${name} was down for ${durationText(forMs)}`,
        detail: text,
      };
    else yield { ...found, kind: "outage", text: `${name} was not running for ${durationText(forMs)}`, detail: text };
  }
}

function* poorLinks({ frames }: Collected, nameOf: Namer): Generator<Found> {
  const links = new Map<
    number,
    { from: number; to: number; atMs: number; sent: number; lost: number; overlapped: number }
  >();
  for (const { from, atMs, messages, lost, logged } of frames) {
    for (const to of new Set(messages.map(({ via }) => via))) {
      if (to === "all" || !logged) continue;
      const link = links.get(pairKey(from, to)) ?? { from, to, atMs, sent: 0, lost: 0, overlapped: 0 };
      const loss = lost.find(([node]) => node === to);
      links.set(pairKey(from, to), link);
      link.sent++;
      if (loss !== undefined) link.lost++;
      if (loss?.[3]) link.overlapped++;
    }
  }
  for (const { from, to, atMs, sent, lost, overlapped } of links.values()) {
    if (sent < POOR_LINK.frames || lost / sent <= POOR_LINK.lostShare) continue;
    const text = `${percentText(lost / sent)} of the frames with messages from ${nameOf(from)} to ${nameOf(to)} were lost`;
    yield {
      kind: "poor-link",
      atMs,
      forMs: lost,
      text,
      detail: `${overlapped} of those ${lost} overlapped another frame.`,
    };
  }
}

/** What went wrong in a dive, worst first: by kind, and within a kind by how long it lasted. */
export function problemsOf(data: Collected, runs: readonly Run[], names: Record<string, string>): Problem[] {
  const nameOf: Namer = (id) => (id === "all" ? id : (names[id] ?? `node ${id}`));
  const gaps = data.positionGaps.map(({ from, to, atMs, forMs }): Found => {
    const text = `${nameOf(to)} got no position from ${nameOf(from)} for ${durationText(forMs)}`;
    return { kind: "position-gap", atMs, forMs, text, detail: "That was the longest such gap between these two." };
  });
  const found = [
    ...messageProblems(data, nameOf),
    ...lostNodes(data, runs, nameOf),
    ...faults(data, nameOf),
    ...gaps,
    ...poorLinks(data, nameOf),
  ];
  found.sort((a, b) => PROBLEM_KINDS.indexOf(a.kind) - PROBLEM_KINDS.indexOf(b.kind) || b.forMs - a.forMs);
  return found.slice(0, MAX_PROBLEMS).map(({ kind, atMs, text, detail, trace }) => ({
    kind,
    atMs,
    text: text.replace(/^node /, "Node "),
    detail,
    story: trace === undefined ? null : data.stories.indexOf(trace),
  }));
}
