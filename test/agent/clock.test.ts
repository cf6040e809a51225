import { afterEach, expect, test, vi } from "vitest";
import { AgentClock } from "../../src/agent/clock.js";

afterEach(() => vi.useRealTimers());

test("a jump of the system's date moves only the common time, which is reported once", () => {
  vi.useFakeTimers({ now: 5000 });
  const clock = new AgentClock();
  const reports = [];
  const stop = clock.watchWallClock((unixMs) => reports.push(unixMs));
  vi.advanceTimersByTime(10_000);
  vi.setSystemTime(1_800_000_000_000);
  vi.advanceTimersByTime(10_000);
  stop();
  expect(clock.nowMs()).toBe(20_000);
  expect(reports).toEqual([5000, 1_800_000_001_000]);
});
