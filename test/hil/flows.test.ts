import { expect, test } from "vitest";
import { virtualModems } from "../../hil/modems.js";
import { Deliveries } from "../../hil/results/deliveries.js";
import { flowResults } from "../../hil/results/flows.js";
import { defineScenario } from "../../hil/scenario/load.js";
import { nodeConfig, prepare } from "../../hil/scenario/setup.js";
import { offeredTraffic } from "../../hil/scenario/traffic.js";
import { simulate } from "../../hil/sim/simulate.js";
import { slotsToTry } from "../../hil/sim/slots.js";

const nodes = [1, 2].map((id) => ({ id, at: [id * 600, 0, 10] }));
const pair = (keys: object) => defineScenario({ nodes, durationS: 600, ...keys });

test("a newest-only flow reports the mean age of the newest value, and a replaced value is not waited for", async () => {
  const flow = { from: 1, to: 2, periodS: 10, bytes: 8, newestOnly: true };
  const scenario = await pair({ durationS: 30, traffic: [flow] });
  const offers = offeredTraffic(scenario, 1);
  expect(offers.map(({ atMs }) => atMs)).toEqual([0, 10_000, 20_000, 30_000]);
  const deliveries = new Deliveries([1, 2]);
  for (const offer of offers) deliveries.offer(offer);
  for (const index of [0, 2, 3]) deliveries.received(2, { id: "", ...offers[index] }, offers[index].atMs + 2000);
  expect(deliveries.settled(32_000)).toBe(true);
  // The age runs from 2 to 22 s, then from 2 to 10 s.
  expect(flowResults(scenario, deliveries.all, 32_000)).toMatchObject([
    { name: "traffic[0]", offered: 4, delivered: 3, superseded: 1, meanAgeS: 10.286, chargedMeanDelayS: 4.5 },
  ]);
});

test("a keyed fleet carries each flow with its options, and a link changes at its event", async () => {
  const traffic = [
    { name: "before", from: 1, to: 2, startS: 200, count: 2, bytes: 8, topic: "nav", receipt: true },
    { name: "cut", from: 1, to: 2, startS: 400, count: 1, bytes: 8 },
    { name: "best effort", from: 1, to: 2, startS: 400, count: 1, bytes: 8, reliable: false, ttlS: 60 },
  ];
  const events = [
    { atS: 390, link: { between: [1, 2], loss: 1 } },
    { atS: 500, link: { between: [1, 2], loss: 0 } },
  ];
  const topics: unknown[] = [];
  const onMessage = (_node, _atMs, { topic }) => topics.push(topic);
  const keyed = await simulate(await pair({ traffic, events, fleetKey: true }), { onMessage });
  expect(keyed.flows.map(({ name, delivered }) => `${name} ${delivered}`)).toEqual([
    "before 2",
    "cut 1",
    "best effort 0",
  ]);
  expect(keyed.flows[1].meanDelayS).toBeGreaterThan(100);
  expect(topics).toEqual(["nav", "nav", null]);
  const open = await simulate(await pair({ traffic, events }));
  expect(keyed.airtimeS / keyed.packets).toBeGreaterThan(open.airtimeS / open.packets);
});

test("a host gets its modem's output within hostLatencyS, in order", () => {
  const { clock, all } = virtualModems({ modem: "transparent", transport: "tcp", hostLatencyS: [1, 3] });
  const delaysMs: number[] = [];
  all[0].attach({
    data([index]) {
      expect(index).toBe(delaysMs.length);
      delaysMs.push(clock.nowMs() - 100 * index);
    },
  });
  for (let index = 0; index < 200; index++) {
    clock.after(100 * index, () => all[0].inject({ kind: "garbage", bytes: Uint8Array.of(index) }));
  }
  clock.advanceBy(30_000);
  expect(delaysMs.filter((ms) => ms >= 1000 && ms <= 3000)).toHaveLength(200);
});

test("the guard of a tuned slot covers interference and echoes, and a scenario's own slot is kept", async () => {
  const slots = async (keys: object) => slotsToTry(await prepare(await pair(keys), {}));
  expect((await slots({ interferenceM: 3000, reverbS: 1, deafS: 0.5 })).map(({ guardS }) => guardS)).toEqual([
    3, 3, 3, 3,
  ]);
  expect(await slots({ tdma: { slotS: 9 } })).toEqual([{ frames: null, slotS: 9 }]);
});

test("a scenario's topics and reply delay reach each node's config", async () => {
  const scenario = await defineScenario({ nodes: [{ id: 1, at: [0, 0, 0] }], topics: ["nav"], replyDelayS: 0.4 });
  expect(nodeConfig(await prepare(scenario, {}), 1)).toMatchObject({ topics: [{ name: "nav" }], replyDelayS: 0.4 });
});
