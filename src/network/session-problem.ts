/** One hop of a route, as the planner sees it. */
export interface PlannedHop {
  to: number;
  /** Expected transmissions until one is acknowledged. */
  tries: number;
  travelMs: number;
}

/** A message, or one fragment of it, that could go in this session. */
export interface SessionJob {
  id: string;
  /** Where the fragment starts in its message; null for a whole message. */
  offset: number | null;
  /** Size in the frame, header included. */
  bytes: number;
  /** Index into `PRIORITIES`. */
  rank: number;
  /** How long it has been at this node. */
  waitedMs: number;
  /** The sessions in which it was the oldest of its priority to be left behind. */
  passes: number;
  /** How many fragments of its message are still here, itself included. */
  siblings: number;
  /** Index into the problem's `routes`. */
  route: number;
}

/** All that the planner is given, as plain data, so that a logged session can be planned again. */
export interface SessionProblem {
  /** In order of arrival. */
  jobs: SessionJob[];
  routes: PlannedHop[][];
  /** Room for messages in an empty frame. */
  frameBytes: number;
  /** Room already taken in the first frame by acks and routing. */
  reservedBytes: number;
  /** A frame keeps the modem busy for `frameMs`, and `byteMs` more for each byte of messages. */
  frameMs: number;
  byteMs: number;
  /** The session may last this long and hold this many frames. */
  budgetMs: number;
  maxFrames: number;
  /** The expected length of a later session, and the pause before each. */
  sessionMs: number;
  gapMs: number;
}

export interface SessionPlan {
  /** Every job, as indices into `jobs`. */
  order: number[];
  /** The jobs in each frame of this session. The rest wait. */
  frames: number[][];
  /** For each job, the predicted time from now until it reaches its destination. */
  predictedMs: number[];
  /** The flow shop's solvable class (1 to 4) or null, and the nearest class. */
  class: number | null;
  nearestClass: number | null;
}
