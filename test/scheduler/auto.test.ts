import { expect, test } from "vitest";
import { METHODS, Scheduler, SKIP } from "../../src/scheduler/index.js";
import { forRandom } from "./property.js";
import { bruteForce, generator, irregular, routeTree, solve, taillard, timeOrder, uniform } from "./shops.mjs";

const scheduler = new Scheduler({ maxJobs: 128, maxMachines: 32 });

function anyProblem(draw, jobs, machines) {
  const kind = ["chain", "tree", "graph", irregular, routeTree][draw(0, 4)];
  return typeof kind === "string" ? uniform(draw, kind, jobs, machines) : kind(draw, jobs, machines);
}

test("on any graph the total is the order's, the bound holds and optimal is never claimed falsely", () => {
  const seen = { proved: 0, missed: 0 };
  forRandom(1000, (draw) => {
    const problem = anyProblem(draw, draw(1, 6), draw(1, 6));
    const optimum = bruteForce(problem);
    for (const method of METHODS) {
      const found = solve(scheduler, problem, { method, effort: draw(0, 4) });
      expect(found.order.toSorted()).toEqual([...problem.durations.keys()]);
      expect(found.totalFlowTime).toBe(timeOrder(problem, found.order).total);
      expect(found.lowerBound).toBeLessThanOrEqual(optimum);
      if (found.optimal) expect(found.totalFlowTime).toBe(optimum);
      if (found.optimal && optimum > found.lowerBound) seen.proved++;
      if (found.totalFlowTime > optimum) seen.missed++;
    }
  });
  expect(Math.min(seen.proved, seen.missed)).toBeGreaterThan(100);
});

test("at the default effort, seven jobs are solved and proven", () => {
  forRandom(60, (draw) => {
    const problem = anyProblem(draw, 7, draw(2, 8));
    expect(solve(scheduler, problem)).toMatchObject({ totalFlowTime: bruteForce(problem), optimal: true });
  });
});

test("auto is never worse than classes, fifo or spt", () => {
  forRandom(200, (draw) => {
    const problem = anyProblem(draw, draw(2, 100), draw(1, 32));
    const [auto, ...others] = METHODS.map((method) => solve(scheduler, problem, { method, effort: draw(0, 3) }));
    expect(auto.totalFlowTime).toBe(timeOrder(problem, auto.order).total);
    for (const other of others) expect(auto.totalFlowTime).toBeLessThanOrEqual(other.totalFlowTime);
  });
});

test("the result depends neither on earlier calls nor on the capacity", () => {
  forRandom(200, (draw) => {
    const [jobs, machines, effort] = [draw(1, 40), draw(1, 12), draw(0, 5)];
    const problem = anyProblem(draw, jobs, machines);
    const fresh = new Scheduler({ maxJobs: jobs, maxMachines: machines, maxEffort: effort });
    expect(solve(scheduler, problem, { effort })).toEqual(solve(fresh, problem, { effort }));
  });
});

test.each([
  ["ta001", 20, 5, 873654221, 14033],
  ["ta051", 50, 20, 1539989115, 125831],
  ["ta061", 100, 5, 896678084, 252687],
])("%s comes within 1 percent of the best known, in any unit of time", (_name, jobs, machines, seed, best) => {
  for (const unit of [1, 60, 2000]) {
    const durations = taillard(jobs, machines, seed).durations.map((row) => row.map((time) => time * unit));
    expect(solve(scheduler, { durations }).totalFlowTime / unit).toBeLessThan(1.01 * best);
  }
});

test("fifo keeps the order given, and spt puts the least work first and keeps ties in order", () => {
  const durations = [
    [5, 5],
    [1, SKIP],
    [8, 2],
    [2, 2],
  ];
  expect(solve(scheduler, { durations }, { method: "fifo" }).order).toEqual([0, 1, 2, 3]);
  expect(solve(scheduler, { durations }, { method: "spt" }).order).toEqual([1, 3, 0, 2]);
});

test("the beam leaves like jobs in their order of arrival", () => {
  const kinds = uniform(generator(7), "chain", 3, 6).durations;
  const { order, optimal } = solve(scheduler, { durations: Array.from({ length: 15 }, (_, job) => kinds[job % 3]) });
  expect(optimal).toBe(true);
  for (const kind of [0, 1, 2]) {
    expect(order.filter((job) => job % 3 === kind)).toEqual([0, 3, 6, 9, 12].map((job) => job + kind));
  }
});
