// What the order of the queue is worth under the default access, and how well the planner predicts.
import { loadScenario } from "../../../dist/hil/scenario/load.js";
import { simulate } from "../../../dist/hil/sim/simulate.js";
import { BatchSearch } from "../../../dist/src/scheduler/batch-search.js";
import { Scheduler } from "../../../dist/src/scheduler/index.js";
import { errorOf, predictions } from "../../network/predictions.mjs";
import { judge, mean, printTable } from "../report.mjs";
import { judgeByBestOrder } from "./best-order.mjs";
import { delayS, judgeAtMost, judgeDeliveredOnce, runSeeds, times } from "./runs.mjs";

const BURSTS = ["uneven-burst", "tree-burst"];
const TARGETS = [
  ["uneven-burst", "fifo", 0.75],
  ["uneven-burst", "spt", 0.9],
  ["tree-burst", "fifo", 0.75],
];
const OTHERS = [
  "chain-light",
  "chain-heavy",
  "singapore-busy",
  "haifa-busy",
  "relay-failure",
  "survey",
  "out-of-range",
];
/** A burst is short and its mean is noisy, so it gets this many times the seeds. */
const BURST_FACTOR = 2;

/** The runs share this thread, so that the control can replace the scheduler. */
async function runAuto(name, seeds) {
  const scenario = await loadScenario(name);
  const runs = [];
  for (const seed of seeds) runs.push(await predictions(simulate, scenario, { seed, order: "auto" }));
  return runs;
}

/** The control: `auto` with a scheduler that returns the jobs as it got them. The model and the packing stay. */
async function runWithoutScheduler(name, seeds) {
  const [{ order }, { improve }] = [Scheduler.prototype, BatchSearch.prototype];
  Scheduler.prototype.order = (_durations, jobs, _machines, out) => out.set([...new Array(jobs).keys()]);
  BatchSearch.prototype.improve = () => false;
  try {
    return (await runAuto(name, seeds)).map(({ result }) => result);
  } finally {
    Scheduler.prototype.order = order;
    BatchSearch.prototype.improve = improve;
  }
}

/** By how many standard errors the runs are slower than others on the same seeds. */
function slowerBy(runs, others) {
  const gaps = runs.map((run, at) => run.chargedMeanDelayS - others[at].chargedMeanDelayS);
  const gap = mean(gaps);
  return gap && gap / Math.sqrt(mean(gaps.map((each) => (each - gap) ** 2)) / Math.max(1, gaps.length - 1));
}

async function measure(name, seeds) {
  const burst = BURSTS.includes(name);
  const watched = await runAuto(name, seeds);
  return {
    name,
    watched,
    auto: watched.map(({ result }) => result),
    fifo: await runSeeds(name, seeds, { order: "fifo" }),
    spt: await runSeeds(name, seeds, { order: "spt" }),
    classes: burst ? await runSeeds(name, seeds, { order: "classes" }) : null,
    without: burst ? await runWithoutScheduler(name, seeds) : null,
  };
}

export async function ordering(seeds) {
  const burstSeeds = Array.from({ length: BURST_FACTOR * seeds.length }, (_, at) => at + 1);
  const cases = [];
  for (const name of BURSTS) cases.push(await measure(name, burstSeeds));
  for (const name of OTHERS) cases.push(await measure(name, seeds));
  const ratio = (each, order) => delayS(each.auto) / delayS(each[order]);
  printTable(
    "Ordering under the default access: seconds",
    ["Scenario", "fifo", "spt", "classes", "auto", "No scheduler", "auto ÷ fifo", "auto ÷ spt"],
    cases.map((each) => [
      each.name,
      ...["fifo", "spt", "classes", "auto", "without"].map((order) =>
        each[order] ? delayS(each[order]).toFixed(1) : "",
      ),
      ...["fifo", "spt"].map((order) => times(ratio(each, order))),
    ]),
  );
  printTable(
    "The planner's predictions",
    ["Scenario", "Predicted ÷ simulated", "Median error", "Saving a message, predicted", "Simulated"],
    cases.map(({ name, watched, auto, fifo }) => {
      const { bias, median } = errorOf(watched.flatMap(({ pairs }) => pairs));
      const savedS = mean(watched.map((run) => run.savedS / run.result.offered));
      const savings = [savedS, delayS(fifo) - delayS(auto)].map((seconds) => `${seconds.toFixed(1)} s`);
      return [name, times(bias), `${(100 * median).toFixed(0)} %`, ...savings];
    }),
  );
  for (const [name, order, limit] of TARGETS) {
    const reached = ratio(cases[BURSTS.indexOf(name)], order);
    if (reached <= limit) judgeAtMost(`auto against ${order} on ${name}`, reached, limit, "×");
    else await judgeByBestOrder(name, order, reached, limit);
  }
  for (const each of cases.filter(({ without }) => without)) {
    judge(slowerBy(each.without, each.auto) > 2, `${each.name} is slower without the scheduler`);
  }
  const worse = cases.filter(({ auto, fifo, spt }) => Math.max(slowerBy(auto, fifo), slowerBy(auto, spt)) > 2);
  const names = worse.map(({ name }) => name).join(", ") || "no scenario";
  judge(worse.length === 0, `auto is slower than fifo or spt by over two standard errors on ${names}`);
  judgeDeliveredOnce(cases.flatMap(({ auto, fifo, spt }) => [...auto, ...fifo, ...spt]));
}
