// The protocol on simulated water, against fixed figures for tuned slots and for release 0.1.0.
// Flags: --only SECTION[,SECTION] (the list is at the end), --seeds N (10), --chart FILE (drawn by `sea`).
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { defineScenario, loadScenario } from "../../dist/hil/scenario/load.js";
import { prepare, profileOf } from "../../dist/hil/scenario/setup.js";
import { compare } from "../../dist/hil/sim/compare.js";
import { BASELINE_SEEDS, RELEASED, SEA } from "./network/baseline.mjs";
import { chart } from "./network/chart.mjs";
import { idle, overload } from "./network/load.mjs";
import { ordering } from "./network/ordering.mjs";
import {
  delayS,
  geometricMean,
  judgeAtMost,
  judgeDeliveredOnce,
  meanOf,
  runSeeds,
  sumOf,
  times,
} from "./network/runs.mjs";
import { CROWDS, DEAF, FILE_BYTES, FILE_PATHS, fileTransfer } from "./network/scenarios.mjs";
import { judge, printTable, worst } from "./report.mjs";

const text = { type: "string" };
const { values: flags } = parseArgs({ options: { seeds: text, only: text, chart: text } });
const seeds = Array.from({ length: Number(flags.seeds ?? BASELINE_SEEDS) }, (_, at) => at + 1);
/** For the three file paths on an NM3. */
const FILE_TARGETS_S = [150, 200, 650];

const fixed = (value) => value.toFixed(1);
const against = (value, base) => `${fixed(value)} (${times(value / base)})`;

async function runEach(scenarios, choices) {
  const cases = [];
  for (const [name, scenario] of scenarios) cases.push({ name, runs: await runSeeds(scenario, seeds, choices) });
  return cases;
}

const byName = (names) => names.map((name) => [name, name]);
const allRuns = (cases) => cases.flatMap(({ runs }) => runs);

async function sea() {
  const cases = await runEach(byName(Object.keys(SEA)));
  printTable(
    "Links measured at sea: seconds, and against tuned slots",
    ["Scenario", "Tuned slots", "0.1.0", "Defaults", "Airtime, slots", "Airtime, defaults", "Of it routing"],
    cases.map(({ name, runs }) => [
      name,
      fixed(SEA[name].slotsS),
      fixed(SEA[name].releasedS),
      against(delayS(runs), SEA[name].slotsS),
      SEA[name].slotsAirtimeS,
      against(meanOf(runs, "airtimeS"), SEA[name].slotsAirtimeS),
      fixed(meanOf(runs, "routingAirtimeS")),
    ]),
  );
  const delays = cases.map(({ name, runs }) => delayS(runs) / SEA[name].slotsS);
  const airtimes = cases.map(({ name, runs }) => meanOf(runs, "airtimeS") / SEA[name].slotsAirtimeS);
  judgeAtMost("delivery time, geometric mean", geometricMean(delays), 0.6, "×");
  judgeAtMost("delivery time at worst", worst(delays), 0.9, "×");
  judgeAtMost("airtime, geometric mean", geometricMean(airtimes), 1.25, "×");
  judgeAtMost("airtime at worst", worst(airtimes), 1.25, "×");
  judgeDeliveredOnce(allRuns(cases));
  if (flags.chart) {
    writeFileSync(flags.chart, chart(cases.map(({ name, runs }) => [name, SEA[name].slotsS, delayS(runs)])));
  }
}

async function grid() {
  const runs = await runSeeds("grid-fading", seeds);
  judgeAtMost("grid-fading, delivery time", delayS(runs), 15, "s");
  judgeAtMost("grid-fading, routing airtime", meanOf(runs, "routingAirtimeS"), RELEASED.gridRoutingS / 2, "s");
  judgeDeliveredOnce(runs);
}

async function bundled() {
  const cases = await runEach(byName(Object.keys(RELEASED.bundledS)));
  printTable(
    "The other bundled scenarios: seconds, and against 0.1.0",
    ["Scenario", "0.1.0", "Defaults", "95th percentile", "Airtime"],
    cases.map(({ name, runs }) => [
      name,
      fixed(RELEASED.bundledS[name]),
      against(delayS(runs), RELEASED.bundledS[name]),
      fixed(meanOf(runs, "p95DelayS")),
      fixed(meanOf(runs, "airtimeS")),
    ]),
  );
  judgeAtMost("chain-heavy", delayS(cases.find(({ name }) => name === "chain-heavy").runs), 15, "s");
  const ratios = cases.map(({ name, runs }) => delayS(runs) / RELEASED.bundledS[name]);
  judgeAtMost(`against 0.1.0 at worst, on ${cases[ratios.indexOf(worst(ratios))].name}`, worst(ratios), 1.05, "×");
  judgeDeliveredOnce(allRuns(cases));
}

async function crowds() {
  const cases = await runEach(Object.entries(CROWDS));
  const base = (name) => RELEASED.crowdsS[name];
  printTable(
    "Crowds around one receiver: seconds, and against fixed slots",
    ["Senders", "Fixed slots", "0.1.0", "Defaults"],
    cases.map(({ name, runs }) => [
      name,
      base(name).slots,
      base(name).defaults,
      against(delayS(runs), base(name).slots),
    ]),
  );
  for (const { name, runs } of cases.filter((each) => each.name.endsWith("burst"))) {
    judgeAtMost(name, delayS(runs) / base(name).slots, 1.05, "×");
  }
  judgeDeliveredOnce(allRuns(cases));
}

