// Whether a target that `auto` misses can be reached by any order at all.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { standardDeviation } from "../../../dist/hil/results/statistics.js";
import { judge, mean, printTable } from "../report.mjs";
import { times } from "./runs.mjs";

/** The seeds whose bursts are searched. A run of tree-burst takes twice as long. */
const BURST_SEEDS = { "uneven-burst": [1, 2, 3, 4], "tree-burst": [1, 2] };
/** For each burst: the runs that the search may use, and the other runs on which each order is then judged. */
const TRIALS = 2000;
const CHECKS = 100;
const MOST_EXCESS = 1.03;
const ORDERS = ["fifo", "spt", "auto", "found"];

async function searchBurst(name, burstSeed) {
  const workerData = { name, burstSeed, trials: TRIALS, checks: CHECKS };
  const [delaysS] = await once(new Worker(new URL("order-search.mjs", import.meta.url), { workerData }), "message");
  return delaysS;
}

export async function judgeByBestOrder(name, order, reached, limit) {
  const seeds = BURST_SEEDS[name];
  const bursts = await Promise.all(seeds.map((seed) => searchBurst(name, seed)));
  const all = Object.fromEntries(ORDERS.map((each) => [each, bursts.flatMap((burst) => burst[each])]));
  const row = (title, delaysS) => [title, ...ORDERS.map((each) => mean(delaysS[each]).toFixed(1))];
  printTable(
    `A search over all orders on ${name}: seconds`,
    ["Burst", "fifo", "spt", "auto", "Best order found"],
    [...bursts.map((burst, at) => row(`seed ${seeds[at]}`, burst)), row("Mean", all)],
  );
  const [best, excess] = [mean(all.found) / mean(all[order]), mean(all.auto) / mean(all.found)];
  const gaps = all.auto.map((delayS, at) => delayS - all.found[at]);
  const error = standardDeviation(gaps) / Math.sqrt(gaps.length) / mean(all.found);
  judge(
    best > limit && excess <= MOST_EXCESS,
    `auto against ${order} on ${name} is ${times(reached)}, above ${times(limit)}; the best order found is ${times(best)}, ` +
      `and auto takes ${excess.toFixed(3)}× ± ${error.toFixed(3)} of its time (at most ${times(MOST_EXCESS)})`,
  );
}
