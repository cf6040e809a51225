// Delivery times against the conventional stack, the cost of routing at rest, and throughput under overload.
// Flags: --seeds N (10), --only delivery|crowds|idle|overload, --chart FILE.
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { defineScenario, loadScenario } from "../../dist/hil/scenario/load.js";
import { compare } from "../../dist/hil/sim/compare.js";
import { createFleet } from "../../dist/hil/sim/fleet.js";
import { simulate } from "../../dist/hil/sim/simulate.js";
import { chart } from "./network/chart.mjs";
import { CROWDS } from "./network/crowds.mjs";
import { judge, mean, printTable, worst } from "./report.mjs";

const SCENARIOS = ["chain-light", "chain-heavy", "tree-burst", "relay-failure", "survey", "out-of-range", "grid-32"];
const DEFAULTS = { order: "auto", access: "adaptive" };
const ON_TDMA = ["classes", "spt", "auto"].map((order) => ({ order, access: "tdma" }));
const text = { type: "string" };
const { values: flags } = parseArgs({ options: { seeds: { ...text, default: "10" }, only: text, chart: text } });
const seeds = Array.from({ length: Number(flags.seeds) }, (_, at) => at + 1);

const seconds = (stack) => stack.chargedMeanDelayS.mean;
const ratio = (stacks, at) => seconds(stacks.at(at)) / seconds(stacks[0]);
const cell = (stacks, at) => `${seconds(stacks.at(at)).toFixed(1)} (${ratio(stacks, at).toFixed(2)})`;
const spread = ({ chargedMeanDelayS: { mean: middle, high } }) => `± ${((high ?? middle) - middle).toFixed(1)}`;

async function delivery() {
  const rows = [];
  for (const name of SCENARIOS) {
    rows.push([name, (await compare(await loadScenario(name), { stacks: [...ON_TDMA, DEFAULTS], seeds })).stacks]);
  }
  const header = ["Scenario", "fifo, tdma", "classes, tdma", "spt, tdma", "auto, tdma", "auto, adaptive"];
  printTable(
    "Charged mean delay in seconds (and against the conventional stack)",
    [...header, "its 95 % interval"],
    rows.map(([name, stacks]) => [
      name,
      seconds(stacks[0]).toFixed(1),
      ...[1, 2, 3, 4].map((at) => cell(stacks, at)),
      spread(stacks[4]),
    ]),
  );
  printTable(
    "95th percentile in seconds",
    [...header, "Airtime of the defaults"],
    rows.map(([name, stacks]) => [
      name,
      ...stacks.map(({ p95DelayS }) => p95DelayS.mean.toFixed(0)),
      `${(stacks[4].airtimeS.mean / stacks[0].airtimeS.mean).toFixed(2)}×`,
    ]),
  );
  const [defaults, ordering] = [4, 3].map((at) => rows.map(([, stacks]) => ratio(stacks, at)));
  const geometric = Math.exp(mean(defaults.map(Math.log)));
  const burst = ordering[SCENARIOS.indexOf("tree-burst")];
  const all = rows.flatMap(([, stacks]) => stacks);
  const least = Math.min(...all.map(({ delivered, offered }) => delivered / offered));
  const faults = all.reduce((sum, { duplicates, corrupted }) => sum + duplicates + corrupted, 0);
  judge(geometric <= 0.6, `the defaults take ${geometric.toFixed(3)}× the time (geometric mean; at most 0.6)`);
  judge(worst(defaults) <= 1.1, `the defaults take ${worst(defaults).toFixed(3)}× at worst (at most 1.1)`);
  judge(burst <= 0.85, `ordering alone takes ${burst.toFixed(3)}× on tree-burst (at most 0.85)`);
  judge(worst(ordering) <= 1.03, `ordering alone takes ${worst(ordering).toFixed(3)}× at worst (at most 1.03)`);
  judge(least >= 0.99, `${(100 * least).toFixed(2)} % is delivered at worst (at least 99)`);
  judge(faults === 0, `${faults} duplicated or corrupted`);
  if (flags.chart) {
    writeFileSync(
      flags.chart,
      chart(rows.map(([name, stacks]) => [name, ...[0, 3, 4].map((at) => seconds(stacks[at]))])),
    );
  }
}

