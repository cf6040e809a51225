import fc from "fast-check";
import { expect, test } from "vitest";
import { VirtualClock } from "../../firmware-bridge/clock.js";

test("timers fire by due time, then in the order set, and cancelled ones never do", () => {
  const timers = fc.array(fc.record({ delayMs: fc.nat(20), cancel: fc.boolean() }), { maxLength: 400, size: "max" });
  fc.assert(
    fc.property(timers, (list) => {
      const clock = new VirtualClock();
      const fired: number[][] = [];
      const set = list.map(({ delayMs }, index) => clock.after(delayMs, () => fired.push([clock.nowMs(), index])));
      for (const [index, { cancel }] of list.entries()) if (cancel) set[index].cancel();
      clock.advanceTo(20);
      const expected = list.flatMap(({ delayMs, cancel }, index) => (cancel ? [] : [[delayMs, index]]));
      expect(fired).toEqual(expected.sort((a, b) => a[0] - b[0]));
      expect(clock.nextDueMs()).toBe(Number.POSITIVE_INFINITY);
    }),
    { seed: 1 },
  );
});
