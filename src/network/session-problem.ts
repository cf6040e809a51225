/** One hop of a route, as routing knows it. */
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
  /** It is a fragment of a transfer, and fills a frame. */
  bulk: boolean;
  /** Index into the problem's `routes`. */
  route: number;
}

/** One hop of a job's route. */
export interface SessionHop {
  to: number;
  /** How often a frame is expected to be sent, per hundred. */
  sendsPercent: number;
  travelMs: number;
  /** The node at its end has said that it has more to send than its last session held. */
  backlogged: boolean;
  /** For this long it is expected to hear its own next hop sending on what it has just been given. */
  busyMs: number;
}

/**
 * All that the planner is given, as plain data, so that a logged session can be planned again. Every number is whole,
 * because V8 allocates for each fraction that code reads before it is optimised.
 */
export interface SessionProblem {
  /** In order of arrival. */
  jobs: SessionJob[];
  routes: SessionHop[][];
  /** Room for messages in an empty frame. */
  frameBytes: number;
  /** Room already taken in the first frame by acks and routing. */
  reservedBytes: number;
  /** A frame keeps the modem busy for `frameMs`, and `byteUs` more for each byte of messages. */
  frameMs: number;
  byteUs: number;
  /** This session may last this long. It may hold `maxFrames` if it serves a transfer, and otherwise `shortFrames`. */
  budgetMs: number;
  maxFrames: number;
  shortFrames: number;
  /** Each session serves one next hop. */
  oneHop: boolean;
  /** Neighbours compete for the water and answer at once. Otherwise each has a slot of its own. */
  contended: boolean;
  /** The expected length of a later session, and the time that other nodes take before each. */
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
