import { expect, test } from "vitest";
import { ClockAligner } from "../../src/replay/fleet/clocks.js";
import { fleetMs, startOf } from "../../src/replay/fleet/runs.js";

const DAY_MS = 86_400_000;

function runOf(node, firstMs, lastMs, more = {}) {
  return {
    node,
    source: node,
    firstMs,
    lastMs,
    unixOffsetMs: null,
    offsetMs: 0,
    rate: 1,
    alignedBy: "reference",
    ...more,
  };
}

/** Two nodes take turns for `spanMs`, 700 ms apart. The second's clock reads `clock(trueMs)`. */
function converse(spanMs, everyMs, clock, hears = (_from) => true) {
  const runs = [runOf(1, 0, spanMs + 60_000), runOf(2, clock(0), clock(spanMs))];
  const read = [(ms) => ms, clock];
  const aligner = new ClockAligner(2);
  for (const at of [0, 1]) {
    for (let turn = 0; turn * everyMs < spanMs; turn++) {
      const [from, atMs] = [turn % 2, turn * everyMs];
      const frame = { tag: Math.imul(turn >> 1, 0x9e3779b1) >>> 0, counter: turn % 16, latencyMs: 500, from: from + 1 };
      if (at === from) aligner.note(runs[at], read[at](atMs), { ...frame, type: "transmitted" });
      else if (hears(from + 1)) aligner.note(runs[at], read[at](atMs + 1200), { ...frame, type: "received" });
    }
  }
  aligner.align(runs);
  return (trueMs) => fleetMs(runs[1], clock(trueMs)) - fleetMs(runs[0], trueMs);
}

test("ten days of frames, of which only a sample is kept, give offset and drift to a few milliseconds", () => {
  const errorAt = converse(10 * DAY_MS, 10_000, (ms) => Math.round(5e8 + ms * (1 - 80e-6)));
  for (const day of [0, 5, 10]) expect(Math.abs(errorAt(day * DAY_MS))).toBeLessThan(5);
});

test("frames one way only leave the travel time as the error", () => {
  const errorAt = converse(
    600_000,
    10_000,
    (ms) => ms + 12_345,
    (from) => from === 1,
  );
  expect(errorAt(300_000)).toBe(-700);
});

test("runs with no frame in common are placed by a credible wall clock, and otherwise in order", () => {
  const runs = [
    runOf(1, 0, 50_000, { unixOffsetMs: 1.7e12 }),
    runOf(1, 0, 10_000, { unixOffsetMs: 1.7e12 + 80_000 }),
    runOf(1, 0, 10_000, { unixOffsetMs: 3000 }),
  ];
  new ClockAligner(1).align(runs);
  expect(runs.map((run) => [run.alignedBy, startOf(run)])).toEqual([
    ["reference", 0],
    ["wall-clock", 80_000],
    ["guess", 90_000],
  ]);
});

test("a fleet that was restarted with no credible clock is placed after the end of each node's earlier run", () => {
  const [first, second] = [runOf(1, 0, 100_000), runOf(2, 0, 100_000)];
  const [firstAgain, secondAgain] = [runOf(1, 0, 50_000), runOf(2, 0, 70_000)];
  const aligner = new ClockAligner(4);
  const pass = (tag, from, sentMs, to, heardMs) => {
    const frame = { tag, counter: tag, latencyMs: 0, from: from.node };
    aligner.note(from, sentMs, { ...frame, type: "transmitted" });
    aligner.note(to, heardMs, { ...frame, type: "received" });
  };
  pass(1, first, 1000, second, 1000);
  pass(2, firstAgain, 1000, secondAgain, 21_000);
  aligner.align([first, firstAgain, second, secondAgain]);
  expect([firstAgain, secondAgain].map((run) => [run.alignedBy, startOf(run)])).toEqual([
    ["guess", 120_000],
    ["guess", 100_000],
  ]);
});

test.each([1, 2])("one frame that matches by chance does not move a node's run %i", (wrong) => {
  const unixOffsetMs = 1.7e12;
  const first = runOf(1, 0, 900_000, { unixOffsetMs });
  const restarts = [0, 1, 2].map((n) => runOf(2, 0, 100_000, { unixOffsetMs: unixOffsetMs + n * 3_600_000 }));
  const aligner = new ClockAligner(2);
  const pass = (tag, from, sentMs, heardMs) => {
    const frame = { tag, counter: tag, latencyMs: 0, from: 2 };
    aligner.note(from, sentMs, { ...frame, type: "transmitted" });
    aligner.note(first, heardMs, { ...frame, type: "received" });
  };
  pass(1, restarts[0], 1000, 1000);
  pass(2, restarts[0], 2000, 2000);
  pass(3, restarts[wrong], 5000, 99_000 * wrong - 30_000);
  aligner.align([first, ...restarts]);
  expect(restarts.map(startOf)).toEqual([0, 3_600_000, 7_200_000]);
});
