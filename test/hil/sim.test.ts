import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { FAULT_KINDS } from "../../hil/line/emulated-modem.js";
import { defineScenario, loadScenario } from "../../hil/scenario/load.js";
import { createFleet } from "../../hil/sim/fleet.js";
import { simulate } from "../../hil/sim/simulate.js";
import { scratchDir, seahop } from "../support/cli.js";
import { longTest } from "../support/long.js";

const line = (count: number) =>
  Array.from({ length: count }, (_, at) => ({ id: at + 1, at: [at * 700, 0, 9] as [number, number, number] }));
const chain = { rangeM: 1000, nodes: line(3) };

test("a seed gives one result, and another seed another", async () => {
  const scenario = await loadScenario("demo");
  const first = await simulate(scenario, { seed: 3 });
  expect(await simulate(scenario, { seed: 3 })).toEqual(first);
  expect((await simulate(scenario, { seed: 4 })).meanDelayS).not.toBe(first.meanDelayS);
});

test("the same payloads are offered whatever the order, access and modem", async () => {
  const scenario = await loadScenario("demo");
  const payloads = async (choices: object) => {
    const seen: string[] = [];
    await simulate(scenario, {
      ...choices,
      onMessage: (node, _at, { payload }) => seen.push(`${node} ${payload.join()}`),
    });
    return seen.sort();
  };
  const usual = await payloads({});
  expect(usual.length).toBeGreaterThan(10);
  expect(await payloads({ order: "fifo", access: "tdma", modem: "ahoi" })).toEqual(usual);
});

test.each(MODEM_NAMES)("on %s every message arrives once, through every fault of the line", async (modem) => {
  const events = FAULT_KINDS.map((fault, at) => ({ atS: 200 + 100 * at, fault, node: 2, forS: 60 }));
  const traffic = [{ from: [1, 3], to: [1, 3], everyS: 80, bytes: [1, 60] as [number, number] }];
  const result = await simulate(await defineScenario({ ...chain, modem, durationS: 1000, events, traffic }));
  expect(result.offered).toBeGreaterThan(10);
  expect(result).toMatchObject({ delivered: result.offered, duplicates: 0, corrupted: 0 });
  expect(result.routingAirtimeS).toBeGreaterThan(0);
  expect(result.routingAirtimeS).toBeLessThan(result.airtimeS);
});

test("a message that cannot arrive keeps the run going for its lifetime, and is charged that", async () => {
  const traffic = [{ from: 1, to: 2, startS: 50, count: 1, bytes: 4, ttlS: 500 }];
  const result = await simulate(await defineScenario({ rangeM: 100, nodes: line(2), durationS: 60, traffic }));
  expect(result).toMatchObject({ offered: 1, delivered: 0, meanDelayS: null, chargedMeanDelayS: 500 });
  expect(result.elapsedS).toBeGreaterThanOrEqual(550);
});

test("what a full queue refuses still counts as offered", async () => {
  const traffic = [{ from: 1, to: 2, count: 8, bytes: 4 }];
  const scenario = await defineScenario({ nodes: line(2), durationS: 0, traffic });
  const result = await simulate(scenario, { config: { queue: { maxMessages: 5 } } });
  expect(result).toMatchObject({ offered: 8, delivered: 5, refused: 3 });
});

test("an array receiver has no collisions where an ordinary one has", async () => {
  const traffic = [{ from: [1, 3], to: 2, everyS: 5, bytes: 30 }];
  const scenario = await defineScenario({ ...chain, durationS: 900, traffic });
  expect((await simulate(scenario)).collisions).toBeGreaterThan(0);
  expect((await simulate(scenario, { arrayReceiver: true })).collisions).toBe(0);
});

test("node clocks differ and drift unless the scenario says otherwise", async () => {
  const fleet = await createFleet({
    nodes: [...line(2), { id: 3, at: [0, 9, 9], clock: { offsetS: 5, driftPpm: 1000 } }],
  });
  const read = () => fleet.nodes.map((node) => node.nowMs());
  const start = read();
  fleet.runFor(2000);
  const gained = read().map((nowMs, at) => nowMs - start[at] - 2_000_000);
  expect(start[0]).not.toBe(start[1]);
  expect(gained[0]).not.toBe(gained[1]);
  expect(Math.max(Math.abs(gained[0]), Math.abs(gained[1]))).toBeLessThanOrEqual(101);
  expect(start[2]).toBe(5000);
  expect(Math.abs(gained[2] - 2000)).toBeLessThanOrEqual(1);
});

