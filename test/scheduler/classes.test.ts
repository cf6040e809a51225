import { expect, test } from "vitest";
import { Scheduler } from "../../src/scheduler/index.js";
import { forRandom } from "./property.js";
import { bruteForce, inClass, shuffled, solve, timeOrder } from "./shops.mjs";

const scheduler = new Scheduler({ maxJobs: 32, maxMachines: 16 });
const byClasses = (problem) => solve(scheduler, problem, { method: "classes" });
const sum = (values) => values.reduce((total, value) => total + value, 0);

test.each([1, 2, 3])("class %i is recognised, and its rule equals brute force", (solvableClass) => {
  forRandom(300, (draw) => {
    const problem = inClass(draw, solvableClass, draw(2, 6), draw(3, 7));
    const expected = { class: solvableClass, confidence: 1, totalFlowTime: bruteForce(problem), optimal: true };
    expect(byClasses(problem)).toMatchObject(expected);
    expect(solve(scheduler, problem)).toMatchObject(expected);
  });
});

test.each([
  ["[[13,27,39],[16,31,34],[20,22,35]]", 338],
  ["[[31,32,21],[28,41,24],[29,32,27]]", 360],
])("the best first job of %s is neither the shortest nor the one with the least head", (durations, total) => {
  expect(byClasses({ durations: JSON.parse(durations) }).totalFlowTime).toBe(total);
});

test("class 4 is recognised, and its rule gives the least of theorem 4's estimate", () => {
  forRandom(200, (draw) => {
    const problem = inClass(draw, 4, draw(2, 12), draw(3, 7));
    const { durations, junction } = problem;
    const ends = (job) => durations[job][0] + durations[job].at(-1);
    const estimate = (order) =>
      order.length * sum(durations[order[0]].slice(junction + 1, -1)) +
      sum(order.map((job, place) => (order.length - place) * ends(job)));
    const sorted = [...durations.keys()].sort((a, b) => ends(a) - ends(b));
    const least = Math.min(...sorted.map((first, at) => estimate([first, ...sorted.toSpliced(at, 1)])));
    const found = byClasses(problem);
    expect(found.class).toBe(4);
    expect(estimate(found.order)).toBe(least);
  });
});

test.each([1, 2, 3])("formula (%i) gives the makespan of any order", (solvableClass) => {
  forRandom(200, (draw) => {
    const problem = inClass(draw, solvableClass, draw(1, 20), draw(3, 10));
    const order = shuffled(draw, problem.durations.length);
    byClasses(problem);
    expect(scheduler.formulaMakespan(Uint16Array.from(order))).toBe(timeOrder(problem, order).makespan);
  });
});

test("formula (4) over the path's two ends is an upper bound", () => {
  forRandom(500, (draw) => {
    const problem = inClass(draw, 4, draw(2, 8), draw(3, 10));
    const order = shuffled(draw, problem.durations.length);
    byClasses(problem);
    const { makespan } = timeOrder(problem, order);
    expect(scheduler.formulaMakespan(Uint16Array.from(order))).toBeGreaterThanOrEqual(makespan);
    expect(scheduler.formulaMakespan(Uint16Array.from(order))).toBeLessThan(2 * makespan);
  });
});

test("formula (4) as printed, over the valley and the machine after it, is not", () => {
  const row = [9, 1, 2];
  const problem = { durations: [row, row] };
  expect(byClasses(problem).class).toBe(4);
  const printed = 2 * (row[1] + row[2]) + row[0];
  expect([printed, timeOrder(problem, [0, 1]).makespan]).toEqual([15, 21]);
  expect(scheduler.formulaMakespan(Uint16Array.of(0, 1))).toBe(23);
});

test("dominance allows a tie and fails on the smallest overlap", () => {
  const withSecond = (time) => byClasses({ durations: JSON.parse(`[[5,1],[7,${time}]]`) }).class;
  expect([withSecond(5), withSecond(6)]).toEqual([1, null]);
  expect(scheduler.formulaMakespan(Uint16Array.of(0, 1))).toBeNull();
});

test("a tree is in a class only if all jobs share a critical path", () => {
  const edges = JSON.parse("[[0,2],[1,2]]");
  const classWith = (time) => byClasses({ durations: JSON.parse(`[[9,1,2],[8,${time},3]]`), edges }).class;
  expect([classWith(7), classWith(9)]).toEqual([1, null]);
});

test("in a class, a slow machine off the critical path withdraws the claim of optimality", () => {
  let spoilt = 0;
  forRandom(300, (draw) => {
    const chain = inClass(draw, 1, 4, 3).durations;
    const durations = chain.map((row) => [...row, draw(row[0], row[0] + row[1] - 1)]);
    const problem = { durations, edges: JSON.parse("[[0,1],[1,2],[3,2]]") };
    const found = byClasses(problem);
    expect(found.class).toBe(1);
    if (found.totalFlowTime === bruteForce(problem)) return;
    spoilt++;
    expect(found.optimal).toBe(false);
    expect(solve(scheduler, problem).totalFlowTime).toBe(bruteForce(problem));
  });
  expect(spoilt).toBeGreaterThan(30);
});
