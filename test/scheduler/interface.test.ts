import { expect, test } from "vitest";
import { Scheduler, SKIP } from "../../src/scheduler/index.js";
import { forRandom } from "./property.js";
import { bruteForce, irregular, shuffled, solve, table, timeOrder } from "./shops.mjs";

const scheduler = new Scheduler({ maxJobs: 8, maxMachines: 6, maxEffort: 100 });
const fifoTotal = (problem) => solve(scheduler, problem, { method: "fifo" }).totalFlowTime;

test("the package exports the scheduler, and four arguments are enough", async () => {
  const exported = await import("seahop/scheduler");
  const out = new Uint16Array(4).fill(9);
  new exported.Scheduler({ maxJobs: 256, maxMachines: 32 }).order(
    Int32Array.of(13, 27, 39, 16, 31, 34, 20, 22, 35),
    3,
    3,
    out,
  );
  expect([...out]).toEqual([2, 1, 0, 9]);
  expect(Object.keys(exported).sort()).toEqual(["METHODS", "SKIP", "Scheduler"]);
});

test("a job passes a skipped machine but queues for one that takes no time", () => {
  const totalWith = (time) => fifoTotal({ durations: JSON.parse(`[[1,10],[1,${time}]]`) });
  expect([totalWith(SKIP), totalWith(0)]).toEqual([11 + 2, 11 + 11]);
});

test("a lag delays its job and leaves the machine free", () => {
  expect(fifoTotal({ durations: [[2], [3]], lags: [[100], [0]] })).toBe(102 + 5);
});

test("any order is timed operation by operation, in the caller's numbering", () => {
  forRandom(300, (draw) => {
    const [jobs, machines] = [draw(1, 8), draw(1, 6)];
    const problem = irregular(draw, jobs, machines);
    const order = shuffled(draw, jobs);
    const ends = new Int32Array(jobs * machines);
    fifoTotal(problem);
    const expected = timeOrder(problem, order);
    expect(scheduler.evaluate(Uint16Array.from(order), ends)).toBe(expected.total);
    expect([...ends]).toEqual(expected.ends.flat());
  });
});

test("each job has its critical path, and the pseudocritical one is the longest on average", () => {
  fifoTotal({ durations: JSON.parse("[[1,9,2,1],[1,3,4,1]]"), edges: JSON.parse("[[3,1],[3,2],[1,0],[2,0]]") });
  const out = new Uint16Array(4);
  const path = (job?) => out.slice(0, scheduler.criticalPath(out, job)).join(" ");
  expect([path(0), path(1), path()]).toEqual(["3 1 0", "3 2 0", "3 1 0"]);
});

test("only the first edgeCount pairs count, and no jobs is no error", () => {
  const edges = Int32Array.of(0, 1, 1, 0);
  scheduler.order(Int32Array.of(2, 3), 1, 2, new Uint16Array(1), { edges, edgeCount: 1 });
  expect(scheduler.result.totalFlowTime).toBe(5);
  scheduler.order(new Int32Array(0), 0, 2, new Uint16Array(0));
  expect(scheduler.result).toMatchObject({ totalFlowTime: 0, optimal: true });
});

test("times just inside the limit are ordered exactly, and those past it are refused", () => {
  forRandom(100, (draw) => {
    const [jobs, machines] = [draw(2, 6), draw(1, 6)];
    const most = Math.floor(2 ** 31 / (jobs * (jobs + machines))) - 1;
    const problem = { durations: table(jobs, machines, () => draw(most >> draw(1, 8), most)) };
    expect(solve(scheduler, problem).totalFlowTime).toBe(bruteForce(problem));
  });
  expect(() => fifoTotal({ durations: [[2 ** 30], [2 ** 30]] })).toThrow(/could overflow .* coarser unit/);
  expect(() => fifoTotal({ durations: [[1]], lags: [[2 ** 31 - 1]] })).toThrow(/could overflow/);
});

const ONES = new Int32Array(64).fill(1);
test.each([
  [[ONES, 9, 2], {}, /jobs is 9; .* to 8, this scheduler's maxJobs/],
  [[ONES, 2, 7], {}, /machines is 7; .* maxMachines/],
  [[ONES, 1.5, 2], {}, /jobs is 1.5/],
  [[ONES, 5, 2], {}, /out holds 4 values/],
  [[Int32Array.of(1), 2, 2], {}, /durations holds 1 values; give an array of at least 4/],
  [[Int32Array.of(1, 1, 1, -2), 2, 2], {}, /job 1 has the duration -2 on machine 1/],
  [[[1, 0.5], 1, 2], {}, /job 0 has the duration 0.5 on machine 1/],
  [[ONES, 1, 2], { lags: Int32Array.of(-1, 0) }, /job 0 has the lag -1 on machine 0/],
  [[ONES, 2, 2], { effort: 101 }, /effort is 101; .* maxEffort/],
  [[ONES, 2, 2], { method: "best" }, /choose from auto, classes, fifo, spt/],
  [[ONES, 2, 2], { edges: Int32Array.of(0, 2) }, /edge 0 runs from 0 to 2/],
  [[ONES, 2, 2], { edges: Int32Array.of(0, 1, 1) }, /whole pairs/],
  [[ONES, 2, 2], { edges: Int32Array.of(1, 1) }, /cycle 1 -> 1/],
  [[ONES, 2, 4], { edges: Int32Array.of(3, 0, 1, 2, 2, 3, 3, 1) }, /cycle 3 -> 1 -> 2 -> 3/],
])("bad call %# is refused by name and writes nothing", (call, options, message) => {
  const out = new Uint16Array(4).fill(7);
  expect(() => scheduler.order(...call, out, options)).toThrow(message);
  expect([...out]).toEqual([7, 7, 7, 7]);
  expect(() => scheduler.evaluate(out)).toThrow("call order() first");
});

test("a bad capacity and an order that repeats a job are refused", () => {
  expect(() => new Scheduler({ maxJobs: 70_000, maxMachines: 4 })).toThrow(/maxJobs is 70000; .* to 16384/);
  fifoTotal({ durations: [[1], [2]] });
  expect(() => scheduler.evaluate(Uint16Array.of(1, 1))).toThrow("job 1 at place 1");
});
