import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { solve } from "../../../src/cli/schedule/solve.js";
import { taillard, timeOrder } from "../../scheduler/shops.mjs";
import { scratchDir, seahop } from "../../support/cli.js";

function saved(name, content) {
  const path = join(scratchDir(), name);
  writeFileSync(path, content);
  return path;
}

test("a class 2 table gets its optimal order, in its own unit", async () => {
  const { stdout } = await seahop("schedule", saved("a.csv", "1,3;2,7;3,9\n1,6;3,1;3,4\n2;2,2;3,5\n"), "--json");
  expect(JSON.parse(stdout)).toMatchObject({
    order: [2, 1, 0],
    totalFlowTime: 33.8,
    fifoTotalFlowTime: 34,
    class: 2,
    optimal: true,
    elapsedMs: expect.any(Number),
  });
});

test("the largest of Taillard's sizes is scheduled", async () => {
  const problem = taillard(500, 20, 1368624604);
  const file = saved("a.json", JSON.stringify(problem));
  const report = JSON.parse((await seahop("schedule", file, "--effort", "30", "--json")).stdout);
  expect(report.totalFlowTime).toBe(timeOrder(problem, report.order).total);
  expect(report.totalFlowTime).toBeLessThan(6529840 * 1.05);
  expect(report).toMatchObject({ class: null, optimal: false });
});

test("the report and the chart show names as plain text, with a bar for each operation", async () => {
  const file = saved("a.csv", "job,a,<b>\n<script>,30,-\n\x1b[2Jx,10,20\n");
  const { stdout } = await seahop("schedule", file, "--svg", `${file}.svg`);
  expect(stdout).toMatch(/Order +\\x1b\[2Jx, <script>\nMean flow time +35 \(total 70\)\n +FIFO +45 .*22.2 % less/);
  expect(stdout).toMatch(/Class +none; the nearest is 1 \(falling\), δ = 1.00/);
  const chart = readFileSync(`${file}.svg`, "utf8");
  expect(chart.match(/<title>job .*?<\/title>/g)).toEqual([
    "<title>job &#60;script&#62; on a: 10 to 40</title>",
    "<title>job \\x1b[2Jx on a: 0 to 10</title>",
    "<title>job \\x1b[2Jx on &#60;b&#62;: 10 to 30</title>",
  ]);
  expect(chart).not.toMatch(/<script|<b>/);
});

test.each([
  ["2000000000,1\n2000000000,1\n", [], /could overflow .* coarser unit/],
  ["1e300,1\n", [], /could overflow/],
  ["1,2\n", ["--order", "best"], /auto, classes, fifo, spt/],
  ["1,2\n", ["--effort", "-1"], /from 0 to 100000/],
  ["1,2\n", ["--svg", "."], /cannot write the chart/],
])("bad input %# exits 2 with one line", async (content, flags, message) => {
  const { status, stderr } = await seahop("schedule", saved("a.csv", content), ...flags);
  expect(status).toBe(2);
  expect(stderr).toMatch(message);
  expect(stderr.trim()).not.toContain("\n");
});

test("times with more decimals than fit are rounded, with a note and no claim of optimality", () => {
  const { report } = solve({ durations: [[100 / 3], [0.1 + 0.2]], notes: [] }, "auto", 1);
  expect(report).toMatchObject({ order: [1, 0], optimal: false, notes: [expect.stringContaining("0.0000001")] });
  expect(report.totalFlowTime).toBeCloseTo(33.933333, 5);
  expect(solve({ durations: [[0.1 + 0.2]], notes: [] }, "auto", 1).report).toMatchObject({ optimal: true, notes: [] });
});
