import { expect, test } from "vitest";
import { defineScenario } from "../../hil/scenario/load.js";
import { simulate } from "../../hil/sim/simulate.js";
import { errorOf, predictions } from "./predictions.mjs";

const FORK = {
  modem: "nm3",
  rangeM: 1150,
  loss: 0.05,
  durationS: 700,
  nodes: [0, 1000, 2000, -900].map((x, at) => ({ id: at + 1, at: [x, 0, 30] })),
  traffic: [{ from: 1, to: [2, 3, 4], startS: 600, count: 30, bytes: [4, 50] }],
};

const SEEDS = [1, 2, 3, 4];

async function watch(access) {
  const scenario = await defineScenario(FORK);
  const runs = [];
  for (const seed of SEEDS) runs.push(await predictions(simulate, scenario, { seed, access }));
  return { scenario, runs, ...errorOf(runs.flatMap(({ pairs }) => pairs)) };
}

const factorOff = (ratio) => Math.max(ratio, 1 / ratio);

test("under the default access, predicted delivery times are near the simulated", async () => {
  const { bias, median } = await watch("adaptive");
  expect(factorOff(bias)).toBeLessThan(1.3);
  expect(median).toBeLessThan(0.4);
});

test("in slots, the predicted mean and the predicted saving against fifo are near the simulated", async () => {
  const { scenario, runs, bias } = await watch("tdma");
  let [savedS, gainedS] = [0, 0];
  for (const [at, seed] of SEEDS.entries()) {
    const fifo = await simulate(scenario, { seed, access: "tdma", order: "fifo" });
    gainedS += (fifo.meanDelayS - runs[at].result.meanDelayS) * fifo.delivered;
    savedS += runs[at].savedS;
  }
  expect(factorOff(bias)).toBeLessThan(1.3);
  expect(gainedS).toBeGreaterThan(0);
  expect(factorOff(savedS / gainedS)).toBeLessThan(1.6);
});
