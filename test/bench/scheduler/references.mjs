// Methods to compare with, which share no code with the scheduler.

/** Nawaz, Enscore and Ham's insertion on a chain, for flow time: least work first, each job at its best place. */
export function nehTotal({ durations }) {
  const work = (row) => row.reduce((sum, time) => sum + time, 0);
  const rows = durations.map((row) => Int32Array.from(row)).sort((a, b) => work(a) - work(b));
  const run = (front, row) => {
    let time = 0;
    for (let at = 0; at < row.length; at++) {
      time = Math.max(time, front[at]) + row[at];
      front[at] = time;
    }
    return time;
  };
  const order = [];
  let least = 0;
  for (const row of rows) {
    const before = new Int32Array(row.length);
    let best = 0;
    least = Number.POSITIVE_INFINITY;
    for (let place = 0, flow = 0; place <= order.length; place++) {
      const front = before.slice();
      let total = flow + run(front, row);
      for (let next = place; next < order.length && total < least; next++) total += run(front, order[next]);
      if (total < least) [best, least] = [place, total];
      if (place < order.length) flow += run(before, order[place]);
    }
    order.splice(best, 0, row);
  }
  return least;
}

/** The least total by branch and bound, on a graph whose edges run upwards to one output. */
export function optimum({ durations, edges }) {
  const last = durations[0].length - 1;
  const before = durations[0].map((_, at) =>
    edges ? edges.filter(([, to]) => to === at).map(([from]) => from) : at > 0 ? [at - 1] : [],
  );
  const after = (front, job) => {
    const next = front.slice();
    for (let at = 0; at <= last; at++) {
      for (const from of before[at]) next[at] = Math.max(next[at], next[from]);
      next[at] += durations[job][at];
    }
    return next;
  };
  let least = Number.POSITIVE_INFINITY;
  // `jobs` stays sorted by time on the output machine.
  const branch = (front, flow, jobs) => {
    if (jobs.length === 0) least = Math.min(least, flow);
    const children = jobs
      .map((job) => ({ job, front: after(front, job) }))
      .sort((a, b) => a.front[last] - b.front[last]);
    // The k-th job to end does so no sooner than the k-th could if it ran next, nor than the output's work allows.
    let bound = flow;
    for (let k = 0, busyUntil = children[0]?.front[last]; k < jobs.length; k++) {
      bound += Math.max(children[k].front[last], busyUntil);
      busyUntil += durations[jobs[k]][last];
    }
    for (const child of children) {
      if (bound >= least) return;
      const others = jobs.filter((job) => job !== child.job);
      branch(child.front, flow + child.front[last], others);
    }
  };
  const jobs = [...durations.keys()].sort((a, b) => durations[a][last] - durations[b][last]);
  const idle = durations[0].map(() => 0);
  branch(idle, 0, jobs);
  return least;
}
