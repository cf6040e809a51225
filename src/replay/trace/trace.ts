import type { Priority } from "../../network/config.js";
import type { HoldReason } from "../../network/events.js";
import type { Destination } from "../../network/message.js";
import { countText, durationText, listText, percentText, sizeText } from "../words.js";

/** What a message is waiting for. */
export type Wait =
  | HoldReason
  | "channel"
  | "turn"
  | "passed-over"
  | "own-fragments"
  | "retry"
  | "transit"
  | "out-of-reach"
  | "unlogged"
  | "stopped";

export const WAIT_NAMES: Record<Wait, string> = {
  "no-route": "without a route",
  "listen-only": "held by listen-only",
  "duty-cycle": "held by the duty cycle",
  "next-hop-full": "with the next node full",
  "modem-down": "with the modem down",
  channel: "waiting for the channel",
  turn: "waiting for its node's turn",
  "passed-over": "behind other messages",
  "own-fragments": "behind its own fragments",
  retry: "repairing losses",
  transit: "in modems and water",
  "out-of-reach": "kept for a node that was off or out of reach",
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
  /** That fragment's size, if it is known. */
  bytes?: number;
  text: string;
  /** The next hop of a line `sent`, and the last hop of one `relayed` or `delivered`. */
  peer?: Destination;
  /** The logged nodes that heard the frame of a line `sent`. */
  heard?: number[];
  /** What the message waits for at this node from here on, if that changes. */
  wait?: Wait;
}

/** One message's passage through the fleet. What no log at hand shows is null. */
export interface Trace {
  id: string;
  from: number;
  to: Destination;
  /** The nodes of a message that was sent to a list. */
  recipients: number[] | null;
  bytes: number | null;
  priority: Priority | null;
  topic: string | null;
  preview: string | null;
  queuedAtMs: number | null;
  /** The first delivery, for a broadcast. */
  deliveredAtMs: number | null;
  deliveries: { node: number; atMs: number }[];
  expiresAtMs: number | null;
  recalledAtMs: number | null;
  /** Its last delivery, its failure, or the end of the logs if it was still queued then. */
  endedAtMs: number | null;
  /** How far a fragmented message got: to its destination if that has a log, and otherwise to the first hop. */
  transfer: { doneBytes: number; atDestination: boolean; movedAtMs: number | null } | null;
  /** `delivered`, or the last that is known of it. */
  outcome: string;
  /** Of a fragmented message, the byte that `path` and `waits` follow: the last to arrive, or the first still missing. */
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

/** How long it took to its end, whatever that was. */
export function elapsedOf({ queuedAtMs, endedAtMs }: Trace): number | null {
  return queuedAtMs === null || endedAtMs === null ? null : Math.max(0, endedAtMs - queuedAtMs);
}

/** Its sender no longer wanted it to arrive. */
export function isWithdrawn({ outcome, recalledAtMs }: Trace): boolean {
  return recalledAtMs !== null || ["cancelled", "superseded", "recalled"].includes(outcome);
}

export function progressText({ transfer, bytes }: Trace): string {
  if (transfer === null) return "";
  const amount = bytes === null ? sizeText(transfer.doneBytes) : percentText(transfer.doneBytes / bytes);
  return `${amount} had ${transfer.atDestination ? "arrived" : "reached the first hop"}`;
}

function outcomeText(trace: Trace): string {
  const { outcome, deliveries, to } = trace;
  const elapsedMs = elapsedOf(trace);
  const after = elapsedMs === null ? "" : ` after ${durationText(elapsedMs)}`;
  if (to === "all" && deliveries.length > 1)
    return `delivered to ${listText(deliveries.map(({ node }) => String(node)))}${after && `, the last${after}`}`;
  if (outcome === "delivered")
    return `delivered${to === "all" && deliveries.length > 0 ? ` to ${deliveries[0].node}` : ""}${after}`;
  if (outcome === "forwarded") return "passed on, and not seen to arrive";
  return `${outcome === "queued" ? "still queued where the logs end" : outcome}${after && `,${after}`}`;
}

export function headline(trace: Trace): string {
  const size = trace.bytes === null ? "" : `${countText(trace.bytes, "byte")} `;
  const arrived = trace.outcome === "delivered";
  const path = trace.path.length > 1 ? `, ${arrived ? "by" : "having gone"} ${trace.path.join(" → ")}` : "";
  const progress = arrived || trace.transfer === null || trace.to === "all" ? "" : `; ${progressText(trace)}`;
  return `${size}from ${trace.from} to ${trace.recipients?.join(", ") ?? trace.to}, ${outcomeText(trace)}${path}${progress}`;
}

export function followedText({ followed, outcome }: Trace): string {
  const which = outcome === "delivered" ? "the one that arrived last" : "the first one that is missing";
  return `It went in fragments. This follows ${which}, with byte ${followed}.`;
}

/** A relay may cut a fragment again, so a fragment is followed by one of its bytes, and not by where it starts. */
export function concerns({ offset, bytes = 1 }: Line, followed: number | null): boolean {
  return offset === null || (followed !== null && offset <= followed && followed < offset + bytes);
}

/** The trace with one fragment standing for all, and with its middle left out if it has over `maxLines`. */
export function abridged(trace: Trace, maxLines: number): Trace {
  const lines = trace.lines.filter((line) => concerns(line, trace.followed));
  const cut = lines.splice(maxLines / 2, Math.max(0, lines.length - maxLines));
  return { ...trace, lines, linesOmitted: trace.linesOmitted + cut.length };
}
