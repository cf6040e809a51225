import { type RunResult, SETTLE_MS } from "../results/result.js";
import { offeredTraffic } from "../scenario/traffic.js";
import type { Harness } from "./harness.js";

/** Offers the scenario's traffic to the agents, and ends by the same rule as the simulator. */
export async function runScenario(harness: Harness, onProgress?: (share: number) => void): Promise<RunResult> {
  const { scenario, seed } = harness.setup;
  const durationMs = scenario.durationS * 1000;
  const offers = offeredTraffic(scenario, seed);
  let offered = 0;
  const offerNext = (): void => {
    if (offered === offers.length) return;
    harness.at(offers[offered].atMs, (): void => {
      void harness.send(offers[offered++]);
      offerNext();
    });
  };
  offerNext();
  await harness.until((): boolean => {
    const nowMs = harness.nowMs();
    onProgress?.(nowMs / Math.max(1, durationMs));
    return nowMs >= durationMs && offered === offers.length && harness.deliveries.settled(nowMs);
  });
  await harness.drain(SETTLE_MS);
  return harness.result();
}
