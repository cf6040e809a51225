import type { HoldReason } from "../../network/events.js";
import type { Destination } from "../../network/message.js";
import type { Miss } from "../fleet/air.js";
import type { Session } from "../log/session.js";
import { countText, listText } from "../words.js";
import type { Wait } from "./trace.js";

export function nameOf(to: Destination | null): string {
  return to === "all" || to === null ? "all" : `node ${to}`;
}

export function holdText(reason: HoldReason, to: Destination): string {
  const texts: Record<HoldReason, string> = {
    "no-route": to === "all" ? "no neighbour is in reach" : `there is no route to ${nameOf(to)}`,
    "listen-only": "the node is set to listen only",
    "duty-cycle": "the duty cycle is used up",
    "next-hop-full": "the next node has no room for it",
    "modem-down": "the modem is down",
  };
  return texts[reason] ?? reason;
}

export function missText(miss: Miss, node: number): string {
  switch (miss.cause) {
    case "unlogged":
      return `node ${node} has no log of that moment`;
    case "refused":
      return `its own modem did not take it (${miss.reason})`;
    case "stopped":
      return `node ${node} was not running`;
    case "modem-down":
      return `node ${node}'s modem was down`;
    case "transmitting":
      return `node ${node} was transmitting`;
    case "collision":
      return `it overlapped a frame from node ${miss.other} at node ${node}`;
    case "faded":
      return `node ${node} was listening and did not decode it (noise or range)`;
  }
}

const WHY_AHEAD: Record<string, string> = {
  fifo: "came earlier",
  spt: "were shorter",
};

/** A queued message or fragment. `job` is its place among the session's jobs, or -1 if it was not considered. */
export interface LeftBehind {
  id: string;
  rank: number;
  job: number;
}

/** The one reason why a session went without it. `nextHopOf` gives a message's next hop, if it has a single one. */
export function passedOver(
  { method, jobs, frames, backlog }: Session,
  { id, rank, job }: LeftBehind,
  nextHopOf: (id: string) => number | undefined,
): [Wait, string] {
  const taken = frames.flat().map((index) => jobs[index]);
  const strangers = taken.filter((other) => other.id !== id);
  const others = countText(new Set(strangers.map((other) => other.id)).size, "message");
  const own = taken.length - strangers.length;
  if (own > 0) {
    const text = `the session was filled with ${countText(own, "other fragment")} of it`;
    return [
      own < strangers.length ? "passed-over" : "own-fragments",
      strangers.length > 0 ? `${text} and ${others}` : text,
    ];
  }
  if (taken.every((other) => other.rank < rank))
    return ["passed-over", `the session went to ${others} of higher priority`];
  const [hop, served] = [nextHopOf(id), [...new Set(taken.map((other) => nextHopOf(other.id)))]];
  if (hop !== undefined && !served.includes(hop) && !served.includes(undefined)) {
    return ["passed-over", `the session served node ${listText(served.map(String))}, and its next hop is node ${hop}`];
  }
  if (job < 0)
    return [
      "passed-over",
      `it was not among the ${jobs.length} that the session chose from, of ${jobs.length + backlog} queued`,
    ];
  if (taken.every((other) => other.rank > rank))
    return ["passed-over", `the session went to ${others} of lower priority, whose turn had come`];
  return [
    "passed-over",
    `the session was filled with ${others} that ${WHY_AHEAD[method] ?? "the planner put first to shorten the mean wait"}`,
  ];
}
