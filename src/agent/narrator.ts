import type { ModemInfo } from "../../firmware-bridge/modem.js";
import type { HoldReason, NodeEvent, RejectReason } from "../network/events.js";
import type { NeighbourStatus, RouteStatus, SharingStatus } from "../network/status.js";
import type { LogLevel } from "./config/schema.js";
import type { Log } from "./log.js";

const REJECTIONS: Record<RejectReason, string> = {
  foreign: "it is not a seahop frame",
  "unknown-sender": "its sender is not known yet",
  unauthentic: "it was altered or made with another fleet key",
  "other-version": "its sender runs another release of seahop",
  replayed: "it was heard before",
};

const HOLDS: Record<HoldReason, string> = {
  "no-route": "there is no route yet",
  "listen-only": "listen-only is on",
  "next-hop-full": "the next node has no room for them",
  "duty-cycle": "the duty cycle is used up",
  "modem-down": "the modem is not ready",
};

export const SHARING: Record<SharingStatus["mode"], string> = {
  contention: "each node sends when the channel is quiet",
  turns: "the nodes take turns",
  "fixed-slots": "each node sends in its fixed time slots",
};

export function describeModem({ model, firmware, supplyVolts }: ModemInfo): string[] {
  return [model, firmware && `firmware ${firmware}`, supplyVolts && `${supplyVolts.toFixed(1)} V`].filter(
    (part) => typeof part === "string" && part !== "",
  ) as string[];
}

function lineFor(event: NodeEvent): [level: LogLevel, kind: string, text: string] | null {
  switch (event.type) {
    case "modem-ready":
      return ["info", "modem", ["the modem is ready", ...describeModem(event.info)].join(", ")];
    case "warning":
      return ["warning", event.code, event.text];
    case "rejected": {
      const level = event.reason === "foreign" || event.reason === "unknown-sender" ? "info" : "warning";
      const from = event.sender === null || event.reason === "foreign" ? "" : ` marked as from node ${event.sender}`;
      return [level, event.reason, `skipped a frame of ${event.bytes} bytes${from}: ${REJECTIONS[event.reason]}`];
    }
    case "held":
      // The port keeper speaks for a modem that is down.
      if (event.reason === null || event.reason === "modem-down") return null;
      return ["info", "held", `messages to ${event.to ?? "every node"} wait: ${HOLDS[event.reason]}`];
    case "state":
      if (event.state !== "expired" && event.state !== "unconfirmed") return null;
      return ["warning", event.state, `message ${event.id} is ${event.state}: ${event.reason}`];
    case "recalled":
      return ["warning", "recalled", `node ${event.from} recalled message ${event.id}, which had arrived here already`];
    case "confirmed":
      return event.has ? null : ["info", "recall", `node ${event.by} answered the recall: it will not get ${event.id}`];
    case "sharing":
      return ["info", "sharing", `the channel is now shared this way: ${SHARING[event.mode]}`];
    default:
      return null;
  }
}

/** Tells the operational log what an operator would want to know of the node's events. */
export class Narrator {
  private readonly links: Map<number, NeighbourStatus["state"]> = new Map();
  private paths: Map<number, string> = new Map();

  constructor(private readonly log: Log) {}

  hear(event: NodeEvent): void {
    const line = lineFor(event);
    if (line !== null) this.log.write(...line);
    else if (event.type === "link") this.link(event.neighbour);
    else if (event.type === "routes") this.routes(event.routes);
    else this.detail(event);
  }

  private link({ id, state }: NeighbourStatus): void {
    if (this.links.get(id) !== state) this.log.write("info", "link", `the link with node ${id} is ${state}`);
    this.links.set(id, state);
  }

  private routes(routes: RouteStatus[]): void {
    const paths = new Map(routes.map((route) => [route.to, route.path.join(" > ")]));
    const changed = [...paths].filter(([to, path]) => this.paths.get(to) !== path).map(([, path]) => path);
    const lost = [...this.paths.keys()].filter((to) => !paths.has(to)).map((to) => `none to ${to}`);
    this.paths = paths;
    if (changed.length + lost.length > 0)
      this.log.write("info", "routes", `routes: ${[...changed, ...lost].join(", ")}`);
  }

  /** Payloads stay out of the log at every level. */
  private detail(event: NodeEvent): void {
    if (!this.log.wants("debug") || event.type === "session") return;
    const { type, ...fields } = event.type === "delivered" ? { ...event, message: event.message.id } : event;
    this.log.write("debug", "detail", `${type} ${JSON.stringify(fields)}`);
  }
}
