import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ORDERS } from "../../src/network/config.js";
import { planner, planSession } from "../../src/network/planner.js";
import { probeHeap, TIERS } from "../scheduler/heap.mjs";
import { CONTENDED, hop, problemOf } from "./planner-problems.mjs";

const sized = (...sizes) => sizes.map((bytes) => ({ bytes }));
const total = (plan) => plan.predictedMs.reduce((sum, ms) => sum + ms, 0);

test("fifo is first come, first served with first-fit packing", () => {
  const plan = planSession(problemOf(sized(40, 50, 20, 12, 60, 60, 60)), "fifo");
  expect(plan.order).toEqual([0, 1, 2, 3, 4, 5, 6]);
  expect(plan.frames).toEqual([[0, 2], [1, 3], [4], [5]]);
});

test("auto sends several small messages ahead of one large one", () => {
  expect(planSession(problemOf(sized(60, 20, 20, 20), { maxFrames: 1 }), "auto").frames[0].sort()).toEqual([1, 2, 3]);
});

test("auto pairs small with large where shortest-first would leave frames half empty", () => {
  const problem = problemOf(sized(20, 20, 20, 40, 40, 40), { maxFrames: 3 });
  expect(planSession(problem, "spt").frames.flat()).toHaveLength(5);
  expect(planSession(problem, "auto").frames.flat()).toHaveLength(6);
});

test.each(ORDERS)("%s puts priority first, and a message that was passed over too often before that", (order) => {
  const jobs = [{ bytes: 10, rank: 3 }, { bytes: 60, rank: 0 }, { bytes: 10 }, { bytes: 60, passes: 5 }];
  expect(planSession(problemOf(jobs), order).order).toEqual([1, 3, 2, 0]);
  expect(planSession(problemOf([...jobs, { bytes: 60, rank: 3, passes: 12 }]), order).order[0]).toBe(4);
});

test("every plan is a permutation whose frames fit their size and the session, and auto predicts no worse than fifo", () => {
  const job = fc.record({ bytes: fc.integer({ min: 4, max: 62 }), route: fc.nat(2) });
  const limits = fc.record({
    reservedBytes: fc.nat(62),
    maxFrames: fc.integer({ min: 1, max: 8 }),
    budgetMs: fc.integer({ min: 1200, max: 4750 }),
    oneHop: fc.boolean(),
    contended: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.array(job, { minLength: 1, maxLength: 48, size: "max" }), limits, (jobs, fields) => {
      const problem = problemOf(jobs, fields);
      const plans = Object.fromEntries(ORDERS.map((order) => [order, planSession(problem, order)]));
      for (const { order, frames } of Object.values(plans)) {
        expect(order.toSorted((a, b) => a - b)).toEqual([...jobs.keys()]);
        expect(new Set(frames.flat()).size).toBe(frames.flat().length);
        const sizes = frames.map((frame, at) =>
          frame.reduce((sum, index) => sum + jobs[index].bytes, at ? 0 : fields.reservedBytes),
        );
        expect(Math.max(0, ...sizes)).toBeLessThanOrEqual(62);
        const hops = new Set(frames.flat().map((index) => problem.routes[jobs[index].route][0].to));
        if (fields.oneHop)
          expect([...hops].every((to) => to === problem.routes[jobs[order[0]].route][0].to)).toBe(true);
        expect(frames.length).toBeLessThanOrEqual(fields.maxFrames);
        expect(sizes.reduce((ms, bytes) => ms + 350 + 13.5 * bytes, 0)).toBeLessThanOrEqual(fields.budgetMs);
      }
      // Auto may give up a little predicted delay to save time on the air, which is at most one session and its gap.
      expect(total(plans.auto)).toBeLessThanOrEqual(total(plans.fifo) + 2 * 26_750);
    }),
    { seed: 5, numRuns: 100 },
  );
});

test("the first job of the order names the next hop, and the session takes only jobs for it", () => {
  const routes = [[hop(2)], [hop(5)]];
  const jobs = [{ bytes: 60 }, { bytes: 20, route: 1 }, { bytes: 60 }, { bytes: 20, route: 1 }];
  const problem = problemOf(jobs, { ...CONTENDED, routes });
  expect(planSession(problem, "fifo").frames).toEqual([[0], [2]]);
  expect(planSession(problem, "spt").frames).toEqual([[1, 3]]);
});

