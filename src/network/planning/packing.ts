import type { SessionProblem } from "../session-problem.js";

/** The frames of one session, being filled. */
export class SessionFrames {
  frames: number[][] = [];
  private used: number[] = [];
  private totalBytes: number;

  /** `reservedBytes` of the first frame are already taken. */
  constructor(
    private readonly problem: SessionProblem,
    private readonly budgetMs: number,
    private readonly maxFrames: number,
    private readonly reservedBytes: number,
  ) {
    this.totalBytes = reservedBytes;
    if (reservedBytes > 0) this.open(reservedBytes);
  }

  get durationMs(): number {
    return this.frames.length * this.problem.frameMs + this.totalBytes * this.problem.byteMs;
  }

  bytesIn(frame: number): number {
    return this.used[frame];
  }

  /** Puts a job in the first frame with room. With `rearrange`, moves others if that saves opening a frame. */
  add(job: number, rearrange: boolean): boolean {
    const { jobs, frameBytes, frameMs, byteMs } = this.problem;
    const { bytes } = jobs[job];
    const spareMs = this.budgetMs - this.durationMs - bytes * byteMs;
    if (spareMs < 0) return false;
    let frame = this.used.findIndex((used) => used + bytes <= frameBytes);
    if (frame < 0 && rearrange && this.totalBytes + bytes <= this.frames.length * frameBytes && this.repack(job)) {
      this.totalBytes += bytes;
      return true;
    }
    if (frame < 0) {
      if (spareMs < frameMs || this.frames.length >= this.maxFrames) return false;
      frame = this.open(0);
    }
    this.frames[frame].push(job);
    this.used[frame] += bytes;
    this.totalBytes += bytes;
    return true;
  }

  private open(usedBytes: number): number {
    this.used.push(usedBytes);
    return this.frames.push([]) - 1;
  }

  /** First-fit decreasing into the frames that are open. */
  private repack(extra: number): boolean {
    const { jobs, frameBytes } = this.problem;
    const frames: number[][] = this.frames.map(() => []);
    const used = frames.map((_, frame) => (frame === 0 ? this.reservedBytes : 0));
    for (const job of [...this.frames.flat(), extra].sort((a, b) => jobs[b].bytes - jobs[a].bytes || a - b)) {
      const frame = used.findIndex((bytes) => bytes + jobs[job].bytes <= frameBytes);
      if (frame < 0) return false;
      frames[frame].push(job);
      used[frame] += jobs[job].bytes;
    }
    this.frames = frames;
    this.used = used;
    return true;
  }
}

export interface Packing {
  /** This session's frames. */
  frames: number[][];
  /** For each job, when its frame has left, in this session or a later one. */
  leavesMs: number[];
  /** When the last job has left. */
  endMs: number;
}

/** Packs jobs, taken in this order, into this session and as many more as they need. */
export function pack(problem: SessionProblem, order: readonly number[], rearrange: boolean): Packing {
  const { jobs, frameMs, byteMs, frameBytes } = problem;
  const packing: Packing = { frames: [], leavesMs: new Array(jobs.length).fill(0), endMs: 0 };
  const laterBudgetMs = Math.max(problem.sessionMs, frameMs + frameBytes * byteMs + 1);
  let waiting = order;
  for (let startMs = 0, first = true; waiting.length > 0; first = false) {
    const session = first
      ? new SessionFrames(problem, problem.budgetMs, problem.maxFrames, problem.reservedBytes)
      : new SessionFrames(problem, laterBudgetMs, jobs.length, 0);
    waiting = waiting.filter((job) => !session.add(job, rearrange));
    let atMs = startMs;
    for (const [index, frame] of session.frames.entries()) {
      atMs += frameMs + session.bytesIn(index) * byteMs;
      for (const job of frame) packing.leavesMs[job] = atMs;
    }
    if (first) packing.frames = session.frames;
    packing.endMs = atMs;
    startMs += (first ? problem.budgetMs : laterBudgetMs) + problem.gapMs;
  }
  return packing;
}
