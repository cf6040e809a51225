// The time that a node takes over the input that starts a session, choosing, ordering and encoding, by backlog.
// It is elapsed time, so run it on an idle machine.
import { createFleet } from "../../dist/hil/sim/fleet.js";
import { cpuMs, judge, printTable, worst } from "./report.mjs";

const BACKLOGS = [1000, 3000, 10_000];
const SESSIONS = 40;
const PRIORITIES = ["high", "normal", "normal", "low"];

async function sessionCosts(backlog) {
  // Three arms of three nodes, so that the routes form a tree.
  const arms = [0, 1, 2].flatMap((arm) =>
    [1, 2, 3].map((step) => [1000 * step * Math.cos(arm * 2.1), 1000 * step * Math.sin(arm * 2.1), 20]),
  );
  const nodes = [[0, 0, 5], ...arms].map((at, index) => ({ id: index + 1, at }));
  let planned = false;
  const onEvent = (id, _atMs, { type }) => {
    planned ||= id === 1 && type === "session";
  };
  const fleet = await createFleet({ modem: "nm3", rangeM: 1200, loss: 0.1, nodes }, { access: "tdma", onEvent });
  const node = fleet.node(1);
  const costs = [];
  const give = node.give.bind(node);
  node.give = (input) => {
    let result;
    planned = false;
    const startedMs = performance.now();
    const processorMs = cpuMs(() => {
      result = give(input);
    });
    if (planned) costs.push({ elapsedMs: performance.now() - startedMs, processorMs });
    return result;
  };
  fleet.runFor(1800);
  for (let at = 0; at < backlog; at++) {
    const payload = new Uint8Array(4 + ((at * 7919) % 49));
    node.send({ to: 2 + (at % 9), payload, priority: PRIORITIES[at % 4], ttlS: 86_400 });
  }
  globalThis.gc();
  fleet.runUntil(() => costs.length >= SESSIONS, 86_400);
  const sorted = (key) => costs.map((cost) => cost[key]).sort((a, b) => a - b);
  return { elapsedMs: sorted("elapsedMs"), processorMs: sorted("processorMs") };
}

// The largest goes first, so that it is the one that meets cold code.
const costs = [];
for (const backlog of BACKLOGS.toReversed()) costs.unshift(await sessionCosts(backlog));
const median = (sortedMs) => sortedMs[sortedMs.length >> 1];
const cells = (sortedMs) => [median(sortedMs).toFixed(1), worst(sortedMs).toFixed(1)];
// Processor time also counts V8's compiler and collector, which work beside the node on other threads.
printTable(
  "Time to plan a session, ms",
  ["Backlog", "Median", "Worst", "Processor time of all threads: median", "Worst"],
  BACKLOGS.map((backlog, at) => [backlog, ...cells(costs[at].elapsedMs), ...cells(costs[at].processorMs)]),
);
const [least, , most] = costs.map(({ elapsedMs }) => elapsedMs);
const [growth, allowed] = [median(most) / median(least), (10_000 * Math.log(10_000)) / (1000 * Math.log(1000))];
judge(worst(most) <= 50, `${worst(most).toFixed(1)} ms at worst with 10,000 queued (at most 50)`);
judge(growth <= allowed, `${growth.toFixed(1)}× from 1,000 to 10,000 (n log n is ${allowed.toFixed(1)}×)`);
