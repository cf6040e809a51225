import type { SolvableClass } from "./solvable-class.js";

export const METHODS = ["auto", "classes", "fifo", "spt"] as const;
/** `classes` is the paper's method alone; `auto` searches on from the best of the other three. */
export type Method = (typeof METHODS)[number];

export const DEFAULT_EFFORT = 100;
/** The most that a scheduler can be built for. */
export const LIMITS = { maxJobs: 16_384, maxMachines: 512, maxEffort: 100_000 } as const;

export interface Capacity {
  maxJobs: number;
  maxMachines: number;
  /** The greatest `effort` that will be asked for, which sizes the search's memory. The default is 2,000. */
  maxEffort?: number;
}

/** Read during the call only, so one object can serve every call. */
export interface OrderOptions {
  method?: Method;
  /** The work that `auto` may spend: each unit is worth about 30 timings of a whole order. 0 turns the search off. */
  effort?: number;
  /** Pairs of machines (from, to) that form an acyclic graph. Without them the machines form a chain. */
  edges?: Int32Array;
  /** How many pairs of `edges` count. The default is all. */
  edgeCount?: number;
  /** [job * machines + machine]: a delay after the operation that holds up the job but not the machine. */
  lags?: Int32Array;
}

/** Describes the last order. The next call overwrites it. */
export interface OrderResult {
  /** The sum of the jobs' completion times. */
  readonly totalFlowTime: number;
  /** No order has a smaller total than this. */
  readonly lowerBound: number;
  readonly class: SolvableClass | null;
  readonly nearestClass: SolvableClass;
  /** δ, from 0 to 1: how well the nearest class fits. It is 1 inside a class. */
  readonly confidence: number;
  /** True only with proof: the total meets the lower bound, or the search ruled out every other order. */
  readonly optimal: boolean;
}

export function checkWhole(name: string, value: number, least: number, most: number, limit: string): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  throw new RangeError(`${name} is ${value}; give a whole number from ${least} to ${most}, ${limit}`);
}

export function checkLength(name: string, array: ArrayLike<number>, needed: number): void {
  if (array?.length >= needed) return;
  throw new RangeError(`${name} holds ${array?.length ?? "no"} values; give an array of at least ${needed}`);
}
