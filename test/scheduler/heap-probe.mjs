// Prints, as JSON, the bytes that ordering adds to the heap. It runs in a process of its own, under the V8 flags to test.
// A round is every method on every shape.
import { METHODS, Scheduler } from "seahop/scheduler";
import { printGrowth } from "./heap-growth.mjs";
import { argumentsFor, generator, inClass, irregular, routeTree, uniform } from "./shops.mjs";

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

printGrowth(calls, (call) => scheduler.order(call[0], call[1], call[2], call[3], call[4]));
