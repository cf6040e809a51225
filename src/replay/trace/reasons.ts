import { decodeValue } from "../../agent/cbor-value.js";
import type { HoldReason } from "../../network/events.js";
import type { Destination, SendRequest } from "../../network/message.js";
import type { Miss } from "../fleet/air.js";
import type { Session } from "../log/session.js";
import { countText, previewText } from "../words.js";

export function nameOf(to: Destination | null): string {
  return to === "all" || to === null ? "all" : `node ${to}`;
}

export function previewOf({ payload, format }: Pick<SendRequest, "payload" | "format">): string {
  const value = format === "cbor" ? decodeValue(payload) : undefined;
  return previewText(value === undefined ? payload : Buffer.from(JSON.stringify(value)));
}

export function holdText(reason: HoldReason, to: Destination): string {
  const texts: Record<HoldReason, string> = {
    "no-route": `there is no route to ${nameOf(to)}`,
    "listen-only": "the node is set to listen only",
    "duty-cycle": "the duty cycle is used up",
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

/** Why a session went without one of the jobs that it considered. */
export function passedOverText({ method, jobs, order, frames }: Session, job: number): string {
  const taken = frames.flat();
  const urgent = taken.filter((other) => jobs[other].rank < jobs[job].rank).length;
  const place = `placed ${order.indexOf(job) + 1} of ${order.length}`;
  const room = `${countText(frames.length, "frame")} took ${countText(taken.length, "message")}`;
  if (taken.every((other) => jobs[other].id === jobs[job].id)) return `${place}; other fragments of it went first`;
  if (urgent === taken.length) return `${place}; ${room} of higher priority`;
  const why = WHY_AHEAD[method] ?? "lowered the predicted mean delay more";
  return `${place}; ${room} that ${why}${urgent > 0 ? ` or, for ${urgent}, had higher priority` : ""}`;
}

export function notConsideredText({ jobs, backlog }: Session): string {
  const count = `the session looked at ${jobs.length} of the ${jobs.length + backlog} queued`;
  return `${count}; this was too far back, waiting to retry, or for another next hop`;
}
