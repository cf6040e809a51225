// Prints the bytes that planning adds to the heap. A round is every order, for 1 job and 48 under contention, and 10 in slots.
import { ORDERS } from "../../dist/src/network/config.js";
import { planner } from "../../dist/src/network/planner.js";
import { printGrowth } from "../scheduler/heap-growth.mjs";
import { CONTENDED, problemOf } from "./planner-problems.mjs";

const jobs = Array.from({ length: 48 }, (_, at) => ({
  bytes: 8 + ((at * 37) % 54),
  route: at % 3,
  rank: at % 7 === 6 ? 1 : 2,
  passes: at === 2 ? 5 : 0,
  ...(at >= 42 ? { id: "1-2-99", offset: 55 * (at - 42), bytes: 62, siblings: 9, bulk: true, route: 1, rank: 2 } : {}),
}));
const contended = { ...CONTENDED, gapMs: 2500, reservedBytes: 3, shortFrames: 6 };
const problems = [problemOf(jobs.slice(0, 1), contended), problemOf(jobs, contended), problemOf(jobs.slice(-10))];
const calls = problems.flatMap((problem) => ORDERS.map((order) => ({ problem, order })));
printGrowth(calls, ({ problem, order }) => planner.plan(problem, order));
