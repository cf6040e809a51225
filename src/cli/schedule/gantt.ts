import { escapeMarkup } from "../../text/printable.js";
import { figure } from "./describe.js";
import type { Problem } from "./problem.js";
import type { Operation, Solution } from "./solve.js";

/** Pixels. */
const ROW = 28;
const BAR = 20;
const TOP = 56;
const MARGIN = 16;
const CHARACTER = 7;
const LONGEST_LABEL = 24;
/** Light enough for dark text. They follow the place in the order, so neighbouring bars always differ. */
const COLOURS = ["#8ecae6", "#ffb703", "#95d5b2", "#f4a3a8", "#cdb4db", "#e9d8a6", "#83c5be", "#f9a66c", "#b8c0ff"];

/** Round times from 0 to `end`, about `wanted` of them. */
function ticks(end: number, wanted: number): number[] {
  const magnitude = 10 ** Math.floor(Math.log10(end / wanted));
  const step = magnitude * ([1, 2, 5].find((factor) => factor * magnitude * wanted >= end) ?? 10);
  return Array.from({ length: Math.floor(end / step) + 1 }, (_, at) => at * step);
}

function shortened(label: string): string {
  const characters = [...label];
  return characters.length > LONGEST_LABEL ? `${characters.slice(0, LONGEST_LABEL - 1).join("")}…` : label;
}

function text(x: number, y: number, content: string, attributes: string): string {
  return `<text x="${x.toFixed(1)}" y="${y}" ${attributes}>${escapeMarkup(content)}</text>`;
}

/** A row for each machine and a bar for each operation. A thin line after a bar is its lag. */
export function ganttChart(problem: Problem, { report, operations }: Solution): string {
  const labels = problem.durations[0].map((_, at) => shortened(problem.machineNames?.[at] || `machine ${at}`));
  const left = 2 * MARGIN + CHARACTER * Math.max(...labels.map((label) => label.length));
  const plot = Math.min(Math.max(800, 32 * report.jobs), 4000);
  const bottom = TOP + ROW * report.machines;
  const [width, height] = [left + plot + 2 * MARGIN, bottom + 2 * MARGIN];
  const end = report.makespan || 1;
  const x = (time: number): number => left + (plot * time) / end;
  const places = new Map(report.order.map((job, place) => [job, place]));

  const bar = ({ job, machine, start, end, lag }: Operation): string => {
    const name = problem.jobNames?.[job] || String(job);
    const y = TOP + ROW * machine + (ROW - BAR) / 2;
    const length = Math.max(x(end) - x(start), 1);
    const fill = COLOURS[(places.get(job) ?? 0) % COLOURS.length];
    const tip = escapeMarkup(`job ${name} on ${labels[machine]}: ${figure(start)} to ${figure(end)}`);
    const box = `x="${x(start).toFixed(1)}" y="${y}" width="${length.toFixed(1)}" height="${BAR}" fill="${fill}"`;
    const parts = [`<rect ${box} stroke="#fff" stroke-width="0.5"><title>${tip}</title></rect>`];
    if (lag > 0)
      parts.push(
        `<path d="M${x(end).toFixed(1)} ${y + BAR + 2}H${x(end + lag).toFixed(1)}" stroke="${fill}" stroke-width="2"/>`,
      );
    if (length >= CHARACTER * name.length + 2)
      parts.push(text(x(start) + length / 2, y + 14, name, 'text-anchor="middle"'));
    return parts.join("");
  };
  const tick = (time: number): string =>
    `<path d="M${x(time).toFixed(1)} ${TOP}V${bottom}" stroke="#ddd"/>${text(x(time), bottom + MARGIN, figure(time), 'text-anchor="middle"')}`;

  const title = `Mean flow time ${figure(report.meanFlowTime)} by ${report.method}${report.optimal ? " (optimal)" : ""}`;
  const perJob = (total: number): string => figure(total / report.jobs);
  const subtitle = `FIFO ${perJob(report.fifoTotalFlowTime)}, lower bound ${perJob(report.lowerBound)}, makespan ${figure(report.makespan)}`;
  const frame = `width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${frame} role="img" font-family="sans-serif" font-size="12" fill="#222">`,
    `<title>${escapeMarkup(title)}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    text(left, 24, title, 'font-size="15" font-weight="bold"'),
    text(left, 43, subtitle, 'fill="#555"'),
    ...ticks(end, plot / 80).map(tick),
    ...labels.map((label, machine) => text(left - 8, TOP + ROW * machine + 18, label, 'text-anchor="end"')),
    ...operations.map(bar),
    "</svg>\n",
  ].join("\n");
}