test("tdma has no collisions on drifting clocks, and has some once the common time is wrong", async () => {
  const traffic = [{ from: [1, 3], to: 2, everyS: 3, bytes: 50 }];
  const run = async (syncErrorMs: number) => {
    const nodes = line(3).map((node) => ({ ...node, clock: { syncErrorMs: node.id === 3 ? syncErrorMs : 0 } }));
    return simulate(await defineScenario({ ...chain, nodes, durationS: 300, traffic }), { access: "tdma" });
  };
  expect((await run(0)).collisions).toBe(0);
  expect((await run(-4000)).collisions).toBeGreaterThan(0);
});

test.each([
  [false, 1],
  [true, 0],
])("after a power cut with wipe %s, %i queued message arrives", async (wipe, count) => {
  const fleet = await createFleet(chain, { key: new Uint8Array(32).fill(7) });
  fleet.node(1).send({ to: 3, payload: Uint8Array.of(1, 2) });
  fleet.node(1).powerOff();
  fleet.runFor(100);
  expect(() => fleet.node(1).status()).toThrow(/powered off/);
  fleet.node(1).powerOn({ wipe });
  fleet.runFor(1200);
  expect(fleet.received).toHaveLength(count);
});

test("sim prints the result, keeps logs by node and sets an earlier run's aside", async () => {
  const logs = join(scratchDir(), "logs");
  const first = await seahop("sim", "two-hops", "--json", "--logs", logs);
  expect(JSON.parse(first.stdout)).toEqual(await simulate(await loadScenario("two-hops")));
  const second = await seahop("sim", "two-hops", "--logs", logs);
  expect(second.stdout).toMatch(/Delivered +2 of 2/);
  expect(second.stderr).toMatch(/earlier run/);
  expect(readdirSync(logs)).toEqual([".earlier-1", "node-1", "node-2", "node-3"]);
  expect(readdirSync(join(logs, "node-2", "logs"))).toHaveLength(1);
  const replayed = async (path: string) => JSON.parse((await seahop("replay", path, "--json")).stdout);
  expect(await replayed(logs)).toMatchObject({
    mismatches: 0,
    sessions: (await replayed(join(logs, ".earlier-1"))).sessions,
  });
});

test("sim --html writes a page", async () => {
  const page = join(scratchDir(), "report.html");
  expect((await seahop("sim", "two-hops", "--html", page)).status).toBe(0);
  expect(readFileSync(page, "utf8")).toContain("Simulation of two-hops");
});

longTest("sim --compare runs the conventional stack and the chosen ones on the same seeds", async () => {
  const flags = ["sim", "demo", "--compare", "--seeds", "2", "--seed", "5", "--order", "auto"];
  const { stacks, slot, slotsTried } = JSON.parse((await seahop(...flags, "--json")).stdout);
  expect(slotsTried.map(({ frames }) => frames)).toEqual([1, 2, 3, 4]);
  expect(stacks[0].chargedMeanDelayS.mean).toBe(Math.min(...slotsTried.map((tried) => tried.chargedMeanDelayS)));
  const tuned = { seed: 5, access: "tdma", tdma: { slotS: slot.slotS, guardS: slot.guardS } } as const;
  expect(stacks[1].runs[0]).toEqual(await simulate(await loadScenario("demo"), tuned));
  expect(stacks.map(({ order, access }) => `${order} ${access}`)).toEqual(["fifo tdma", "auto tdma", "auto adaptive"]);
  expect(stacks[2].runs[1]).toEqual(await simulate(await loadScenario("demo"), { seed: 6 }));
  const { stdout, stderr } = await seahop(...flags);
  expect(stdout).toMatch(/auto +adaptive +100.0 % +[\d.]+ ± [\d.]+ +[\d.]+x \(/);
  expect(stderr).toMatch(/\[#+\] 100 %/);
});

test("bad input gets one line and status 2, before anything runs", async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, "bad.yaml"), "nodes: [{ id: 0, at: [0, 0, 0] }]");
  mkdirSync(join(dir, "node-1", "store"), { recursive: true });
  for (const [args, cause] of [
    [["sim", "demo", "--logs", dir], /node-1 is not from an earlier run/],
    [["sim", join(dir, "bad.yaml")], /line 1: nodes\[0\].id/],
    [["sim", "demo", "--modem", "nm4"], /nm3, micromodem/],
    [["sim", "demo", "--html", join(dir, "no", "page.html")], /directory that exists/],
    [["sim", "demo", "--logs", join(dir, "bad.yaml")], /as a directory/],
    [["sim", "demo", "--compare", "--logs", join(dir, "logs")], /does not go with --compare/],
    [["hil", "demo", "--tcp"], /no TCP port/],
    [["hil", "demo", "--speed", "0"], /from 0.01/],
  ] as const) {
    const { status, stderr } = await seahop(...args);
    expect([status, stderr.trimEnd().split("\n")]).toEqual([2, [expect.stringMatching(cause)]]);
  }
  expect(existsSync(join(dir, "logs"))).toBe(false);
});
