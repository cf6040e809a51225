import { expect, test } from "vitest";
import { probeHeap, TIERS } from "./heap.mjs";

/** A boxed number, the least that V8 allocates. */
const SMALLEST_OBJECT_BYTES = 12;

test.each(Object.keys(TIERS))("%s, ordering allocates nothing on any method or shape", (tier) => {
  const { calls, ordering, control } = probeHeap(TIERS[tier]);
  // Less than one object a round, so not even one of the calls can have made one.
  expect(ordering).toBeLessThan(TIERS[tier].rounds * SMALLEST_OBJECT_BYTES);
  expect(control).toBeGreaterThanOrEqual(calls * SMALLEST_OBJECT_BYTES);
});
