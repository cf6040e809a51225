// Seeded problems and plain reference methods, written apart from the scheduler, for its tests and benchmark.
// A problem is { durations: number[][], edges?: [from, to][], lags?: number[][] }, with -1 for a skipped machine.

/** Taillard's generator (1993). Returns a function that draws a whole number from `least` to `most`. */
export function generator(seed) {
  let state = seed;
  return (least, most) => {
    state = (16807 * state) % 2147483647;
    return least + Math.floor(((most - least + 1) * state) / 2147483647);
  };
}

export function table(rows, columns, cell) {
  return Array.from({ length: rows }, (_, row) => Array.from({ length: columns }, (_, column) => cell(row, column)));
}

export function taillard(jobs, machines, seed) {
  const draw = generator(seed);
  const byMachine = table(machines, jobs, () => draw(1, 99));
  return { durations: table(jobs, machines, (job, machine) => byMachine[machine][job]) };
}

/** The paper's three kinds of graph, each with one output. */
export const GRAPHS = {
  chain: () => undefined,
  tree: (draw, machines) => Array.from({ length: machines - 1 }, (_, from) => [from, draw(from + 1, machines - 1)]),
  graph: (draw, machines) => [...GRAPHS.tree(draw, machines), ...GRAPHS.tree(draw, machines)],
};

export function uniform(draw, kind, jobs, machines, least = 200, most = 1000) {
  return { durations: table(jobs, machines, () => draw(least, most)), edges: GRAPHS[kind](draw, machines) };
}

/** Messages of mixed sizes from machine 0 down a tree of relays, with retries and travel times. */
export function routeTree(draw, jobs, machines) {
  const parents = Array.from({ length: machines }, (_, at) => (at === 0 ? -1 : draw(Math.max(0, at - 4), at - 1)));
  const tries = parents.map(() => draw(10, 25));
  const travel = parents.map(() => draw(30, 600));
  const durations = table(jobs, machines, () => -1);
  for (const row of durations) {
    const bytes = draw(4, 60);
    for (let at = draw(0, machines - 1); at >= 0; at = parents[at]) row[at] = Math.ceil((bytes * tries[at]) / 8);
  }
  const edges = parents.slice(1).map((parent, at) => [parent, at + 1]);
  return { durations, edges, lags: table(jobs, machines, (_, machine) => travel[machine]) };
}

/** Any acyclic graph in any numbering, with skips, zeros, lags and many ties. */
export function irregular(draw, jobs, machines) {
  const labels = shuffled(draw, machines);
  const pairs = table(machines, machines, (from, to) => [from, to]).flat();
  const edges = pairs.filter(([from, to]) => from < to && draw(0, 1)).map((pair) => pair.map((at) => labels[at]));
  const most = [2, 9, 500][draw(0, 2)];
  const [skipPercent, mostLag] = [30 * draw(0, 1), most * draw(0, 2)];
  return {
    durations: table(jobs, machines, () => (draw(0, 99) < skipPercent ? -1 : draw(0, most))),
    edges: draw(0, 3) === 0 ? undefined : edges,
    lags: table(jobs, machines, () => draw(0, mostLag)),
  };
}

/** A chain in the given class. `junction` is the place of its peak or valley. */
export function inClass(draw, solvableClass, jobs, machines) {
  const junction = [0, machines - 1][solvableClass - 1] ?? draw(1, machines - 2);
  const band = draw(2, 30);
  const level = (at) => (solvableClass === 4 ? Math.abs(at - junction) : machines - Math.abs(at - junction));
  return { junction, durations: table(jobs, machines, (_, at) => level(at) * band + draw(1, band)) };
}

export function shuffled(draw, count) {
  const order = [];
  for (let item = 0; item < count; item++) order.splice(draw(0, item), 0, item);
  return order;
}

/** The arguments of `Scheduler.order` for a problem. */
export function argumentsFor({ durations, edges, lags }, options = {}) {
  const flat = (rows) => rows && Int32Array.from(rows.flat());
  const all = { ...options, edges: flat(edges), lags: flat(lags) };
  return [flat(durations), durations.length, durations[0].length, new Uint16Array(durations.length), all];
}

export function solve(scheduler, problem, options) {
  const call = argumentsFor(problem, options);
  scheduler.order(...call);
  const { result } = scheduler;
  return { ...result, confidence: result.confidence, order: [...call[3]] };
}

/** Returns a function from (when each machine is free, job) to the same after that job, and its completion. */
function stepper({ durations, edges, lags }) {
  const links = edges ?? durations[0].slice(1).map((_, at) => [at, at + 1]);
  const before = durations[0].map((_, at) => links.filter(([, to]) => to === at).map(([from]) => from));
  return (busyUntil, job) => {
    const free = [...busyUntil];
    const left = [];
    const leave = (at) => {
      if (left[at] !== undefined) return left[at];
      left[at] = Math.max(0, ...before[at].map(leave));
      if (durations[job][at] < 0) return left[at];
      free[at] = Math.max(left[at], free[at]) + durations[job][at];
      left[at] = free[at] + (lags?.[job][at] ?? 0);
      return left[at];
    };
    return { completion: Math.max(...free.map((_, at) => leave(at))), free };
  };
}

export function timeOrder(problem, order) {
  const step = stepper(problem);
  let state = { free: problem.durations[0].map(() => 0) };
  const ends = [];
  const completions = order.map((job) => {
    state = step(state.free, job);
    ends[job] = state.free.map((end, at) => (problem.durations[job][at] < 0 ? -1 : end));
    return state.completion;
  });
  return { total: completions.reduce((sum, time) => sum + time, 0), makespan: Math.max(...completions), ends };
}

/** The least total over every order. */
export function bruteForce(problem) {
  const step = stepper(problem);
  const least = (free, jobs) => {
    const totals = jobs.map((job, at) => {
      const next = step(free, job);
      return next.completion + least(next.free, jobs.toSpliced(at, 1));
    });
    return jobs.length === 0 ? 0 : Math.min(...totals);
  };
  const idle = problem.durations[0].map(() => 0);
  return least(idle, [...problem.durations.keys()]);
}
