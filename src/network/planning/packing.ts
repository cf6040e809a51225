import { divide } from "../../scheduler/integer.js";
import type { SessionProblem } from "../session-problem.js";
import { WINDOW } from "./backlog.js";
import { NO_JOB, type Precedence } from "./precedence.js";
import { MAX_NODES, ROOT, type RouteTree } from "./route-tree.js";

const UNPLACED = 0x3fff;
/** Acks and routing may take a frame, and a session, that no job fits in. */
const MAX_FRAMES = WINDOW + 1;
/** This is still a small integer in microseconds. */
const LONGEST_SESSION_MS = 1_000_000;

/** What is left of this slot says nothing of the next, whereas a train may be as long again. */
function laterSessionMs({ contended, budgetMs, sessionMs }: SessionProblem): number {
  return contended ? Math.max(budgetMs, sessionMs) : sessionMs;
}

/**
 * Packs jobs into this session and as many more as they need. The first job that waits names a session's next hop. Each
 * job for that hop then goes, in order, in the first frame with room, until one closes the session.
 */
export class Packing {
  sessions = 0;
  /** The jobs frame by frame. Session s has those from `starts[s]` up to, but without, `starts[s + 1]`. */
  readonly leaving: Uint16Array = new Uint16Array(WINDOW);
  readonly starts: Int32Array = new Int32Array(MAX_FRAMES + 1);
  /** For each job, its frame, counted through all sessions. */
  readonly frameOf: Int32Array = new Int32Array(WINDOW);
  /** For each frame, the time from the start of its session to its end. */
  readonly endMs: Int32Array = new Int32Array(MAX_FRAMES);
  /** For each job, 1 if its session takes no other after it. */
  readonly closes: Uint8Array = new Uint8Array(WINDOW);
  private frames = 0;
  private readonly room = new Int32Array(MAX_FRAMES);
  /** The jobs of each frame, as a linked list. */
  private readonly firstIn = new Int32Array(MAX_FRAMES);
  private readonly lastIn = new Int32Array(MAX_FRAMES);
  private readonly following = new Int32Array(WINDOW);
  private readonly waiting = new Uint16Array(WINDOW);
  private readonly bytes = new Int32Array(WINDOW);
  /** For each next hop, whether a transfer waits for it. At `ROOT`, whether one waits for any. */
  private readonly bulk = new Uint8Array(MAX_NODES);

  constructor(
    private readonly tree: RouteTree,
    private readonly precedence: Precedence,
  ) {}

  load({ jobs }: SessionProblem): void {
    this.bulk.fill(0);
    this.closes.fill(0);
    for (let job = 0; job < jobs.length; job++) {
      this.bytes[job] = jobs[job].bytes;
      if (!jobs[job].bulk) continue;
      this.bulk[ROOT] = 1;
      this.bulk[this.tree.first[job]] = 1;
    }
  }

  pack(problem: SessionProblem, order: Uint16Array): void {
    const jobs = problem.jobs.length;
    for (let place = 0; place < jobs; place++) {
      this.waiting[place] = order[place];
      this.frameOf[place] = UNPLACED;
    }
    this.frames = 0;
    for (this.sessions = 0; this.starts[this.sessions] < jobs; this.sessions++) {
      const firstFrame = this.frames;
      this.fillSession(problem, jobs - this.starts[this.sessions]);
      this.closeSession(firstFrame);
    }
  }

  private fillSession(problem: SessionProblem, count: number): void {
    const { waiting, room, bytes, frameOf, tree } = this;
    const { before } = this.precedence;
    const now = this.sessions === 0;
    const hop = problem.oneHop ? tree.first[waiting[0]] : ROOT;
    const firstFrame = this.frames;
    const most = this.bulk[hop] ? problem.maxFrames : problem.shortFrames;
    const endFrame = Math.min(MAX_FRAMES, firstFrame + (now ? Math.min(most, problem.maxFrames) : Math.max(1, most)));
    const { reservedBytes, byteUs } = problem;
    const frameUs = 1000 * problem.frameMs;
    let spareUs = 1000 * Math.min(LONGEST_SESSION_MS, now ? problem.budgetMs : laterSessionMs(problem));
    if (!now) spareUs = Math.max(spareUs, frameUs + bytes[waiting[0]] * byteUs);
    else if (reservedBytes > 0) {
      this.openFrame(problem, reservedBytes);
      spareUs -= frameUs + reservedBytes * byteUs;
    }
    for (let place = 0, left = 0, open = true; place < count; place++) {
      const job = waiting[place];
      let frame = UNPLACED;
      if (open && (hop === ROOT || tree.first[job] === hop)) {
        frame = before[job] === NO_JOB ? firstFrame : Math.max(firstFrame, frameOf[before[job]]);
        while (frame < this.frames && room[frame] < bytes[job]) frame++;
      }
      const needsUs = bytes[job] * byteUs + (frame === this.frames ? frameUs : 0);
      if (frame >= endFrame || needsUs > spareUs) {
        waiting[left++] = job;
        continue;
      }
      if (frame === this.frames) this.openFrame(problem, 0);
      spareUs -= needsUs;
      this.place(job, frame);
      open = this.closes[job] === 0;
    }
  }

  private openFrame({ frameBytes, frameMs, byteUs }: SessionProblem, takenBytes: number): void {
    const frame = this.frames++;
    this.room[frame] = frameBytes - takenBytes;
    this.firstIn[frame] = NO_JOB;
    this.endMs[frame] = frameMs + divide(takenBytes * byteUs, 1000);
  }

  private place(job: number, frame: number): void {
    if (this.firstIn[frame] === NO_JOB) this.firstIn[frame] = job;
    else this.following[this.lastIn[frame]] = job;
    this.lastIn[frame] = job;
    this.following[job] = NO_JOB;
    this.frameOf[job] = frame;
    this.room[frame] -= this.bytes[job];
    this.endMs[frame] += this.tree.bytesMs[job];
  }

  private closeSession(firstFrame: number): void {
    let place = this.starts[this.sessions];
    for (let frame = firstFrame; frame < this.frames; frame++) {
      if (frame > firstFrame) this.endMs[frame] += this.endMs[frame - 1];
      for (let job = this.firstIn[frame]; job !== NO_JOB; job = this.following[job]) this.leaving[place++] = job;
    }
    this.starts[this.sessions + 1] = place;
  }
}
