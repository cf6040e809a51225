import { expect, test } from "vitest";
import { isFilter, matches, overlap } from "../../src/agent/topic-filter.js";

test.each([
  ["nav/#", "nav", true],
  ["nav/#", "nav/a/b", true],
  ["nav/+", "nav/a", true],
  ["nav/+", "nav/a/b", false],
  ["nav/+", "nav", false],
  ["nav", "navy", false],
  ["#", null, true],
  ["", null, true],
  ["+", null, false],
])("filter %j on topic %j gives %s", (filter, topic, expected) => {
  expect(matches(filter, topic)).toBe(expected);
});

test("wildcards must be whole levels", () => {
  expect(["a/+/#", "a+", "#/a"].map(isFilter)).toEqual([true, false, false]);
});

test("filters overlap when some topic matches both", () => {
  expect([overlap("a/+/c", "a/b/#"), overlap("a/#", "a"), overlap("a/+", "a/b/c")]).toEqual([true, true, false]);
});
