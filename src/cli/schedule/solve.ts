import { InputError } from "../../../firmware-bridge/errors.js";
import { OverflowError } from "../../scheduler/flow-shop.js";
import { type Method, Scheduler, SKIP, type SolvableClass } from "../../scheduler/index.js";
import { MAX_TOTAL } from "../../scheduler/integer.js";
import type { Problem } from "./problem.js";

const MOST_DECIMALS = 9;

/** What `--json` prints. Times are in the file's unit. */
export interface Report {
  jobs: number;
  machines: number;
  method: Method;
  order: number[];
  /** The jobs' names in that order, if the file has names. */
  names: string[] | null;
  totalFlowTime: number;
  meanFlowTime: number;
  fifoTotalFlowTime: number;
  lowerBound: number;
  makespan: number;
  formulaMakespan: number | null;
  class: SolvableClass | null;
  nearestClass: SolvableClass;
  confidence: number;
  /** The machines of the shared critical path or, outside the classes, of the pseudocritical one. */
  criticalPath: number[];
  optimal: boolean;
  elapsedMs: number;
  notes: string[];
}

export interface Operation {
  job: number;
  machine: number;
  start: number;
  end: number;
  lag: number;
}

export interface Solution {
  report: Report;
  operations: Operation[];
}

/** The scheduler takes whole numbers, so decimals are scaled up: all of them if the totals fit, else as many as do. */
export function solve(problem: Problem, method: Method, effort: number): Solution {
  const times = [...problem.durations.flat(), ...(problem.lags?.flat() ?? [])].filter((time) => time !== null);
  // Spreadsheets print 0.1 + 0.2 as 0.30000000000000004.
  const exactWith = (decimals: number): boolean =>
    times.every((time) => Math.abs(Math.round(time * 10 ** decimals) / 10 ** decimals - time) <= time * 1e-14);
  let needed = 0;
  while (needed <= MOST_DECIMALS && !exactWith(needed)) needed++;
  const longest = times.reduce((most, time) => Math.max(most, time), 0);
  for (let decimals = Math.min(needed, MOST_DECIMALS); decimals >= 0; decimals--) {
    if (longest * 10 ** decimals > MAX_TOTAL) continue;
    try {
      const solution = solveScaled(problem, 10 ** decimals, method, effort);
      if (decimals < needed) {
        solution.report.optimal = false;
        solution.report.notes.push(
          `times are rounded to ${(10 ** -decimals).toFixed(decimals)} so that the totals fit`,
        );
      }
      return solution;
    } catch (error) {
      if (!(error instanceof OverflowError)) throw error;
    }
  }
  throw new InputError(new OverflowError().message);
}

function solveScaled(problem: Problem, scale: number, method: Method, effort: number): Solution {
  const jobs = problem.durations.length;
  const machines = problem.durations[0].length;
  const scaled = (rows: (number | null)[][]): Int32Array =>
    Int32Array.from(rows.flat(), (time) => (time === null ? SKIP : Math.round(time * scale)));
  const durations = scaled(problem.durations);
  const lags = problem.lags && scaled(problem.lags);
  const edges = problem.edges && Int32Array.from(problem.edges.flat());
  const scheduler = new Scheduler({ maxJobs: jobs, maxMachines: machines, maxEffort: effort });
  const order = new Uint16Array(jobs);
  const startedMs = performance.now();
  scheduler.order(durations, jobs, machines, order, { method, effort, edges, lags });
  const elapsedMs = performance.now() - startedMs;

  const ends = new Int32Array(jobs * machines);
  scheduler.evaluate(order, ends);
  const operations: Operation[] = [];
  let makespan = 0;
  for (const [cell, end] of ends.entries()) {
    if (end === SKIP) continue;
    const [job, lag] = [Math.floor(cell / machines), lags?.[cell] ?? 0];
    const start = (end - durations[cell]) / scale;
    operations.push({ job, machine: cell % machines, start, end: end / scale, lag: lag / scale });
    makespan = Math.max(makespan, end + lag);
  }
  const path = new Uint16Array(machines);
  const formula = scheduler.formulaMakespan(order);
  const { result } = scheduler;
  const { jobNames } = problem;
  const report: Report = {
    jobs,
    machines,
    method,
    order: [...order],
    names: jobNames ? [...order].map((job) => jobNames[job]) : null,
    totalFlowTime: result.totalFlowTime / scale,
    meanFlowTime: result.totalFlowTime / scale / jobs,
    fifoTotalFlowTime: scheduler.evaluate(order.toSorted()) / scale,
    lowerBound: result.lowerBound / scale,
    makespan: makespan / scale,
    formulaMakespan: formula === null ? null : formula / scale,
    class: result.class,
    nearestClass: result.nearestClass,
    confidence: result.confidence,
    criticalPath: [...path.subarray(0, scheduler.criticalPath(path))],
    optimal: result.optimal,
    elapsedMs: Math.round(elapsedMs * 1000) / 1000,
    notes: [...problem.notes],
  };
  return { report, operations };
}
