import type { Priority } from "../../network/config.js";
import type { HoldReason } from "../../network/events.js";
import type { Destination } from "../../network/message.js";
import { countText, durationText } from "../words.js";

/** What a message is waiting for. */
export type Wait =
  HoldReason | "channel" | "passed-over" | "own-fragments" | "retry" | "transit" | "unlogged" | "stopped";

export const WAIT_NAMES: Record<Wait, string> = {
  "no-route": "without a route",
  "listen-only": "held by listen-only",
  "duty-cycle": "held by the duty cycle",
  "modem-down": "with the modem down",
  channel: "waiting for the channel",
  "passed-over": "passed over for others",
  "own-fragments": "behind its own fragments",
  retry: "repairing losses",
  transit: "in modems and water",
  unlogged: "at nodes without a log",
  stopped: "with a node stopped",
};

export type LineKind =
  | "queued"
  | "held"
  | "released"
  | "passed-over"
  | "sent"
  | "lost"
  | "retry"
  | "relayed"
  | "acknowledged"
  | "delivered"
  | "ended"
  | "state"
  | "restarted";

export interface Line {
  /** Fleet time. */
  atMs: number;
  node: number;
  kind: LineKind;
  /** The fragment concerned, or null for the whole message. */
  offset: number | null;
  text: string;
  /** The next hop of a line `sent`, and the last hop of one `relayed` or `delivered`. */
  peer?: Destination;
  /** What the message waits for at this node from here on, if that changes. */
  wait?: Wait;
}

/** One message's passage through the fleet. What no log at hand shows is null. */
export interface Trace {
  id: string;
  from: number;
  to: Destination;
  bytes: number | null;
  priority: Priority | null;
  topic: string | null;
  preview: string | null;
  queuedAtMs: number | null;
  /** The first delivery, for a broadcast. */
  deliveredAtMs: number | null;
  /** `delivered`, or the last that is known of it. */
  outcome: string;
  /** Of a fragmented message, where the fragment that decided its end starts. `path` and `waits` are that fragment's. */
  followed: number | null;
  path: number[];
  /** Where the time went, longest first. */
  waits: { wait: Wait; ms: number }[];
  lines: Line[];
  linesOmitted: number;
}

export function delayOf(trace: Trace): number | null {
  if (trace.queuedAtMs === null || trace.deliveredAtMs === null) return null;
  return Math.max(0, trace.deliveredAtMs - trace.queuedAtMs);
}

export function headline(trace: Trace): string {
  const delayMs = delayOf(trace);
  const size = trace.bytes === null ? "" : `${countText(trace.bytes, "byte")} `;
  const open: Record<string, string> = {
    queued: "still queued where the logs end",
    forwarded: "passed on, and not seen to arrive",
  };
  const first = trace.to === "all" ? "first " : "";
  const outcome =
    delayMs === null ? (open[trace.outcome] ?? trace.outcome) : `${first}delivered after ${durationText(delayMs)}`;
  const path = trace.path.length > 1 ? `, by ${trace.path.join(" → ")}` : "";
  return `${size}from ${trace.from} to ${trace.to}, ${outcome}${path}`;
}

/** The trace with one fragment standing for all, and with its middle left out if it has over `maxLines`. */
export function abridged(trace: Trace, maxLines: number): Trace {
  const lines = trace.lines.filter(({ offset }) => offset === null || offset === trace.followed);
  const cut = lines.splice(maxLines / 2, Math.max(0, lines.length - maxLines));
  return { ...trace, lines, linesOmitted: trace.linesOmitted + cut.length };
}

/** `lines` run up to the message's end. The fragment that completed it, or else one that is still on its way. */
function decidingFragment(lines: Line[]): number | null {
  const end = lines.at(-1);
  const completes = ({ wait, node, peer }: Line): boolean =>
    wait === "transit" && node === end?.peer && peer === end.node;
  const line = end?.kind === "delivered" ? lines.findLast(completes) : undefined;
  return (line ?? lines.findLast(({ offset, kind }) => offset !== null && kind !== "acknowledged"))?.offset ?? null;
}

/** Follows the foremost copy of the message from node to node, and charges each interval to what it waited for. */
export function account(trace: Trace, endMs: number): Pick<Trace, "followed" | "path" | "waits"> {
  const end = trace.lines.findIndex((line) => line.kind === "delivered" || line.kind === "ended");
  const lines = end < 0 ? trace.lines : trace.lines.slice(0, end + 1);
  const followed = decidingFragment(lines);
  const totals = new Map<Wait, number>();
  const path = [trace.from];
  let current: { wait: Wait; sinceMs: number } | null = null;
  const change = (atMs: number, wait: Wait): void => {
    if (current !== null) totals.set(current.wait, (totals.get(current.wait) ?? 0) + atMs - current.sinceMs);
    current = { wait, sinceMs: atMs };
  };
  for (const line of lines) {
    if (line.offset !== null && line.offset !== followed) continue;
    const arrives = line.kind === "relayed" || line.kind === "delivered";
    // A relay without a log shows only as the one that the message came from.
    if (arrives && typeof line.peer === "number" && !path.includes(line.peer)) path.push(line.peer);
    if (arrives && line.node !== path.at(-1)) path.push(line.node);
    if (line.node === path.at(-1) && line.wait !== undefined) change(line.atMs, line.wait);
  }
  if (end >= 0 || trace.outcome === "queued") change(end >= 0 ? lines[end].atMs : endMs, "channel");
  const waits = [...totals].map(([wait, ms]) => ({ wait, ms })).filter(({ ms }) => ms > 0);
  if (trace.to === "all" || trace.linesOmitted > 0) return { followed, path: [], waits: [] };
  return { followed, path, waits: waits.sort((a, b) => b.ms - a.ms) };
}
