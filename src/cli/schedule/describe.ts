import { table } from "../../text/printable.js";
import { count, type Problem } from "./problem.js";
import type { Report } from "./solve.js";

const SHAPES = ["falling", "rising", "rising, then falling", "falling, then rising"];

/** Six significant digits at most, but never fewer than the whole part has. */
export function figure(value: number): string {
  return String(value >= 1e5 ? Math.round(value) : Number(value.toPrecision(6)));
}

/** How the order's total compares with another. */
function against(total: number, other: number): string {
  if (total === other) return "the same";
  if (other === 0) return "more";
  const percent = Math.abs(100 * (total / other - 1));
  return `${percent < 0.05 ? "under 0.1" : percent.toFixed(1)} % ${total < other ? "less" : "more"}`;
}

export function describeReport(problem: Problem, report: Report): string {
  const { jobs, totalFlowTime: total, fifoTotalFlowTime: fifo, lowerBound, nearestClass } = report;
  const shape = `${nearestClass} (${SHAPES[nearestClass - 1]})`;
  const path = report.criticalPath.map((machine) => problem.machineNames?.[machine] || machine).join(" > ");
  const proof = total === lowerBound ? "it meets the lower bound" : "every other order was ruled out";
  const formula = report.class === 4 ? "at most " : "";
  const byFormula =
    report.formulaMakespan === null ? "" : ` (the class's formula gives ${formula}${figure(report.formulaMakespan)})`;
  return table([
    [
      "Problem",
      `${count(jobs, "job")} on ${problem.edges ? "a graph" : "a chain"} of ${count(report.machines, "machine")}`,
    ],
    ["Class", report.class === null ? `none; the nearest is ${shape}, δ = ${report.confidence.toFixed(2)}` : shape],
    ...(problem.edges ? [[report.class === null ? "Pseudocritical path" : "Critical path", path]] : []),
    ["Method", `${report.method}, in ${report.elapsedMs.toFixed(1)} ms`],
    ["Order", report.names?.join(", ") ?? report.order.join(" ")],
    ["Mean flow time", `${figure(report.meanFlowTime)} (total ${total})`],
    ["  FIFO", `${figure(fifo / jobs)} (this order takes ${against(total, fifo)})`],
    ["  Lower bound", `${figure(lowerBound / jobs)} (this order takes ${against(total, lowerBound)})`],
    ["Makespan", `${figure(report.makespan)}${byFormula}`],
    ["Optimal", report.optimal ? `yes: ${proof}` : "not proven"],
    ...report.notes.map((note) => ["Note", note]),
  ]);
}
