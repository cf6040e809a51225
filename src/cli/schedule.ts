import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";
import { DEFAULT_EFFORT, LIMITS, METHODS, type Method } from "../scheduler/options.js";
import { jsonLine } from "../text/printable.js";
import { wholeNumber } from "./options.js";
import { describeReport } from "./schedule/describe.js";
import { ganttChart } from "./schedule/gantt.js";
import { type ReadOptions, readProblem } from "./schedule/read.js";
import { solve } from "./schedule/solve.js";
import { DECIMAL_MARKS } from "./schedule/times.js";

interface ScheduleOptions extends ReadOptions {
  order: Method;
  effort: number;
  svg?: string;
  json?: boolean;
}

function encodingName(text: string): string {
  try {
    return new TextDecoder(text).encoding;
  } catch {
    throw new InvalidArgumentError("Give a name such as windows-1251, koi8-r, gbk, big5, shift_jis or euc-kr.");
  }
}

export function define(command: Command): void {
  command
    .description("order the jobs of a flow shop for the least mean flow time")
    .argument("<file>", "Taillard's layout, CSV with a row for each job, JSON or YAML; - is standard input")
    .addOption(new Option("--order <order>", "classes is the paper's method alone").choices(METHODS).default("auto"))
    .option(
      "--effort <n>",
      "how much auto may search; time grows in step",
      wholeNumber(0, LIMITS.maxEffort),
      DEFAULT_EFFORT,
    )
    .option("--svg <file>", "draw a Gantt chart")
    .option("--instance <n>", "which instance of a Taillard file, from 1", wholeNumber(1, 1_000_000))
    .addOption(new Option("--decimal <mark>", "the decimal mark, where 1,234 leaves it open").choices(DECIMAL_MARKS))
    .option("--encoding <name>", "the code page of a file that is not UTF-8, such as windows-1251", encodingName)
    .option("--json", "print JSON")
    .action(schedule);
}

function schedule(file: string, options: ScheduleOptions): void {
  const { svg } = options;
  if (svg !== undefined && resolve(svg) === resolve(file)) {
    throw new InputError(`the chart would overwrite ${file}; give --svg another name`);
  }
  const problem = readProblem(file, options);
  const solution = solve(problem, options.order, options.effort);
  console.log(options.json ? jsonLine(solution.report) : describeReport(problem, solution.report));
  if (svg === undefined) return;
  const chart = ganttChart(problem, solution);
  try {
    writeFileSync(svg, chart);
  } catch (error) {
    throw new InputError(`cannot write the chart (${messageOf(error)}); give --svg a file in a writable directory`);
  }
}