async function crowds() {
  const rows = [];
  for (const [name, scenario] of Object.entries(CROWDS)) {
    const { stacks } = await compare(await defineScenario(scenario), { stacks: [ON_TDMA[2], DEFAULTS], seeds });
    rows.push([name, seconds(stacks[0]).toFixed(1), cell(stacks, 1), cell(stacks, 2)]);
  }
  printTable("Crowds around one receiver", ["Senders", "fifo, tdma", "auto, tdma", "auto, adaptive"], rows);
}

async function idle() {
  const rows = [];
  const share = (node, sinceMs, overS) => (node.status().counters.routingAirtimeMs - sinceMs) / overS / 10;
  for (const [name, modem] of [
    ["chain-light"],
    ["chain-light", "micromodem"],
    ["chain-light", "seatrac"],
    ["relay-failure"],
    ["grid-32"],
  ]) {
    const { nodes, links, rangeM, loss } = await loadScenario(name);
    const fleet = await createFleet({ modem: modem ?? "nm3", nodes, links, rangeM, loss });
    fleet.runFor(3600);
    const first = fleet.nodes.map((node) => share(node, 0, 3600));
    fleet.runFor(7 * 3600);
    const later = fleet.nodes.map((node, at) => share(node, first[at] * 36_000, 7 * 3600));
    rows.push([name, modem ?? "nm3", worst(first), worst(later)]);
  }
  printTable(
    "Routing's share of the busiest node's time, without traffic or events",
    ["Network", "Modem", "First hour", "Next seven"],
    rows.map((row) => row.map((value) => (typeof value === "number" ? `${value.toFixed(2)} %` : value))),
  );
  const most = worst(rows.map((row) => row[3]));
  judge(most <= 1, `routing takes ${most.toFixed(2)} % at rest (at most 1)`);
}

/** Payload bytes a second that arrive in the last hour of two, with lifetimes short enough for queues to level off. */
async function carried(scenario, factor) {
  const traffic = scenario.traffic.map((flow) => ({ ...flow, everyS: flow.everyS / factor, ttlS: 1800 }));
  let bytes = 0;
  const onMessage = (_node, atMs, { payload }) => {
    if (atMs > 4_500_000 && atMs <= 8_100_000) bytes += payload.length;
  };
  await simulate({ ...scenario, traffic, durationS: 8100 }, { onMessage });
  return bytes / 3600;
}

async function overload() {
  const factors = [1, 2, 3, 4, 6, 8];
  const networks = {
    "chain-heavy": await loadScenario("chain-heavy"),
    "5 hidden": await defineScenario(CROWDS["5 hidden, steady"]),
  };
  const rows = [];
  for (const [name, scenario] of Object.entries(networks)) {
    const offered = scenario.traffic.reduce(
      (sum, { from, bytes, everyS }) => sum + ([from].flat().length * mean(bytes)) / everyS,
      0,
    );
    const rates = [];
    for (const factor of factors) rates.push(await carried(scenario, factor));
    const kept = (await carried(scenario, (2 * worst(rates)) / offered)) / worst(rates);
    rows.push([name, offered.toFixed(1), ...rates.map((rate) => rate.toFixed(1)), kept]);
  }
  printTable(
    "Payload bytes a second carried, by load",
    ["Network", "Offered at 1×", ...factors.map((factor) => `${factor}×`), "Kept when offered twice the peak"],
    rows.map((row) => row.with(-1, `${(100 * row.at(-1)).toFixed(0)} %`)),
  );
  const least = Math.min(...rows.map((row) => row.at(-1)));
  judge(least >= 0.8, `${(100 * least).toFixed(0)} % of the peak is kept (at least 80)`);
}

for (const part of [delivery, crowds, idle, overload]) {
  if ((flags.only ?? part.name) !== part.name) continue;
  await part();
  console.log();
}
