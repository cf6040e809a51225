import { bruteForce, GRAPHS, generator, inClass, shuffled, solve, timeOrder, uniform } from "../../scheduler/shops.mjs";
import { excess, mean, printTable, worst } from "../report.mjs";
import { optimum } from "./references.mjs";

const MACHINES = 20;
const OPTIMUM_CASES = 50;
const CLASS_CASES = 1000;
const METHODS = ["classes", "auto", "fifo"];
const HEADER = METHODS.map((method) => `\`${method}\``);

const meanAndWorst = (losses) => `${mean(losses).toFixed(2)} (${worst(losses).toFixed(1)})`;

/** A row for each kind of graph and one for all. A case is { kind, losses }. */
function byKind(cases) {
  return [...Object.keys(GRAPHS), "all"].map((kind) => {
    const group = cases.filter((one) => kind === "all" || one.kind === kind);
    return [kind, group.length, ...group[0].losses.map((_, at) => meanAndWorst(group.map(({ losses }) => losses[at])))];
  });
}

function draws(count, seed, jobsOf, lossesOf) {
  const draw = generator(seed);
  return Array.from({ length: count }, (_, at) => {
    const kind = Object.keys(GRAPHS)[at % 3];
    return { kind, losses: lossesOf(uniform(draw, kind, jobsOf(draw), MACHINES)) };
  });
}

/** The paper's experiment. Returns the targets as [what, measured, at most]. */
export function benchPaper(scheduler, { cases, effort }) {
  const run = (problem) => METHODS.map((method) => solve(scheduler, problem, { method, effort }));
  const overBound = draws(
    cases,
    20210984,
    (draw) => draw(10, 50),
    (problem) => run(problem).map((found) => excess(found.totalFlowTime, found.lowerBound)),
  );
  printTable(
    "10 to 50 jobs: mean (worst) loss against the lower bound, %",
    ["Graph", "Cases", ...HEADER],
    byKind(overBound),
  );

  const overOptimum = draws(
    3 * OPTIMUM_CASES,
    20210990,
    () => 10,
    (problem) => {
      const [found, least] = [run(problem), optimum(problem)];
      return [...found.map(({ totalFlowTime }) => excess(totalFlowTime, least)), excess(least, found[0].lowerBound)];
    },
  );
  const header = ["Graph", "Cases", ...HEADER, "Optimum over the bound"];
  printTable("10 jobs: mean (worst) loss against the optimum, %", header, byKind(overOptimum));
  return [["`auto` over the optimum at 10 jobs, %", mean(overOptimum.map(({ losses }) => losses[1])), 0.2]];
}

/** Formula (4) as the paper prints it, with its h* at the valley. */
function printedFormula({ durations, junction }, order) {
  const sum = (values) => values.reduce((total, value) => total + value, 0);
  const ends = sum(durations[order[0]].slice(0, junction)) + sum(durations[order.at(-1)].slice(junction + 2));
  return ends + sum(durations.map((row) => row[junction] + row[junction + 1]));
}

export function benchClasses(scheduler) {
  const draw = generator(20210987);
  const rows = [1, 2, 3, 4].map((solvableClass) => {
    const failures = [0, 0, 0];
    for (let count = 0; count < CLASS_CASES; count++) {
      const problem = inClass(draw, solvableClass, draw(3, 7), draw(3, 8));
      const found = solve(scheduler, problem, { method: "classes" });
      const order = shuffled(draw, problem.durations.length);
      const { makespan } = timeOrder(problem, order);
      const formula = scheduler.formulaMakespan(Uint16Array.from(order));
      if (found.totalFlowTime > bruteForce(problem)) failures[0]++;
      if (solvableClass === 4 ? formula < makespan : formula !== makespan) failures[1]++;
      if (solvableClass === 4 && printedFormula(problem, order) < makespan) failures[2]++;
    }
    return [solvableClass, failures[0], failures[1], solvableClass === 4 ? failures[2] : ""];
  });
  printTable(
    `${CLASS_CASES} chains of each class, 3 to 7 jobs: cases that fail`,
    ["Class", "Rule is not optimal", "Formula is wrong", "Formula (4) as printed is no bound"],
    rows,
  );
  const failed = rows.reduce(
    (sum, [solvableClass, rule, formula]) => sum + formula + (solvableClass < 4 ? rule : 0),
    0,
  );
  return [["Failures of rules 1 to 3 and of the formulas", failed, 0]];
}