/** The file's bytes in full packets with no headers, sent again as often as the loss requires, one hop at a time. */
async function airtimeAloneS(modem, path) {
  const profile = profileOf(await prepare(await defineScenario(fileTransfer(modem, path)), {}));
  const packet = new Array(profile.framesPerPacket).fill(profile.frameBytes);
  const packets = FILE_BYTES / (profile.framesPerPacket * profile.frameBytes);
  return (path.hops * packets * profile.airtimeMs(packet)) / 1000 / (1 - path.loss);
}

/** Another modem must gain on 0.1.0 by the same share as the NM3's target does. */
async function filesOn(names) {
  const cases = [];
  for (const modem of names) {
    for (const [at, path] of FILE_PATHS.entries()) {
      const releasedS = RELEASED.filesS[modem][at];
      const targetS = FILE_TARGETS_S[at] * (releasedS / RELEASED.filesS.nm3[at]);
      const runs = await runSeeds(fileTransfer(modem, path), seeds);
      cases.push({
        name: `${modem}, ${path.name}`,
        releasedS,
        targetS,
        floorS: await airtimeAloneS(modem, path),
        runs,
      });
    }
  }
  printTable(
    `A file of ${FILE_BYTES} bytes: seconds, and against 0.1.0`,
    ["Modem and path", "Airtime alone", "0.1.0", "Defaults"],
    cases.map(({ name, floorS, releasedS, runs }) => [
      name,
      floorS.toFixed(0),
      releasedS,
      against(delayS(runs), releasedS),
    ]),
  );
  for (const { name, runs, targetS } of cases) judgeAtMost(name, delayS(runs), targetS, "s");
  judgeDeliveredOnce(allRuns(cases));
}

const files = () => filesOn(["nm3"]);
const modems = () => filesOn(Object.keys(RELEASED.filesS).filter((modem) => modem !== "nm3"));

async function dive() {
  const runs = await runSeeds("dive", seeds);
  const flow = (name) => runs.map(({ flows }) => flows.find((each) => each.name === name));
  judgeAtMost("dive, the picture", delayS(flow("picture")), 700, "s");
  judgeAtMost("dive, positions", delayS(flow("positions")), 15, "s");
  judgeAtMost("dive, until the last vehicle has the abort", meanOf(flow("abort"), "maxDelayS"), 15, "s");
  judgeAtMost("dive, all messages against 0.1.0", delayS(runs) / RELEASED.diveS, 1.05, "×");
  judgeDeliveredOnce(runs);
}

async function deaf() {
  const cases = await runEach(Object.entries(DEAF));
  const percent = (runs) => (100 * sumOf(runs, "delivered")) / sumOf(runs, "offered");
  printTable(
    "A deaf vehicle reports every minute, at 10 % loss",
    ["Case", "Arrived", "Airtime of the fleet for each report, s"],
    cases.map(({ name, runs }) => [
      name,
      `${fixed(percent(runs))} %`,
      fixed(sumOf(runs, "airtimeS") / sumOf(runs, "offered")),
    ]),
  );
  const least = Math.min(...cases.map(({ runs }) => percent(runs)));
  const faults = sumOf(allRuns(cases), "duplicates") + sumOf(allRuns(cases), "corrupted");
  judge(least >= 90, `${fixed(least)} % of the reports arrive at worst (at least 90)`);
  judge(faults === 0, `${faults} duplicated or corrupted`);
}

/** The baseline stays fixed. This shows what tuned slots do with the present frames, acks and routing. */
async function slots() {
  const cases = [];
  for (const name of Object.keys(SEA)) {
    const { slot, stacks } = await compare(await loadScenario(name), { stacks: [], seeds });
    cases.push({ name, frames: slot.frames, runs: stacks[0].runs });
  }
  printTable(
    "Tuned slots in this release: seconds, and against the baseline",
    ["Scenario", "Frames a slot", "Delivery time", "Airtime"],
    cases.map(({ name, frames, runs }) => [
      name,
      frames,
      against(delayS(runs), SEA[name].slotsS),
      against(meanOf(runs, "airtimeS"), SEA[name].slotsAirtimeS),
    ]),
  );
  judgeDeliveredOnce(allRuns(cases));
}

const SECTIONS = {
  sea,
  grid,
  bundled,
  crowds,
  files,
  modems,
  dive,
  deaf,
  slots,
  ordering: () => ordering(seeds),
  idle,
  overload,
};
const chosen = flags.only?.split(",") ?? Object.keys(SECTIONS);
if (seeds.length === 0 || !chosen.every((name) => Object.hasOwn(SECTIONS, name))) {
  console.error(`give --seeds a number from 1, and --only some of ${Object.keys(SECTIONS).join(",")}`);
  process.exit(2);
}
if (seeds.length < BASELINE_SEEDS) console.log(`A trial only: the targets are for ${BASELINE_SEEDS} seeds or more.\n`);
for (const name of chosen) {
  await SECTIONS[name]();
  console.log();
}
