import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundledScenarios, defineScenario, loadScenario } from "../../hil/scenario/load.js";
import { modemsOptions, nodeConfig, prepare } from "../../hil/scenario/setup.js";
import { offeredTraffic } from "../../hil/scenario/traffic.js";
import { NODE_DEFAULTS } from "../../src/network/config.js";
import { scratchDir } from "../support/cli.js";

const NODES = "nodes:\n  - { id: 1, at: [0, 0, 5] }\n  - { id: 2, at: [900, 0, 5] }\n";
const nodes = [3, 1, 2].map((id) => ({ id, at: [id * 100, 0, 0] as [number, number, number] }));

function load(text: string | Buffer) {
  const path = join(scratchDir(), "s.yaml");
  writeFileSync(path, text);
  return loadScenario(path);
}

test("every bundled scenario loads by name and offers traffic", async () => {
  expect(bundledScenarios()).toContain("tree-burst");
  for (const name of bundledScenarios()) expect(offeredTraffic(await loadScenario(name), 1).length).toBeGreaterThan(0);
  await expect(loadScenario("chain-lite")).rejects.toThrow(/did you mean chain-light/);
  await expect(loadScenario("x")).rejects.toThrow(/give a file or one of chain-heavy/);
});

test.each([
  ["rangem: 5", /line 4: rangem is not a known key; did you mean rangeM/],
  ["loss: 10", /line 4: loss is 10; it must be at most 1/],
  ["modem: nm4", /line 4: modem is "nm4".*did you mean nm3/],
  ["  - { id: 2, at: [0, 0, 0] }", /line 4: nodes\[2\].id is 2 again/],
  ["  - { id: 63, at: [0, 0, 0] }", /nodes\[2\].id is 63; it must be at most 62/],
  ["  - { id: 3 }", /nodes\[2\] has no at or path/],
  ["  - { id: 3, at: [0, 0] }", /nodes\[2\].at/],
  ["  - { id: 3, path: [[5, 0, 0, 0], [5, 1, 0, 0]] }", /path\[1\] is no later/],
  ["links: [{ between: [1, 9], loss: 0 }]", /links\[0\].between names 9, which is not a node/],
  ["links: [{ from: 1, loss: 0 }]", /has no between or to/],
  ["links: [{ between: [1, 2] }]", /has no loss/],
  ["traffic: [{ from: 1, to: 1, count: 1, bytes: 4 }]", /send only to itself/],
  ["traffic: [{ from: 1, to: 2, bytes: 4 }]", /has no everyS or count/],
  ["traffic: [{ from: 1, to: 2, count: 1, everyS: 1, bytes: 4 }]", /has both everyS and count/],
  ["traffic: [{ from: 1, to: 2, count: 1, bytes: [9, 4] }]", /smaller size first/],
  ["traffic: [{ from: 1, to: 2, everyS: 0, bytes: 4 }]", /everyS is 0; it must be above 0/],
  ["traffic: [{ from: 1, to: 2, everyS: 1e-9, bytes: 4 }]", /over the limit/],
  ["traffic: [{ from: 1, to: 2, count: 9000, bytes: 65536 }]", /over the limit/],
  ["events: [{ atS: 5 }]", /has no powerOff or powerOn or fault/],
  ["events: [{ atS: 5, fault: reboot }]", /has no node/],
  ["events: [{ atS: 5, powerOff: 1, forS: 9 }]", /forS goes only with fault/],
  ["interferenceM: 100", /interferenceM is less than rangeM/],
  ["hostLatencyS: [2, 1]", /shorter time first/],
  ["fading: { stepS: 5, loss: [0, 1], next: [[1, 0]] }", /fading.next needs one row for each of the 2 states/],
  ["fading: { stepS: 5, loss: [0, 1], next: [[1, 0], [1]] }", /fading.next\[1\] needs one chance/],
  ["loss: 0.1\nfading: { stepS: 5, loss: [0], next: [[1]] }", /fading takes the place of loss/],
  ["links: [{ from: 1, to: 2, fading: { stepS: 5, loss: [0], next: [[0.5]] } }]", /next\[0\] adds up to 0.50/],
  ["links: [{ from: 1, to: 2, loss: 0, fading: { stepS: 5, loss: [0], next: [[1]] } }]", /both loss and fading/],
  ["events: [{ atS: 5, link: { between: [1, 9], loss: 1 } }]", /events\[0\].link.between names 9/],
  ["traffic: [{ from: 1, to: 2, everyS: 1, periodS: 1, bytes: 4 }]", /has both everyS and periodS/],
  ["traffic: [{ from: 1, to: 2, periodS: 1e-9, bytes: 4 }]", /over the limit/],
  [`traffic: [{ from: 1, to: 2, count: 1, bytes: 4, topic: ${"é".repeat(17)} }]`, /at most 32 bytes/],
  ["tdma: { slots: [1] }", /leaves out node 2/],
  ["modemSettings: { firmwre: old }", /modemSettings.firmwre is not a known key; did you mean firmware/],
  ["modemSettings: { firmware: ancient }", /it must be old, 1.1.0/],
  ["transport: tcp", /nm3 does not offer/],
  ["modemSettings: { replyMs: soon }", /line 4: modemSettings.replyMs is "soon"/],
])("%j is refused by key", async (line, message) => {
  await expect(load(NODES + line)).rejects.toThrow(message);
});

