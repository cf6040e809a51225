import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { AccessMode, Order } from "../../src/network/config.js";
import type { RunResult } from "../results/result.js";
import { type Estimate, estimate, estimateRatio, total } from "../results/statistics.js";
import type { Scenario } from "../scenario/schema.js";
import type { RunChoices } from "../scenario/setup.js";

export interface Stack {
  order: Order;
  access: AccessMode;
}

export const CONVENTIONAL: Stack = { order: "fifo", access: "tdma" };

/** One stack over all seeds. Counts are totals. */
export interface ComparedStack extends Stack {
  offered: number;
  delivered: number;
  duplicates: number;
  corrupted: number;
  chargedMeanDelayS: Estimate | null;
  /** Its `chargedMeanDelayS` over the conventional stack's. */
  ratio: Estimate | null;
  p95DelayS: Estimate | null;
  airtimeS: Estimate | null;
  collisions: Estimate | null;
  runs: RunResult[];
}

/** Simulates on every core. Results are in the order of `runs`, and do not depend on the number of cores. */
export async function simulateMany(
  scenario: Scenario,
  runs: readonly RunChoices[],
  onProgress?: (share: number) => void,
): Promise<RunResult[]> {
  const results: RunResult[] = [];
  let next = 0;
  let done = 0;
  const workers = Array.from(
    { length: Math.min(availableParallelism(), runs.length) },
    (): Worker => new Worker(new URL("./compare-worker.js", import.meta.url), { workerData: scenario, execArgv: [] }),
  );
  const feed = async (worker: Worker): Promise<void> => {
    while (next < runs.length) {
      const index = next++;
      worker.postMessage(runs[index]);
      [results[index]] = await once(worker, "message");
      onProgress?.(++done / runs.length);
    }
  };
  try {
    await Promise.all(workers.map(feed));
  } finally {
    await Promise.all(workers.map((worker: Worker) => worker.terminate()));
  }
  return results;
}

/** Runs each stack on the same seeds. The conventional stack is always run, and comes first. */
export async function compare(
  scenario: Scenario,
  options: RunChoices & { stacks: readonly Stack[]; seeds: readonly number[]; onProgress?(share: number): void },
): Promise<ComparedStack[]> {
  const { stacks, seeds, onProgress, ...choices } = options;
  const others = stacks.filter(({ order, access }) => order !== CONVENTIONAL.order || access !== CONVENTIONAL.access);
  const all = [CONVENTIONAL, ...others];
  const wanted = all.flatMap((stack: Stack) => seeds.map((seed: number) => ({ ...choices, ...stack, seed })));
  const results = await simulateMany(scenario, wanted, onProgress);
  const baseline = results.slice(0, seeds.length).map((run: RunResult) => run.chargedMeanDelayS);
  return all.map((stack: Stack, index: number): ComparedStack => {
    const runs = results.slice(index * seeds.length, (index + 1) * seeds.length);
    const column = <Key extends keyof RunResult>(key: Key): RunResult[Key][] => runs.map((run) => run[key]);
    return {
      ...stack,
      offered: total(column("offered")),
      delivered: total(column("delivered")),
      duplicates: total(column("duplicates")),
      corrupted: total(column("corrupted")),
      chargedMeanDelayS: estimate(column("chargedMeanDelayS")),
      ratio: estimateRatio(column("chargedMeanDelayS"), baseline),
      p95DelayS: estimate(column("p95DelayS")),
      airtimeS: estimate(column("airtimeS")),
      collisions: estimate(column("collisions")),
      runs,
    };
  });
}
