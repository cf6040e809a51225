import { InputError } from "../../../firmware-bridge/errors.js";
import { checkSize, commonest, count, mistakeAt, type Problem } from "./problem.js";
import type { Row } from "./rows.js";
import { type DecimalMark, isNumber, TimeReader } from "./times.js";

/** A line of sizes, and the rows of times that follow it. */
interface Instance {
  sizes: Row;
  jobs: number;
  machines: number;
  rows: Row[];
}

/** Jobs and machines, and in Taillard's own files a seed and two bounds. */
function isSizes({ cells }: Row): boolean {
  return cells.length >= 2 && cells.length <= 5 && cells.every((cell) => /^\d+$/.test(cell));
}

/** The rows that start with a number; the others are captions. */
function numericRows(rows: readonly Row[]): Row[] {
  return rows.filter((row) => isNumber(row.cells[0]));
}

/** Whether rows split at white space start with a line of sizes, and so are no plain table. */
export function isTaillard(rows: readonly Row[]): boolean {
  const [sizes, ...others] = numericRows(rows);
  if (sizes === undefined || !isSizes(sizes)) return false;
  if (rows.some((row) => /^number of jobs\b/i.test(row.cells.join(" ")))) return true;
  const [jobs, machines] = sizes.cells.map(Number);
  const width = commonest(others.map((row) => row.cells.length));
  if (width !== sizes.cells.length)
    return others.length > 0 && (sizes.cells.length === 2 || width === jobs || width === 2 * machines);
  if (width === jobs && others.length === machines) return true;
  return sizes.cells.length === 2 && others.length === jobs && (width === machines || width === 2 * machines);
}

/** A row for each machine (Taillard's own), or for each job. A square of times is read his way. */
function byMachine({ jobs, machines, rows }: Instance): boolean {
  const sample = rows.slice(0, Math.min(jobs, machines));
  const width = commonest(sample.map((row) => row.cells.length));
  if (width === 2 * machines && sample.every(listsMachines)) return false;
  return width === jobs || (width !== machines && width !== 2 * machines);
}

/** The OR-Library's rows of `machine time` pairs, with machines counted from 0 or from 1. */
function listsMachines({ cells }: Row): boolean {
  return [0, 1].some((base) => cells.every((cell, at) => at % 2 === 1 || cell === String(base + at / 2)));
}

function splitInstances(file: string, rows: readonly Row[]): Instance[] {
  const instances: Instance[] = [];
  for (let at = 0; at < rows.length; ) {
    const sizes = rows[at++];
    if (!isSizes(sizes) || (instances.length > 0 && at === rows.length)) {
      const { line } = instances[instances.length - 1].sizes;
      throw mistakeAt(file, sizes.line, `this row is one more than line ${line} announces; correct the sizes there`);
    }
    const [jobs, machines] = sizes.cells.map(Number);
    checkSize(file, jobs, machines);
    const instance = { sizes, jobs, machines, rows: rows.slice(at, at + Math.max(jobs, machines)) };
    const needed = byMachine(instance) ? machines : jobs;
    if (instance.rows.length < needed) {
      const announced = `${count(jobs, "job")} on ${count(machines, "machine")} need ${count(needed, "row")} of times`;
      throw mistakeAt(file, sizes.line, `${announced}, but ${instance.rows.length} follow; add the rest`);
    }
    instance.rows.length = needed;
    instances.push(instance);
    at += needed;
  }
  return instances;
}

/** Taillard's files, which may hold several instances; `chosen` counts from 1. */
export function readTaillard(
  file: string,
  all: Row[],
  chosen: number | undefined,
  mark: DecimalMark | undefined,
): Problem {
  const instances = splitInstances(file, numericRows(all));
  const instance = instances.at((chosen ?? 1) - 1);
  if (!instance) {
    throw new InputError(
      `${file} holds ${count(instances.length, "instance")}; give --instance from 1 to ${instances.length}`,
    );
  }
  const { jobs, machines, rows } = instance;
  const transposed = byMachine(instance);
  const paired = !transposed && commonest(rows.map((row) => row.cells.length)) === 2 * machines;
  const width = transposed ? jobs : machines * (paired ? 2 : 1);
  for (const row of rows) {
    if (row.cells.length !== width) {
      const text = `this row has ${count(row.cells.length, "value")}, but the sizes on line ${instance.sizes.line}`;
      throw mistakeAt(file, row.line, `${text} call for ${width}; correct the row or the sizes`);
    }
    if (paired && !listsMachines(row)) {
      throw mistakeAt(file, row.line, "the machines are not in order; a flow shop's jobs all visit them in turn");
    }
  }
  const times = new TimeReader(
    file,
    " ",
    rows.flatMap((row) => row.cells),
    mark,
  );
  const time = (job: number, machine: number): number | null =>
    transposed ? times.read(rows[machine], job) : times.read(rows[job], paired ? 2 * machine + 1 : machine);
  const several = instances.length > 1 && chosen === undefined;
  return {
    durations: Array.from({ length: jobs }, (_, job) => Array.from({ length: machines }, (_, at) => time(job, at))),
    notes: several ? [`this is the first of ${instances.length} instances; choose another with --instance`] : [],
  };
}
