// Prints, as JSON, the bytes that ordering adds to the heap. It runs in a process of its own, under the V8 flags to test.
// Arguments: the rounds to warm up with, and the rounds to measure. A round is every method on every shape.
import { getHeapSpaceStatistics } from "node:v8";
import { METHODS, Scheduler } from "seahop/scheduler";
import { argumentsFor, generator, inClass, irregular, routeTree, uniform } from "./shops.mjs";

const [warmRounds, rounds] = process.argv.slice(2).map(Number);
const draw = generator(2021);
const problems = [
  ...["chain", "tree", "graph"].map((kind) => uniform(draw, kind, 14, 6)),
  ...[1, 2, 3, 4].map((solvableClass) => inClass(draw, solvableClass, 8, 5)),
  routeTree(draw, 36, 12),
  irregular(draw, 10, 6),
  uniform(draw, "chain", 5, 4, 0, 1),
  uniform(draw, "chain", 10, 4, 1e6, 1e7),
];
const calls = problems.flatMap((problem) => METHODS.map((method) => argumentsFor(problem, { method, effort: 2 })));
const scheduler = new Scheduler({ maxJobs: 256, maxMachines: 32 });
const kept = [null];

function order(call) {
  scheduler.order(call[0], call[1], call[2], call[3], call[4]);
}

/** The control: one small object more for each call. */
function orderAndAllocate(call) {
  order(call);
  kept[0] = { call };
}

function repeat(action, count) {
  for (let at = 0; at < count * calls.length; at++) action(calls[at % calls.length]);
}

/** Objects are born in the young generation. Compiled code, which V8 makes when it likes, is not. */
function youngBytes() {
  const young = getHeapSpaceStatistics().filter((space) => space.space_name.startsWith("new_"));
  return young.reduce((sum, space) => sum + space.space_used_size, 0);
}

function grown(action, count) {
  globalThis.gc();
  const before = youngBytes();
  repeat(action, count);
  return youngBytes() - before;
}

/** The optimising compiler uses the heap too, now and then, whereas an allocation in the code would show every time. */
function least(action, count) {
  return Math.min(...[0, 0, 0].map(() => grown(action, count)));
}

const warmingUp = grown(order, warmRounds) - least(order, 0);
// Taking the measurement allocates too, so each figure is a difference.
const [ordering, control] = [order, orderAndAllocate].map((action) => least(action, rounds + 1) - least(action, 1));
console.log(JSON.stringify({ calls: rounds * calls.length, warmingUp, ordering, control }));
