// The time that a node takes over the input that starts a session, choosing, ordering and encoding, by backlog.
import { createFleet } from "../../dist/hil/sim/fleet.js";
import { cpuMs, judge, printTable, worst } from "./report.mjs";

const BACKLOGS = [1000, 3000, 10_000];
const SESSIONS = 40;
const PRIORITIES = ["high", "normal", "normal", "low"];

async function sessionCostsMs(backlog) {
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
  fleet.runFor(1800);
  const node = fleet.node(1);
  for (let at = 0; at < backlog; at++) {
    const payload = new Uint8Array(4 + ((at * 7919) % 49));
    node.send({ to: 2 + (at % 9), payload, priority: PRIORITIES[at % 4], ttlS: 86_400 });
  }
  const costsMs = [];
  const give = node.give.bind(node);
  node.give = (input) => {
    let result;
    planned = false;
    const ms = cpuMs(() => {
      result = give(input);
    });
    if (planned) costsMs.push(ms);
    return result;
  };
  globalThis.gc();
  fleet.runUntil(() => costsMs.length >= SESSIONS, 86_400);
  return costsMs.sort((a, b) => a - b);
}

// The largest goes first, so that it is the one that meets cold code.
const costs = [];
for (const backlog of BACKLOGS.toReversed()) costs.unshift(await sessionCostsMs(backlog));
const medians = costs.map((costsMs) => costsMs[costsMs.length >> 1]);
printTable(
  "Processor time to plan a session",
  ["Backlog", "Median, ms", "Worst, ms"],
  BACKLOGS.map((backlog, at) => [backlog, medians[at].toFixed(1), worst(costs[at]).toFixed(1)]),
);
const [growth, allowed] = [medians[2] / medians[0], (10_000 * Math.log(10_000)) / (1000 * Math.log(1000))];
judge(worst(costs[2]) <= 50, `${worst(costs[2]).toFixed(1)} ms at worst with 10,000 queued (at most 50)`);
judge(growth <= allowed, `${growth.toFixed(1)}× from 1,000 to 10,000 (n log n is ${allowed.toFixed(1)}×)`);
