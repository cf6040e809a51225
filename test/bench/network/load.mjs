// The two ends of the load: routing's cost with no traffic, and throughput with too much. Both use one seed.
import { defineScenario, loadScenario } from "../../../dist/hil/scenario/load.js";
import { createFleet } from "../../../dist/hil/sim/fleet.js";
import { simulate } from "../../../dist/hil/sim/simulate.js";
import { judge, mean, printTable, worst } from "../report.mjs";
import { CROWDS } from "./scenarios.mjs";

export async function idle() {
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

export async function overload() {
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