test.each([
  ["loses more frames", hop(2, 250), hop(3)],
  ["hears a relay that is still sending", hop(2, 110, { busyMs: 9000 }), hop(3)],
  ["has a backlog of its own", hop(2, 110, { backlogged: true }), hop(3)],
  ["relays over a poor link", hop(2), hop(3, 300)],
])("of two next hops, auto serves last the one that %s", (_, first, second) => {
  const served = (route) => {
    const problem = problemOf([{ bytes: 50 }, { bytes: 50, route: 1 }], {
      ...CONTENDED,
      routes: [route, [hop(5), hop(6)]],
    });
    return planSession(problem, "auto").frames;
  };
  expect(served([hop(2), hop(3)])).toEqual([[0]]);
  expect(served([first, second])).toEqual([[1]]);
});

test("auto serves the next hop with many short messages before the one with the shortest", () => {
  const jobs = [{ bytes: 10, route: 1 }, ...sized(15, 15, 15, 15, 15, 15, 15, 15)];
  const problem = problemOf(jobs, { ...CONTENDED, routes: [[hop(2)], [hop(5)]] });
  expect(planSession(problem, "spt").frames).toEqual([[0]]);
  expect(planSession(problem, "auto").frames.flat()).toHaveLength(8);
});

test("auto ends a session early when its long messages would hold up another next hop's short ones", () => {
  const short = (route) => Array.from({ length: 12 }, () => ({ bytes: 10, route }));
  const jobs = [...short(0), ...sized(60, 60, 60, 60), ...short(1)];
  const routes = [[hop(2)], [hop(5, 250)]];
  const { frames } = planSession(problemOf(jobs, { ...CONTENDED, shortFrames: 6, routes }), "auto");
  expect(frames.flat().map((job) => jobs[job].bytes)).toEqual(new Array(12).fill(10));
});

test("where each job has a frame to itself and the shop is in a class, the class rule is the plan", () => {
  const problem = problemOf(sized(60, 35, 50, 40, 45), { ...CONTENDED, routes: [[hop(2)]] });
  expect(planSession(problem, "auto")).toEqual(planSession(problem, "classes"));
  expect(planSession(problem, "auto")).toMatchObject({ class: 1, order: [1, 3, 4, 2, 0] });
});

test.each(ORDERS)("%s sends a message's fragments in order of offset, and a transfer in a long train", (order) => {
  const fragment = (offset, bytes = 62) => ({ id: "1-2-9", offset, bytes, siblings: 6, bulk: bytes === 62 });
  const jobs = [
    fragment(100),
    fragment(250, 15),
    fragment(0),
    fragment(200),
    fragment(50),
    fragment(150),
    { bytes: 20 },
  ];
  const sent = planSession(problemOf(jobs, CONTENDED), order).frames.flat();
  expect(sent.flatMap((job) => jobs[job].offset ?? [])).toEqual([0, 50, 100, 150, 200, 250]);
});

test("the savings of a burst's sessions add up to what the whole order saves", () => {
  const fields = { maxFrames: 1, shortFrames: 1, routes: [[hop(2, 100)]] };
  let problem = problemOf(sized(60, 58, 55, 20, 20, 20, 15, 15, 15, 15), fields);
  const whole = total(planSession(problem, "fifo")) - total(planSession(problem, "spt"));
  let savedMs = 0;
  while (problem.jobs.length > 0) {
    const going = planSession(problem, "spt").frames.flat();
    savedMs += planner.savedMs;
    problem = { ...problem, jobs: problem.jobs.filter((_, job) => !going.includes(job)) };
  }
  expect(whole).toBeGreaterThan(100_000);
  expect(savedMs).toBe(whole);
});

test.each(Object.keys(TIERS))("%s, planning 1 job and 48 allocates nothing", (tier) => {
  const rounds = tier === "interpreted" ? 1 : 30;
  const { calls, ordering, control } = probeHeap(
    { ...TIERS[tier], rounds },
    join(import.meta.dirname, "planner-heap-probe.mjs"),
  );
  // The least that V8 allocates is 12 bytes.
  expect(ordering).toBeLessThan(12 * rounds);
  expect(control).toBeGreaterThanOrEqual(12 * calls);
});
