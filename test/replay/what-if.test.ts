import { join } from "node:path";
import { expect, test } from "vitest";
import { loadScenario } from "../../hil/scenario/load.js";
import { simulate } from "../../hil/sim/simulate.js";
import { writeScenario } from "../../src/replay/scenario/write.js";
import { surveyLogs } from "../../src/replay/survey.js";
import { seahop } from "../support/cli.js";
import { BUSY_LINE, LINE, loggedRun, replayJson } from "../support/dive.js";

async function scenarioFrom(dir, logs = dir, name = "again.yaml") {
  writeScenario(await surveyLogs([logs]), join(dir, name));
  return loadScenario(join(dir, name));
}

const between = (scenario, a, b) => scenario.links.find((link) => link.between?.join() === `${a},${b}`);
const lossOf = (scenario, from, to) => scenario.links.find((link) => link.from === from && link.to === to).loss;

test("the recorded order predicts what was recorded, and a better one predicts less", async () => {
  const { dir } = await loggedRun(BUSY_LINE, { order: "fifo", access: "tdma" });
  const same = (await replayJson(dir, "--order", "fifo")).whatIf;
  expect(same).toMatchObject({ sessionsChanged: 0, sooner: 0, later: 0, predictedMeanS: same.recordedPredictedMeanS });
  expect(same.sessionsWithChoice).toBeGreaterThan(3);

  const other = await replayJson(dir, "--order", "auto");
  expect(other).toMatchObject({ status: 0, mismatches: 0, whatIf: { order: "auto", recordedOrders: ["fifo"] } });
  expect(other.whatIf.predictedMeanS).toBeLessThan(other.whatIf.recordedPredictedMeanS);
  expect((await seahop("replay", dir, "--order", "auto")).stdout).toMatch(
    /The recorded order cost a waiting message [\d.]+ s on average \(\d+ %\), against the default order.*These are the planner's predictions/s,
  );
});

test("a scenario made from logs has the fleet's ranges, losses, outages and every message", async () => {
  const links = [{ from: 3, to: 2, loss: 0.4 }];
  const events = [
    { atS: 2000, powerOff: 2 },
    { atS: 2600, powerOn: 2 },
  ];
  const traffic = [
    { from: [1, 3], to: [1, 3], startS: 300, everyS: 120, bytes: [8, 40], priority: "high", ttlS: 5000 },
  ];
  const { dir, result } = await loggedRun({ ...LINE, loss: 0.1, durationS: 14_400, links, events, traffic });
  const scenario = await scenarioFrom(dir);

  for (const pair of [
    [1, 2],
    [2, 3],
  ])
    expect(Math.abs(between(scenario, ...pair).distanceM - 900)).toBeLessThan(40);
  expect(Math.abs(lossOf(scenario, 3, 2) - 0.4)).toBeLessThan(0.08);
  expect(Math.abs(lossOf(scenario, 1, 2) - 0.1)).toBeLessThan(0.06);
  expect(scenario.events.map(({ atS, ...what }) => [Math.round(atS), what])).toEqual([
    [2000, { powerOff: 2 }],
    [2600, { powerOn: 2 }],
  ]);
  expect(scenario.traffic[0]).toMatchObject({ count: 1, priority: "high", ttlS: 5000 });
  const again = await simulate(scenario);
  expect(again.offered).toBe(result.offered);
  expect(Math.abs(Math.log(again.airtimeS / result.airtimeS))).toBeLessThan(0.25);
});

test("a vehicle that leaves range and returns does so in the scenario too", async () => {
  const path = [
    [0, 300, 0, 10],
    [3600, 3000, 0, 10],
    [7200, 300, 0, 10],
  ];
  const traffic = [{ from: [1, 2], to: [1, 2], everyS: 100, bytes: 20, ttlS: 7200 }];
  const { dir, result } = await loggedRun({
    ...LINE,
    nodes: [LINE.nodes[0], { id: 2, path }],
    durationS: 7200,
    traffic,
  });
  const again = await simulate(await scenarioFrom(dir, dir, "again.json"));
  expect(result.meanDelayS).toBeGreaterThan(1000);
  expect(Math.abs(Math.log(again.meanDelayS / result.meanDelayS))).toBeLessThan(0.3);
});

test("one node's log gives a scenario of the fleet as it saw it", async () => {
  const { dir, result } = await loggedRun();
  const scenario = await scenarioFrom(dir, join(dir, "node-1"));
  expect(scenario.nodes.map(({ id }) => id)).toEqual([1, 2, 3]);
  expect(await simulate(scenario)).toMatchObject({ offered: result.offered, delivered: result.offered });
});