test("a scenario reads the same with a byte-order mark, CR LF, UTF-16 and an emptied list", async () => {
  const clean = await load(NODES);
  const windows = `\ufeff${NODES}links:\n`.replaceAll("\n", "\r\n");
  expect(await load(windows)).toEqual(clean);
  expect(await load(Buffer.from(windows, "utf16le"))).toEqual(clean);
});

test("traffic follows the seed, with exponential gaps and uniform sizes and destinations", async () => {
  const traffic = [{ from: 1, to: [1, 2, 3], startS: 100, everyS: 2, bytes: [4, 8] as [number, number] }];
  const scenario = await defineScenario({ nodes, durationS: 20_100, traffic });
  const offers = offeredTraffic(scenario, 1);
  expect(offeredTraffic(scenario, 1)).toEqual(offers);
  expect(offeredTraffic(scenario, 2)[0].atMs).not.toBe(offers[0].atMs);
  const share = (which: (offer: (typeof offers)[0], index: number) => boolean) =>
    offers.filter(which).length / offers.length;
  expect(offers.length / 10_000).toBeCloseTo(1, 1);
  expect(share(({ atMs }) => atMs > 100_000 && atMs <= 20_100_000)).toBe(1);
  expect(share(({ atMs }, index) => index > 0 && atMs - offers[index - 1].atMs > 2000)).toBeCloseTo(1 / Math.E, 1);
  expect(share(({ to }) => to === 2)).toBeCloseTo(0.5, 1);
  expect(share(({ to }) => to === 1)).toBe(0);
  for (const size of [4, 8]) expect(share(({ payload }) => payload.length === size)).toBeCloseTo(0.2, 1);
});

test("tiny payloads differ for as long as their size allows", async () => {
  const traffic = [1, 2].map((bytes) => ({ from: 1, to: 2, count: 256 * bytes, bytes }));
  const offers = offeredTraffic(await defineScenario({ nodes, traffic }), 1);
  expect(new Set(offers.map(({ payload }) => payload.join())).size).toBe(768);
});

test("a source offers nothing while it is powered off", async () => {
  const traffic = [99, 100, 199, 200].map((startS) => ({ from: 1, to: 2, startS, count: 1, bytes: 4 }));
  const events = [
    { atS: 200, powerOn: 1 },
    { atS: 100, powerOff: 1 },
  ];
  const offers = offeredTraffic(await defineScenario({ nodes, traffic, events }), 1);
  expect(offers.map(({ atMs }) => atMs)).toEqual([99_000, 200_000]);
});

test("only tdma is told the fleet and its range", async () => {
  const scenario = await defineScenario({ nodes, rangeM: 777 });
  const sea = { interferenceM: 3000, deafS: 1, reverbS: 1, lossAtBytes: 28, hostLatencyS: [0, 1] };
  expect(nodeConfig(await prepare(await defineScenario({ nodes, ...sea }), {}), 2)).toEqual(
    nodeConfig(await prepare(scenario, {}), 2),
  );
  expect(nodeConfig(await prepare(scenario, {}), 2)).toMatchObject({ ...NODE_DEFAULTS, id: 2, modem: "nm3" });
  const tdma = { slots: [1, 2, 3], slotS: null, guardS: null };
  expect(nodeConfig(await prepare(scenario, { access: "tdma" }), 2)).toMatchObject({ rangeM: 777, tdma });
});

test("modem settings reach the emulator, and the driver where it has the key, until another modem is chosen", async () => {
  const scenario = await load(`${NODES}modem: seatrac\nmodemSettings: { firmware: 1.0, overheadMs: 300 }`);
  const setup = await prepare(scenario, {});
  expect(modemsOptions(setup).settings).toEqual({ firmware: "1.0", overheadMs: 300 });
  expect(nodeConfig(setup, 1).modemSettings).toMatchObject({ overheadMs: 300 });
  expect(modemsOptions(await prepare(scenario, { modem: "transparent" })).settings).toEqual({});
});

test("a link given as between holds in both directions", async () => {
  const scenario = await defineScenario({
    nodes,
    links: [
      { between: [1, 2], loss: 0.5 },
      { from: 3, to: 1, loss: 1 },
    ],
  });
  const links = modemsOptions(await prepare(scenario, {})).links?.map(({ from, to, loss }) => [from, to, loss]);
  expect(links).toEqual([
    [1, 2, 0.5],
    [2, 1, 0.5],
    [3, 1, 1],
  ]);
});
