import { expect, test } from "vitest";
import { estimate, estimateRatio } from "../../hil/results/statistics.js";

test("the interval is Student's, within the table and beyond it", () => {
  expect(estimate([1, 2, 3, 4, 5])?.high).toBeCloseTo(3 + (2.776 * Math.sqrt(2.5)) / Math.sqrt(5), 6);
  // 0 to 10 has a standard error of exactly 1, and t is 2.228 at ten degrees of freedom.
  expect(estimate([...Array(11).keys()])?.low).toBeCloseTo(5 - 2.228, 3);
});

test("one sample has no interval, and none has no mean", () => {
  expect(estimate([4, null])).toEqual({ mean: 4, low: null, high: null });
  expect(estimate([null])).toBeNull();
  expect(estimateRatio([null], [null])).toBeNull();
});

test("ratios are paired by seed and averaged geometrically", () => {
  expect(estimateRatio([5, 50, 500], [10, 100, 1000])?.high).toBeCloseTo(0.5, 9);
  expect(estimateRatio([1, 4], [2, 2])?.mean).toBeCloseTo(1, 9);
});
