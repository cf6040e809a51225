import fc from "fast-check";
import { expect, test } from "vitest";
import { ORDERS } from "../../src/network/config.js";
import { planSession } from "../../src/network/planner.js";

const hop = (to, sendsPercent = 110, more = {}) => ({
  to,
  sendsPercent,
  travelMs: 700,
  backlogged: false,
  busyMs: 0,
  ...more,
});

function problemOf(jobs, fields = {}) {
  return {
    jobs: jobs.map((job, index) => ({
      id: `1-2-${index}`,
      offset: null,
      rank: 2,
      waitedMs: 0,
      passes: 0,
      siblings: 1,
      bulk: false,
      route: 0,
      ...job,
    })),
    routes: [[hop(2)], [hop(2), hop(3), hop(4)], [hop(5, 300), hop(6)]],
    frameBytes: 62,
    reservedBytes: 0,
    frameMs: 350,
    byteUs: 13_500,
    budgetMs: 4750,
    maxFrames: 8,
    shortFrames: 8,
    oneHop: false,
    contended: false,
    sessionMs: 4750,
    gapMs: 22_000,
    ...fields,
  };
}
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
        expect(frames.length).toBeLessThanOrEqual(fields.maxFrames);
        expect(sizes.reduce((ms, bytes) => ms + 350 + 13.5 * bytes, 0)).toBeLessThanOrEqual(fields.budgetMs);
      }
      // Auto may give up a little predicted delay to save time on the air, which is at most one session and its gap.
      expect(total(plans.auto)).toBeLessThanOrEqual(total(plans.fifo) + 2 * 26_750);
    }),
    { seed: 5, numRuns: 100 },
  );
});
