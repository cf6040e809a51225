import { expect, test } from "vitest";
import { Scheduler } from "../../src/scheduler/index.js";
import { forRandom } from "./property.js";
import { solve, table, uniform } from "./shops.mjs";

const scheduler = new Scheduler({ maxJobs: 32, maxMachines: 512 });
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The documented fit, in floating point. */
function parabola(rows) {
  const centred = (values) => values.map((value) => value - sum(values) / values.length);
  const dot = (a, b) => sum(a.map((value, at) => value * b[at]));
  const means = centred(rows[0].map((_, at) => sum(rows.map((row) => row[at]))));
  const line = centred([...means.keys()]);
  const bow = centred(line.map((x) => x * x));
  const [slope, curvature] = [line, bow].map((basis) => dot(means, basis) / dot(basis, basis));
  const confidence = (slope * dot(means, line) + curvature * dot(means, bow)) / dot(means, means);
  const last = means.length - 1;
  const vertex = Math.round(last / 2 - slope / (2 * curvature));
  if (vertex > 0 && vertex < last) return { confidence, class: curvature < 0 ? 3 : 4, junction: vertex };
  return { confidence, class: slope > 0 ? 2 : 1, junction: slope > 0 ? last : 0 };
}

function byRule(durations, jobs, shape) {
  const { junction } = shape;
  const key = (job) => (shape.class === 4 ? durations[job][0] + durations[job].at(-1) : durations[job][junction]);
  const head = (job) =>
    sum(shape.class === 4 ? durations[job].slice(junction + 1, -1) : durations[job].slice(0, junction));
  const cost = (order) => order.length * head(order[0]) + sum(order.map((job, at) => (order.length - at) * key(job)));
  const sorted = jobs.toSorted((a, b) => key(a) - key(b));
  return sorted.map((first, at) => [first, ...sorted.toSpliced(at, 1)]).sort((a, b) => cost(a) - cost(b))[0];
}

function recursion(durations, jobs, confidence = 0) {
  if (jobs.length === 0) return [];
  const shape = parabola(jobs.map((job) => durations[job]));
  if (shape.confidence < confidence) return jobs;
  const [first, ...rest] = byRule(durations, jobs, shape);
  return [first, ...recursion(durations, rest, shape.confidence)];
}

test("the whole-number recursion follows a floating-point one, but for near ties", () => {
  let same = 0;
  forRandom(400, (draw) => {
    const { durations } = uniform(draw, "chain", draw(6, 20), draw(4, 20));
    const found = solve(scheduler, { durations }, { method: "classes" });
    expect(found.confidence).toBeCloseTo(parabola(durations).confidence, 2);
    if (String(found.order) === String(recursion(durations, [...durations.keys()]))) same++;
  });
  expect(same).toBeGreaterThan(385);
});

test.each([
  [1, (x) => 1 - x],
  [2, (x) => (x + x * x) / 2],
  [3, (x) => 1 - 2 * (x - 0.4) ** 2],
  [4, (x) => 2 * (x - 0.6) ** 2],
])("a noisy profile of class %i is nearest to it, on short paths and on the longest", (nearestClass, profile) => {
  forRandom(10, (draw) => {
    for (const machines of [12, 512]) {
      const durations = table(30, machines, (_, at) => Math.round(9000 * profile(at / (machines - 1))) + draw(0, 3000));
      const found = solve(scheduler, { durations }, { method: "classes" });
      expect(found).toMatchObject({ class: null, nearestClass });
      expect(found.confidence).toBeCloseTo(parabola(durations).confidence, 2);
    }
  });
});
