import fc from "fast-check";
import { expect, test } from "vitest";
import { METHODS, Scheduler } from "../../src/scheduler/index.js";
import { bruteForce, generator, irregular, solve, timeOrder } from "./shops.mjs";

const scheduler = new Scheduler({ maxJobs: 64, maxMachines: 32 });
const draws = fc.noBias(fc.integer({ min: 1, max: 2147483646 })).map(generator);

test("on any graph the total is the order's, the bound holds and optimal is never claimed falsely", () => {
  fc.assert(
    fc.property(draws, (draw) => {
      const problem = irregular(draw, draw(1, 6), draw(1, 6));
      const optimum = bruteForce(problem);
      for (const method of METHODS) {
        const found = solve(scheduler, problem, { method, effort: draw(0, 2) });
        expect(found.order.toSorted()).toEqual([...problem.durations.keys()]);
        expect(found.totalFlowTime).toBe(timeOrder(problem, found.order).total);
        expect(found.lowerBound).toBeLessThanOrEqual(optimum);
        if (found.optimal) expect(found.totalFlowTime).toBe(optimum);
      }
    }),
    { seed: 1, numRuns: 600 },
  );
});
