import { defineScenario, loadScenario } from "../../../dist/hil/scenario/load.js";
import { simulateMany } from "../../../dist/hil/sim/compare.js";
import { judge, mean } from "../report.mjs";

/** Runs a bundled scenario's name, or a scenario written here, once for each seed. */
export async function runSeeds(scenario, seeds, choices = {}) {
  const checked = await (typeof scenario === "string" ? loadScenario(scenario) : defineScenario(scenario));
  return simulateMany(
    checked,
    seeds.map((seed) => ({ ...choices, seed })),
  );
}

export const meanOf = (runs, key) => mean(runs.map((run) => run[key]));
export const sumOf = (runs, key) => runs.reduce((sum, run) => sum + run[key], 0);
/** An undelivered message counts as its whole lifetime. */
export const delayS = (runs) => meanOf(runs, "chargedMeanDelayS");
export const geometricMean = (values) => Math.exp(mean(values.map(Math.log)));
export const times = (ratio) => `${ratio.toFixed(2)}×`;

export function judgeAtMost(what, value, limit, unit) {
  const show = (figure) => (unit === "×" ? `${figure.toFixed(3)}×` : `${figure.toFixed(1)} ${unit}`);
  judge(value <= limit, `${what}: ${show(value)} (at most ${show(limit)})`);
}

export function judgeDeliveredOnce(runs) {
  const lost = sumOf(runs, "offered") - sumOf(runs, "delivered");
  const faults = sumOf(runs, "duplicates") + sumOf(runs, "corrupted");
  judge(
    lost + faults === 0,
    `of ${sumOf(runs, "offered")} messages, ${lost} lost and ${faults} duplicated or corrupted`,
  );
}
