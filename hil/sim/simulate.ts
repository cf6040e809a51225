import type { NodeEvent } from "../../src/network/events.js";
import type { InboxMessage } from "../../src/network/message.js";
import { Deliveries } from "../results/deliveries.js";
import { RoutingMeter, type RunResult, runResult, SETTLE_MS } from "../results/result.js";
import type { Scenario } from "../scenario/schema.js";
import { prepare } from "../scenario/setup.js";
import { type Offer, offeredTraffic, requestOf } from "../scenario/traffic.js";
import { Fleet, type FleetOptions } from "./fleet.js";
import type { SimNode } from "./sim-node.js";

export interface SimulateOptions extends Omit<FleetOptions, "keepInbox"> {
  /** The share of `durationS` that has passed. */
  onProgress?(share: number): void;
}

const PROGRESS_STEPS = 100;

function queueIsEmpty(node: SimNode): boolean {
  return !node.powered || node.status().queue.length === 0;
}

/** Runs a scenario's traffic through real nodes, drivers and emulators on virtual time. A seed gives one result. */
export async function simulate(scenario: Scenario, options: SimulateOptions = {}): Promise<RunResult> {
  const setup = await prepare(scenario, options);
  const deliveries = new Deliveries(scenario.nodes.map(({ id }) => id));
  const routing = new RoutingMeter();
  const fleet = new Fleet(setup, {
    ...options,
    onEvent(nodeId: number, atMs: number, event: NodeEvent): void {
      routing.note(nodeId, event);
      options.onEvent?.(nodeId, atMs, event);
    },
    onMessage(nodeId: number, atMs: number, message: InboxMessage): void {
      deliveries.received(nodeId, message, atMs);
      options.onMessage?.(nodeId, atMs, message);
    },
  });
  const { clock } = fleet;
  const send = (offer: Offer): void => {
    const entries = deliveries.offer(offer);
    // A copy, so that a node that wrote into the payload could not change what is expected.
    const result = fleet.node(offer.from).send({ ...requestOf(offer), payload: offer.payload.slice() });
    deliveries.answered(entries, result.ok ? result.id : null);
  };

  const offers = offeredTraffic(scenario, setup.seed);
  let next = 0;
  for (let step = 1; step <= PROGRESS_STEPS; step++) {
    const untilMs = scenario.durationS * 1000 * (step / PROGRESS_STEPS);
    for (; next < offers.length && offers[next].atMs <= untilMs; next++) {
      clock.advanceTo(offers[next].atMs);
      send(offers[next]);
    }
    fleet.runFor((untilMs - clock.nowMs()) / 1000);
    options.onProgress?.(step / PROGRESS_STEPS);
  }
  fleet.runUntil((): boolean => deliveries.settled(clock.nowMs()), Number.POSITIVE_INFINITY);
  fleet.runUntil((): boolean => fleet.nodes.every(queueIsEmpty), SETTLE_MS / 1000);
  fleet.close();
  return runResult(setup, deliveries, fleet.channel.counts, routing.totalMs, clock.nowMs());
}
