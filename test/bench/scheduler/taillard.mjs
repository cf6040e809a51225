import { readFileSync } from "node:fs";
import { argumentsFor, solve, taillard, timeOrder } from "../../scheduler/shops.mjs";
import { cpuMs, excess, mean, printTable, worst } from "../report.mjs";
import { nehTotal } from "./references.mjs";

const HIGH_EFFORT = 1000;
const METHODS = {
  "`fifo`": { method: "fifo" },
  "`classes`": { method: "classes" },
  "`spt`": { method: "spt" },
  NEH: null,
  "`auto`": {},
  [`\`auto\`, effort ${HIGH_EFFORT}`]: { effort: HIGH_EFFORT },
};
const [DEFAULT, HIGH] = [4, 5];

function measure(scheduler, line) {
  const [name, ...numbers] = line.split(",");
  const [jobs, machines, seed, best] = numbers.map(Number);
  const problem = taillard(jobs, machines, seed);
  const totals = Object.values(METHODS).map((options) =>
    options ? timeOrder(problem, solve(scheduler, problem, options).order).total : nehTotal(problem),
  );
  const call = argumentsFor(problem);
  const [, ms] = [0, 1, 2].map(() => cpuMs(() => scheduler.order(...call))).sort((a, b) => a - b);
  return { name, size: `${jobs}×${machines}`, best, totals, ms };
}

/** Prints the tables and returns the targets as [what, measured, at most]. */
export function benchTaillard(scheduler, { each }) {
  const [, ...lines] = readFileSync(new URL("taillard-flowtime.csv", import.meta.url), "utf8")
    .trim()
    .split("\n");
  const results = lines.map((line) => measure(scheduler, line));
  const over = (group, method) => mean(group.map(({ totals, best }) => excess(totals[method], best)));
  const columns = (group) => Object.keys(METHODS).map((_, method) => over(group, method).toFixed(2));
  const ofSize = (size) => results.filter((result) => result.size === size);
  const first90 = results.slice(0, 90);
  const bySize = [...new Set(results.map(({ size }) => size))].map(ofSize).map((group) => {
    const name = `${group[0].name} to ${group.at(-1).name}`;
    return [name, group[0].size, ...columns(group), mean(group.map(({ ms }) => ms)).toFixed(0)];
  });
  printTable(
    "Taillard's instances: mean excess over the best known total, %",
    ["Instances", "Size", ...Object.keys(METHODS), "`auto`, ms"],
    [...bySize, ["**ta001 to ta090**", "", ...columns(first90), ""], ["**All 120**", "", ...columns(results), ""]],
  );
  if (each) {
    const rows = results.map((result) => [result.name, result.size, result.best, ...columns([result])]);
    printTable("Each instance: excess, %", ["Instance", "Size", "Best known", ...Object.keys(METHODS)], rows);
  }
  return [
    ["ta001 to ta090, default effort, %", over(first90, DEFAULT), 0.6],
    [`ta001 to ta090, effort ${HIGH_EFFORT}, %`, over(first90, HIGH), 0.2],
    ["Slowest 50×20 at the default effort, ms", worst(ofSize("50×20").map(({ ms }) => ms)), 25],
  ];
}
