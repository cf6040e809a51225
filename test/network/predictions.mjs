/**
 * Simulates a run, and pairs what the planner predicted with what happened: for each whole message in each session at
 * which its node knew of it, the time from then until it was delivered.
 */
export async function predictions(simulate, scenario, options) {
  const foreseen = new Map();
  const pairs = [];
  let savedS = 0;
  const onEvent = (_node, atMs, event) => {
    if (event.type === "delivered") {
      for (const { fromMs, predictedMs } of foreseen.get(event.message.id) ?? [])
        pairs.push({ predictedMs, tookMs: atMs - fromMs });
      foreseen.set(event.message.id, null);
    }
    if (event.type !== "session") return;
    savedS += event.savedMs / 1000;
    for (const [job, { id, offset }] of event.problem.jobs.entries()) {
      if (offset !== null || foreseen.get(id) === null) continue;
      foreseen.set(id, [...(foreseen.get(id) ?? []), { fromMs: atMs, predictedMs: event.plan.predictedMs[job] }]);
    }
  };
  return { result: await simulate(scenario, { ...options, onEvent }), pairs, savedS };
}

/** The predicted mean over the true one, and the median error of one prediction as a share of the true time. */
export function errorOf(pairs) {
  const sum = (key) => pairs.reduce((total, pair) => total + pair[key], 0);
  const errors = pairs.map(({ predictedMs, tookMs }) => Math.abs(predictedMs / tookMs - 1)).sort((a, b) => a - b);
  return { bias: sum("predictedMs") / sum("tookMs"), median: errors[errors.length >> 1] };
}
