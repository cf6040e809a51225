import { once } from "node:events";
import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import type { AccessMode, Order } from "../../src/network/config.js";
import type { RunResult } from "../results/result.js";
import { type Estimate, estimate, estimateRatio, total } from "../results/statistics.js";
import type { Scenario } from "../scenario/schema.js";
import { prepare, type RunChoices } from "../scenario/setup.js";
import { type SlotLength, slotsToTry } from "./slots.js";

export interface Stack {
  order: Order;
  access: AccessMode;
}

const CONVENTIONAL: Stack = { order: "fifo", access: "tdma" };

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

export interface TriedSlot extends SlotLength {
  chargedMeanDelayS: number | null;
}

export interface Comparison {
  /** The slot of every `tdma` stack: of those tried, the one on which the conventional stack is fastest. */
  slot: TriedSlot;
  slotsTried: TriedSlot[];
  stacks: ComparedStack[];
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

function summarise(stack: Stack, runs: RunResult[], baseline: readonly RunResult[]): ComparedStack {
  const column = <Key extends keyof RunResult>(key: Key, of: readonly RunResult[] = runs): RunResult[Key][] =>
    of.map((run: RunResult) => run[key]);
  return {
    ...stack,
    offered: total(column("offered")),
    delivered: total(column("delivered")),
    duplicates: total(column("duplicates")),
    corrupted: total(column("corrupted")),
    chargedMeanDelayS: estimate(column("chargedMeanDelayS")),
    ratio: estimateRatio(column("chargedMeanDelayS"), column("chargedMeanDelayS", baseline)),
    p95DelayS: estimate(column("p95DelayS")),
    airtimeS: estimate(column("airtimeS")),
    collisions: estimate(column("collisions")),
    runs,
  };
}

/** Tunes the slot, then runs each stack on the same seeds. The conventional stack is always run, and comes first. */
export async function compare(
  scenario: Scenario,
  options: RunChoices & { stacks: readonly Stack[]; seeds: readonly number[]; onProgress?(share: number): void },
): Promise<Comparison> {
  const { stacks, seeds, onProgress, ...choices } = options;
  const others = stacks.filter(({ order, access }) => order !== CONVENTIONAL.order || access !== CONVENTIONAL.access);
  const slots = slotsToTry(await prepare(scenario, choices));
  const runEach = async (variants: RunChoices[], doneBefore: number): Promise<RunResult[][]> => {
    const wanted = variants.flatMap((variant) => seeds.map((seed: number) => ({ ...choices, ...variant, seed })));
    const results = await simulateMany(scenario, wanted, (share: number): void =>
      onProgress?.((doneBefore + share * variants.length) / (slots.length + others.length)),
    );
    return variants.map((_, index: number) => results.slice(index * seeds.length, (index + 1) * seeds.length));
  };
  const on = (stack: Stack, { slotS, guardS }: SlotLength): RunChoices => ({ ...stack, tdma: { slotS, guardS } });

  const tuning = await runEach(
    slots.map((slot: SlotLength) => on(CONVENTIONAL, slot)),
    0,
  );
  const timesS = tuning.map((runs) => estimate(runs.map((run: RunResult) => run.chargedMeanDelayS))?.mean ?? null);
  const best = timesS.reduce((least: number, timeS, index) => ((timeS ?? 0) < (timesS[least] ?? 0) ? index : least), 0);
  const slotsTried = slots.map((slot, index): TriedSlot => ({ ...slot, chargedMeanDelayS: timesS[index] }));

  const runs = [
    tuning[best],
    ...(await runEach(
      others.map((stack: Stack) => on(stack, slots[best])),
      slots.length,
    )),
  ];
  return {
    slot: slotsTried[best],
    slotsTried,
    stacks: [CONVENTIONAL, ...others].map((stack: Stack, index: number) => summarise(stack, runs[index], runs[0])),
  };
}
