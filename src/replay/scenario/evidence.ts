import type { Priority } from "../../network/config.js";
import type { Destination } from "../../network/message.js";
import { Air, type Frame, pairKey, travelMsOf } from "../fleet/air.js";
import { type Moment, readMoments } from "../fleet/moments.js";
import { spanOf } from "../fleet/runs.js";
import type { Survey } from "../survey.js";

/** Frames one way in one window of time. Those lost to overlap or a stopped node count in neither. */
export interface Tally {
  heard: number;
  faded: number;
  totalTravelMs: number;
}

export interface Direction {
  from: number;
  to: number;
  windows: Tally[];
  /** A node's own latest estimates, for when the other's log is absent. Null on a link known only from a route. */
  delivery: number | null;
  travelMs: number | null;
}

export interface Offer {
  from: number;
  to: Destination;
  atMs: number;
  bytes: number;
  ttlS: number;
  priority: Priority;
}

/** All offers alike but for time and size. */
export interface Flow {
  first: Offer;
  count: number;
  totalBytes: number;
  leastBytes: number;
}

const MAX_WINDOWS = 24;
const MIN_WINDOW_MS = 300_000;
/** A line each would take a scenario past its size limit. */
const MAX_OFFERS = 20_000;

/** What a fleet's logs show of its links and traffic. */
export class Evidence {
  readonly durationMs: number;
  readonly windowMs: number;
  readonly windows: number;
  readonly logged: Set<number>;
  readonly nodes: Set<number>;
  readonly directions: Map<number, Direction> = new Map();
  readonly flows: Map<string, Flow> = new Map();
  /** Null once there are too many to list. */
  offers: Offer[] | null = [];

  constructor(survey: Survey) {
    this.durationMs = spanOf(survey.runs).untilMs;
    this.windows = Math.max(1, Math.min(MAX_WINDOWS, Math.floor(this.durationMs / MIN_WINDOW_MS)));
    this.windowMs = Math.max(1, this.durationMs / this.windows);
    this.logged = new Set(survey.runs.map((run) => run.node));
    this.nodes = new Set(this.logged);
    const air: Air = new Air(survey.runs, (frame) => this.settled(frame, air));
    for (const moment of readMoments(survey)) {
      air.take(moment);
      this.take(moment);
    }
    air.finish();
  }

  private direction(from: number, to: number): Direction {
    let direction = this.directions.get(pairKey(from, to));
    if (direction === undefined) {
      const windows = Array.from({ length: this.windows }, () => ({ heard: 0, faded: 0, totalTravelMs: 0 }));
      direction = { from, to, windows, delivery: null, travelMs: null };
      this.directions.set(pairKey(from, to), direction);
      this.nodes.add(from).add(to);
    }
    return direction;
  }

  private settled(frame: Frame, air: Air): void {
    if (frame.sent === null) return;
    const window = Math.max(0, Math.min(this.windows - 1, Math.floor(frame.atMs / this.windowMs)));
    for (const node of this.logged) {
      if (node === frame.from) continue;
      const tally = this.direction(frame.from, node).windows[window];
      const hearer = frame.heard.find((other) => other.node === node);
      if (hearer !== undefined) {
        tally.heard++;
        tally.totalTravelMs += travelMsOf(frame, hearer.atMs);
      } else if (air.miss(frame, node)?.cause === "faded") tally.faded++;
    }
  }

  private take({ atMs, run, step: { input, outputs } }: Moment): void {
    const queued = outputs.find((output) => output.type === "queued");
    if (input.type === "send" && queued !== undefined) {
      const { to, ttlS, priority } = queued;
      this.offer({ from: run.node, to, atMs, bytes: input.request.payload.length, ttlS, priority });
    }
    for (const output of outputs) {
      if (output.type === "link" && output.neighbour.state !== "down" && !this.logged.has(output.neighbour.id)) {
        const { id, deliveryIn, deliveryOut, travelMs } = output.neighbour;
        Object.assign(this.direction(id, run.node), { delivery: deliveryIn, travelMs });
        Object.assign(this.direction(run.node, id), { delivery: deliveryOut ?? 0, travelMs });
      } else if (output.type === "routes") {
        for (const { path } of output.routes) this.route(path);
      } else if (output.type === "delivered" && !this.logged.has(output.message.from)) {
        const { from, to, payload, priority } = output.message;
        // Every logged node has a broadcast, so the first speaks for all.
        const speaks = to !== "all" || run.node === Math.min(...this.logged);
        if (speaks) this.offer({ from, to, atMs, bytes: payload.length, ttlS: run.config.ttlS, priority });
      }
    }
  }

  private route(path: number[]): void {
    for (const [hop, node] of path.slice(1).entries()) {
      if (this.logged.has(node) || this.logged.has(path[hop])) continue;
      this.direction(path[hop], node);
      this.direction(node, path[hop]);
    }
  }

  private offer(offer: Offer): void {
    const { from, to, priority, ttlS, bytes } = offer;
    this.nodes.add(from).add(to === "all" ? from : to);
    if (this.offers !== null && this.offers.push(offer) > MAX_OFFERS) this.offers = null;
    // Sizes within a factor of two make one flow, so that rare large messages are not averaged away.
    const key = `${from} ${to} ${priority} ${Math.round(Math.log2(ttlS))} ${Math.floor(Math.log2(bytes + 1))}`;
    const flow = this.flows.get(key) ?? { first: offer, count: 0, totalBytes: 0, leastBytes: bytes };
    this.flows.set(key, flow);
    flow.count++;
    flow.totalBytes += bytes;
    flow.leastBytes = Math.min(flow.leastBytes, bytes);
  }
}
