import type { NodeEvent } from "../../src/network/events.js";
import type { InboxMessage } from "../../src/network/message.js";
import { Ledger } from "../results/ledger.js";
import { RoutingMeter, type RunResult, runResult, SETTLE_MS } from "../results/result.js";
import type { Scenario } from "../scenario/schema.js";
import { prepare } from "../scenario/setup.js";
import { type Offer, offeredTraffic } from "../scenario/traffic.js";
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
  const ledger = new Ledger(scenario.nodes.map(({ id }) => id));
  const routing = new RoutingMeter();
  const fleet = new Fleet(setup, {
    ...options,
    onEvent(nodeId: number, atMs: number, event: NodeEvent): void {
      routing.note(nodeId, event);
      options.onEvent?.(nodeId, atMs, event);
    },
    onMessage(nodeId: number, atMs: number, message: InboxMessage): void {
      ledger.received(nodeId, message, atMs);
      options.onMessage?.(nodeId, atMs, message);
    },
  });
  const { clock } = fleet;
  const send = (offer: Offer): void => {
    const { from, to, payload, ttlS, priority } = offer;
    const entries = ledger.offer(offer);
    // A copy, so that a node that wrote into the payload could not change what is expected.
    const result = fleet.node(from).send({ to, payload: payload.slice(), ttlS, priority });
    ledger.answered(entries, result.ok ? result.id : null);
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
  fleet.runUntil((): boolean => ledger.settled(clock.nowMs()), Number.POSITIVE_INFINITY);
  fleet.runUntil((): boolean => fleet.nodes.every(queueIsEmpty), SETTLE_MS / 1000);
  fleet.close();
  return runResult(setup, ledger.tally(), fleet.channel.counts, routing.totalMs, clock.nowMs());
}
