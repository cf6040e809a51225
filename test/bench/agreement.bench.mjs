// Whether real processes on ptys and the simulator give the same results: `agreement [SCENARIO] [SEEDS] [SPEED]`.
import { Harness } from "../../dist/hil/harness/harness.js";
import { runScenario } from "../../dist/hil/harness/run-scenario.js";
import { estimate, standardDeviation } from "../../dist/hil/results/statistics.js";
import { loadScenario } from "../../dist/hil/scenario/load.js";
import { prepare } from "../../dist/hil/scenario/setup.js";
import { simulate } from "../../dist/hil/sim/simulate.js";
import { inDirectory } from "../../dist/hil/workspace.js";

const [name = "demo", seeds = 10, speed = 3] = process.argv.slice(2);
const scenario = await loadScenario(name);
/** The agents are idle nearly all the time, so runs hardly disturb each other. */
const AT_ONCE = 10;

async function onPtys(seed) {
  const setup = await prepare(scenario, { seed });
  return inDirectory(undefined, (dir) => Harness.run(setup, { dir, dataDir: dir, speed: Number(speed) }, runScenario));
}

const runs = { sim: [], hil: [] };
const waiting = Array.from({ length: Number(seeds) }, (_, at) => at + 1);
for (const seed of waiting) runs.sim.push(await simulate(scenario, { seed }));
const work = async () => {
  while (waiting.length > 0) runs.hil.push(await onPtys(waiting.shift()));
};
await Promise.all(Array.from({ length: AT_ONCE }, work));

console.log(`${name}, ${seeds} seeds, hil at speed ${speed}: mean ± standard deviation between runs\n`);
console.log("| | `sim` | `hil` | Difference, in standard deviations |\n|---|---|---|---|");
for (const key of ["delivered", "chargedMeanDelayS", "p95DelayS", "airtimeS", "routingAirtimeS", "collisions"]) {
  const [sim, hil] = [runs.sim, runs.hil].map((results) => {
    const values = results.map((result) => result[key]);
    return { mean: estimate(values).mean, spread: standardDeviation(values) };
  });
  const pooled = Math.sqrt((sim.spread ** 2 + hil.spread ** 2) / 2);
  const apart = hil.mean === sim.mean ? 0 : Math.abs(hil.mean - sim.mean) / pooled;
  const cell = ({ mean, spread }) => `${mean.toFixed(1)} ± ${spread.toFixed(1)}`;
  console.log(`| \`${key}\` | ${cell(sim)} | ${cell(hil)} | ${apart.toFixed(2)}${apart > 1 ? " (missed)" : ""} |`);
  if (apart > 1) process.exitCode = 1;
}
