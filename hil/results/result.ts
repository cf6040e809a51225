import type { AgentEvent } from "../../src/agent/api/wire.js";
import type { AccessMode, Order } from "../../src/network/config.js";
import type { NodeEvent } from "../../src/network/events.js";
import type { ChannelCounts } from "../channel/channel.js";
import type { Setup } from "../scenario/setup.js";
import type { Deliveries, Tally } from "./deliveries.js";
import { type FlowResult, flowResults } from "./flows.js";

/** After the last delivery a run goes on until the queues are empty, for at most this long, to catch duplicates. */
export const SETTLE_MS = 120_000;

export interface RunResult extends Tally {
  modem: string;
  order: Order;
  access: AccessMode;
  seed: number;
  nodes: number;
  /** How long the run lasted, in the scenario's time. */
  elapsedS: number;
  /** All sound in the water, summed over the nodes. */
  airtimeS: number;
  routingAirtimeS: number;
  packets: number;
  /** These three count arrivals: a packet can be lost at one receiver and heard at another. */
  collisions: number;
  halfDuplexLosses: number;
  noiseLosses: number;
  flows: FlowResult[];
}

/** Sums the airtime that nodes spend on routing. Only a node knows which bits of its frames those are. */
export class RoutingMeter {
  totalMs = 0;
  private readonly lastFrameMs: Map<number, number> = new Map();

  note(nodeId: number, event: NodeEvent | AgentEvent): void {
    if (event.type === "transmitted") {
      this.lastFrameMs.set(nodeId, event.routingAirtimeMs);
      this.totalMs += event.routingAirtimeMs;
    } else if (event.type === "modem-refused") {
      // It made no sound.
      this.totalMs -= this.lastFrameMs.get(nodeId) ?? 0;
      this.lastFrameMs.delete(nodeId);
    }
  }
}

export function runResult(
  setup: Setup,
  deliveries: Deliveries,
  water: ChannelCounts,
  routingMs: number,
  nowMs: number,
): RunResult {
  const { scenario, order, access, seed } = setup;
  return {
    modem: scenario.modem,
    order,
    access,
    seed,
    nodes: scenario.nodes.length,
    elapsedS: Math.round(nowMs) / 1000,
    ...deliveries.tally(),
    airtimeS: Math.round(water.airtimeMs) / 1000,
    routingAirtimeS: Math.round(routingMs) / 1000,
    packets: water.packets,
    collisions: water.collisions,
    halfDuplexLosses: water.halfDuplex,
    noiseLosses: water.lost,
    flows: flowResults(scenario, deliveries.all, nowMs),
  };
}
