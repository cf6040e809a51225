// npm run bench -- scheduler [PART…] [--each] [--full] [--effort N]
//   --each    lists Taillard's instances one by one
//   --full    gives the paper's experiment its 350,000 cases
//   --effort  is that of `auto` in the paper's experiment
import { parseArgs } from "node:util";
import { Scheduler } from "../../dist/src/scheduler/index.js";
import { printTable } from "./report.mjs";
import { benchHeap, benchRoutes } from "./scheduler/cost.mjs";
import { benchClasses, benchPaper } from "./scheduler/paper.mjs";
import { benchTaillard } from "./scheduler/taillard.mjs";

const PARTS = {
  classes: benchClasses,
  taillard: benchTaillard,
  paper: benchPaper,
  routes: benchRoutes,
  heap: benchHeap,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { each: { type: "boolean" }, full: { type: "boolean" }, effort: { type: "string" } },
});
const unknown = positionals.find((part) => !Object.hasOwn(PARTS, part));
if (unknown !== undefined) {
  console.error(`no part is called ${unknown}; choose from ${Object.keys(PARTS).join(", ")}`);
  process.exit(2);
}
const settings = {
  each: values.each,
  cases: values.full ? 350_000 : 1500,
  effort: values.effort && Number(values.effort),
};
const scheduler = new Scheduler({ maxJobs: 500, maxMachines: 32 });
const chosen = positionals.length > 0 ? positionals : Object.keys(PARTS);
const targets = chosen.flatMap((part) => PARTS[part](scheduler, settings));
if (targets.length > 0) {
  const verdict = ([what, value, most]) => [what, Number(value.toFixed(3)), most, value <= most ? "met" : "MISSED"];
  printTable("Targets", ["Figure", "Measured", "At most", ""], targets.map(verdict));
}
if (!targets.every(([, value, most]) => value <= most)) process.exitCode = 1;
