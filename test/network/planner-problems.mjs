export const hop = (to, sendsPercent = 110, more = {}) => ({
  to,
  sendsPercent,
  travelMs: 700,
  backlogged: false,
  busyMs: 0,
  ...more,
});

export function problemOf(jobs, fields = {}) {
  return {
    jobs: jobs.map((job, index) => ({
      id: `1-2-${index}`,
      offset: null,
      rank: 2,
      waitedMs: 0,
      passes: 0,
      siblings: 1,
      bulk: false,
      route: 0,
      ...job,
    })),
    routes: [[hop(2)], [hop(2), hop(3), hop(4)], [hop(5, 300), hop(6)]],
    frameBytes: 62,
    reservedBytes: 0,
    frameMs: 350,
    byteUs: 13_500,
    budgetMs: 4750,
    maxFrames: 8,
    shortFrames: 8,
    oneHop: false,
    contended: false,
    sessionMs: 4750,
    gapMs: 22_000,
    ...fields,
  };
}

/** The channel under the default access, with a backlog. */
export const CONTENDED = { oneHop: true, contended: true, gapMs: 0, shortFrames: 3, budgetMs: 30_000, sessionMs: 3600 };
