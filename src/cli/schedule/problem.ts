import { InputError } from "../../../firmware-bridge/errors.js";
import { LIMITS } from "../../scheduler/options.js";

/** A flow shop as a file gives it, in the file's own unit of time. */
export interface Problem {
  /** [job][machine]; null where the job skips the machine. */
  durations: (number | null)[][];
  lags?: number[][];
  edges?: [number, number][];
  jobNames?: string[];
  machineNames?: string[];
  /** What the reader left out or had to choose, for the user to see. */
  notes: string[];
}

export function mistakeAt(file: string, line: number, text: string): InputError {
  return new InputError(`${file} line ${line}: ${text}`);
}

export function checkSize(file: string, jobs: number, machines: number): void {
  if (jobs === 0 || machines === 0) {
    throw new InputError(`${file} holds no times; give a row for each job, with its time on each machine`);
  }
  if (jobs > LIMITS.maxJobs || machines > LIMITS.maxMachines) {
    const limit = `${LIMITS.maxJobs} jobs and ${LIMITS.maxMachines} machines`;
    throw new InputError(`${file} has ${count(jobs, "job")} on ${count(machines, "machine")}; give at most ${limit}`);
  }
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

/** The value that occurs most often, and the earliest of those. */
export function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? 0;
}
