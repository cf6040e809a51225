import { planner } from "../planner.js";
import type { SessionProblem } from "../session-problem.js";
import { WINDOW } from "./backlog.js";
import { routedHop } from "./problem.js";

let warm = false;

/** A full window of mixed sizes and priorities, for two next hops. */
function sample(contended: boolean): SessionProblem {
  const routes = [[2], [2, 3, 4], [5, 6]].map((path) => path.map((to) => routedHop({ to, tries: 1.5, travelMs: 700 })));
  const jobs = Array.from({ length: WINDOW }, (_, job) => ({
    id: "",
    offset: job < 2 ? job : null,
    bytes: 8 + ((job * 37) % 54),
    rank: 1 + (job % 2),
    waitedMs: 0,
    passes: 0,
    siblings: job < 2 ? 2 : 1,
    bulk: false,
    route: job % routes.length,
  }));
  // The keys stand as in `problemOf`: on an object of another shape, V8 would throw its optimised code away.
  return {
    jobs,
    routes,
    frameBytes: 61,
    reservedBytes: 3,
    frameMs: 350,
    byteUs: 13_500,
    budgetMs: 5000,
    maxFrames: 4,
    shortFrames: 4,
    oneHop: contended,
    contended,
    sessionMs: 5000,
    gapMs: 8000,
  };
}

/**
 * Has V8 optimise the planner, once in a process. Cold code takes ten times as long, and the first full window would
 * otherwise meet it while a neighbour waits for an answer.
 */
export function warmUpPlanner(): void {
  if (warm) return;
  warm = true;
  planner.plan(sample(true), "auto");
  planner.plan(sample(false), "auto");
}
