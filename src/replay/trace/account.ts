import { concerns, type Line, type Trace, type Wait } from "./trace.js";

/** `lines` run up to the message's end. Returns the first byte of the fragment that completed it. */
function completingByte(lines: Line[]): number | null {
  const end = lines.at(-1);
  const completes = ({ kind, node, heard }: Line): boolean =>
    kind === "sent" && node === end?.peer && heard?.includes(end.node) === true;
  return end?.kind === "delivered" ? (lines.findLast(completes)?.offset ?? null) : null;
}

/** How much of a fragmented message these lines cover, and its first byte that they do not. */
function coverage(lines: Line[]): { doneBytes: number; firstMissing: number } {
  let [doneBytes, reached, firstMissing] = [0, 0, Number.POSITIVE_INFINITY];
  const ranges = lines.map(({ offset, bytes }) => [offset ?? 0, (offset ?? 0) + (bytes ?? 0)]);
  for (const [start, end] of ranges.sort((a, b) => a[0] - b[0])) {
    if (start > reached) firstMissing = Math.min(firstMissing, reached);
    doneBytes += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return { doneBytes, firstMissing: Math.min(firstMissing, reached) };
}

/** Without the destination's log, all that can be told is what the first hop has taken over. */
function transferOf(
  { from, to, lines }: Trace,
  logged: ReadonlySet<number>,
): [Trace["transfer"], firstMissing: number] {
  const atDestination = to !== "all" && logged.has(to);
  const arrived = ({ kind, peer, heard }: Line): boolean =>
    kind === "sent" && peer === to && heard?.includes(to as number) === true;
  const handedOver = ({ kind, node }: Line): boolean => kind === "acknowledged" && node === from;
  const moves = lines.filter((line) => line.offset !== null && (atDestination ? arrived(line) : handedOver(line)));
  const { doneBytes, firstMissing } = coverage(moves);
  return [{ doneBytes, atDestination, movedAtMs: moves.at(-1)?.atMs ?? null }, firstMissing];
}

function isArrival({ kind }: Line): boolean {
  return kind === "relayed" || kind === "delivered";
}

/** The way that a broadcast took to the node where `lines` end, traced backwards. */
function routeOf(from: number, lines: Line[]): number[] {
  const route = [lines.at(-1)?.kind === "delivered" ? (lines.at(-1) as Line).node : from];
  while (route[0] !== from) {
    const giver = lines.find((line) => isArrival(line) && line.node === route[0])?.peer;
    route.unshift(typeof giver === "number" && !route.includes(giver) ? giver : from);
  }
  return route;
}

/** A broadcast's frame serves the way being followed only if the next node on that way hears it. */
function broadcastWait(line: Line, next: number | undefined, logged: ReadonlySet<number>): Wait | undefined {
  if (line.kind !== "sent") return line.wait;
  if (next === undefined || !logged.has(next)) return "unlogged";
  if (line.heard?.includes(next)) return "transit";
  return line.peer === "all" || line.peer === next ? "retry" : undefined;
}

/** Follows the foremost copy from node to node, and charges each interval to what it waited for. */
function follow(
  trace: Trace,
  lines: Line[],
  untilMs: number | null,
  logged: ReadonlySet<number>,
): Pick<Trace, "path" | "waits"> {
  const route = trace.to === "all" ? routeOf(trace.from, lines) : null;
  const totals = new Map<Wait, number>();
  let path = [trace.from];
  let current: { wait: Wait; sinceMs: number } | null = null;
  const change = (atMs: number, wait: Wait): void => {
    if (current !== null) totals.set(current.wait, (totals.get(current.wait) ?? 0) + atMs - current.sinceMs);
    current = { wait, sinceMs: atMs };
  };
  for (const line of lines) {
    if (isArrival(line) && route !== null) path = route.slice(0, Math.max(path.length, route.indexOf(line.node) + 1));
    else if (isArrival(line)) {
      // A relay without a log shows only as the one that the message came from.
      if (typeof line.peer === "number" && !path.includes(line.peer)) path.push(line.peer);
      if (line.node !== path.at(-1)) path.push(line.node);
    }
    const wait = route === null ? line.wait : broadcastWait(line, route[path.length], logged);
    if (line.node === path.at(-1) && wait !== undefined) change(line.atMs, wait);
  }
  if (untilMs !== null) change(untilMs, "channel");
  const waits = [...totals].map(([wait, ms]) => ({ wait, ms })).filter(({ ms }) => ms > 0);
  return { path, waits: waits.sort((a, b) => b.ms - a.ms) };
}

/** Where a message's time went. A broadcast is followed to the last node that got it. `endMs` is where the logs end. */
export function account(
  trace: Trace,
  endMs: number,
  logged: ReadonlySet<number>,
): Pick<Trace, "followed" | "path" | "waits" | "transfer" | "endedAtMs"> {
  const last = trace.to === "all" ? trace.lines.findLastIndex(({ kind }) => kind === "delivered") : -1;
  const end = last >= 0 ? last : trace.lines.findIndex(({ kind }) => kind === "delivered" || kind === "ended");
  const lines = end < 0 ? trace.lines : trace.lines.slice(0, end + 1);
  const endedAtMs = end >= 0 ? lines[end].atMs : trace.outcome === "queued" ? endMs : null;
  const fragmented = lines.some(({ offset }) => offset !== null);
  const [transfer, firstMissing] = fragmented ? transferOf(trace, logged) : [null, null];
  const followed = fragmented
    ? (completingByte(lines) ?? Math.min(firstMissing ?? 0, (trace.bytes ?? Infinity) - 1))
    : null;
  if (trace.linesOmitted > 0) return { followed, transfer, endedAtMs, path: [], waits: [] };
  const own = lines.filter((line) => concerns(line, followed));
  return { followed, transfer, endedAtMs, ...follow(trace, own, endedAtMs, logged) };
}
