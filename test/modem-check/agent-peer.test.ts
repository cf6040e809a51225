import { expect, test } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { createFleet, type FleetOptions } from "../../hil/sim/fleet.js";
import type { CheckRequest } from "../../src/modem-check/request.js";
import { benchOn, checkOf, linksTo } from "../support/modem-check.js";

/** The bench takes node 1's modem. The other nodes are agents that have just started, when they say the most. */
async function againstAgents(modem: string, options: FleetOptions, request: Partial<CheckRequest> = {}, count = 2) {
  const nodes = Array.from({ length: count }, (_, at) => ({
    id: at + 1,
    at: [300 * at, 0, 0] as [number, number, number],
  }));
  const fleet = await createFleet({ rangeM: 2000, nodes }, { modem, ...options });
  fleet.node(1).kill();
  const { bench } = benchOn(
    fleet.clock,
    linksTo((id) => fleet.node(id).modem),
  );
  return bench({ modem, peer: 2, distanceM: 300, ...request });
}

test.each(MODEM_NAMES)("%s: an agent answers between its own frames, and the airtime is right", async (modem) => {
  for (const seed of [1, 2, 3]) {
    const report = await againstAgents(modem, { seed }, {}, seed === 3 ? 3 : 2);
    expect(report.ok).toBe(true);
    expect(report.link?.rangeM).toBe(modem === "transparent" ? null : 300);
    expect(report.link?.loss).toBeLessThan(0.5);
    expect(report.config).not.toContain("modemSettings");
  }
});

test("an agent that waits for its slot is not counted as loss, or taken for a slow modem", async () => {
  const report = await againstAgents("nm3", { access: "tdma" }, { timeoutS: 15 });
  expect(report.link?.loss).toBeLessThan(0.5);
  expect(report.config).not.toContain("modemSettings");
});

test("an agent with a fleet key does not answer, and the advice says so", async () => {
  const report = await againstAgents("nm3", { key: new Uint8Array(32).fill(7) });
  expect(checkOf(report, "peer")).toMatchObject({ status: "failed", advice: expect.stringContaining("fleet key") });
});
