import type { SessionProblem } from "../session-problem.js";
import { WINDOW } from "./backlog.js";
import type { Packing } from "./packing.js";
import { MAX_NODES, ROOT, type RouteTree, withGapsMs } from "./route-tree.js";

/** No prediction goes beyond this, about 4.6 hours, so that their sum stays a small integer. */
const HORIZON_MS = 1 << 24;

function capped(ms: number): number {
  return Math.min(ms, HORIZON_MS);
}

/** Predicts when each job of a packing arrives, by following each session's jobs down the tree of routes together. */
export class Timeline {
  /** For each job, the time from now until it reaches its destination. */
  readonly arrivesMs: Int32Array = new Int32Array(WINDOW);
  /** The time for which all the sessions keep this node's water, or its slots, from other messages. */
  busyMs = 0;
  /** For each node, when it can next send or receive. */
  private readonly freeMs = new Int32Array(MAX_NODES);
  /** For each node and the session in hand: the airtime on the hop to it, and when that would arrive if it were 0. */
  private readonly airMs = new Int32Array(MAX_NODES);
  private readonly reachedMs = new Int32Array(MAX_NODES);

  constructor(
    private readonly tree: RouteTree,
    private readonly packing: Packing,
  ) {}

  run(problem: SessionProblem): void {
    const { tree, freeMs, airMs, arrivesMs } = this;
    const { sessions, starts, leaving } = this.packing;
    for (let node = 0; node < tree.nodes; node++) freeMs[node] = tree.busyMs[node];
    this.busyMs = 0;
    for (let session = 0; session < sessions; session++) {
      for (let node = 0; node < tree.nodes; node++) airMs[node] = 0;
      const trainMs = this.gather(starts[session], starts[session + 1]);
      if (problem.contended) this.contend(problem, trainMs);
      else this.takeSlots(problem, trainMs, session === 0 ? problem.budgetMs : problem.sessionMs);
      for (let place = starts[session]; place < starts[session + 1]; place++) {
        const job = leaving[place];
        arrivesMs[job] = capped(arrivesMs[job] + this.reachedMs[tree.last[job]]);
      }
    }
  }

  /** Adds up the airtime on each hop, and notes how far into its last hop each job ends. Returns the train's length. */
  private gather(from: number, to: number): number {
    const { airMs, arrivesMs } = this;
    const { parent, last, shareMs } = this.tree;
    const { leaving, frameOf, endMs } = this.packing;
    let trainMs = 0;
    for (let place = from; place < to; place++) {
      const job = leaving[place];
      for (let node = last[job]; node !== ROOT; node = parent[node]) airMs[node] += shareMs[job] + 1;
      trainMs = endMs[frameOf[job]];
      arrivesMs[job] = parent[last[job]] === ROOT ? trainMs : airMs[last[job]];
    }
    return trainMs;
  }

  /**
   * A try is a train, its way there, and an ack's way back. It takes the water at both ends of the hop, and at the node
   * before, which overhears it. A relay sends on at once, unless it has a backlog. Other senders then take their share.
   */
  private contend(problem: SessionProblem, trainMs: number): void {
    const { frameMs, sessionMs } = problem;
    const { tree, freeMs, airMs, reachedMs } = this;
    const beginsMs = freeMs[ROOT];
    for (let node = 1; node < tree.nodes; node++) {
      if (airMs[node] === 0) continue;
      const sender = tree.parent[node];
      const own = sender === ROOT;
      // A relay's last frame is half empty on average.
      const roundingMs = own ? 0 : frameMs >> 1;
      const sendMs = own ? trainMs : airMs[node] + roundingMs;
      const tryMs = sendMs + frameMs + 2 * tree.travelMs[node];
      const resendMs = tree.resendMs(node, withGapsMs(problem, tryMs));
      const readyMs = own ? beginsMs : reachedMs[sender] + airMs[sender];
      const startMs = Math.max(readyMs, freeMs[node], own ? 0 : freeMs[sender] + tree.backlogged[sender] * sessionMs);
      const endMs = capped(startMs + resendMs + tryMs);
      airMs[node] = sendMs - roundingMs;
      reachedMs[node] = capped(startMs + resendMs + roundingMs + tree.travelMs[node]);
      freeMs[node] = reachedMs[node] + airMs[node];
      freeMs[sender] = Math.max(freeMs[sender], endMs);
      freeMs[tree.parent[sender]] = Math.max(freeMs[tree.parent[sender]], endMs);
    }
    this.busyMs = freeMs[ROOT];
    freeMs[ROOT] = Math.max(freeMs[ROOT], capped(beginsMs + withGapsMs(problem, freeMs[ROOT] - beginsMs)));
  }

  /** A lost frame goes again one cycle later and takes room there. A relay's slot comes half a gap away on average. */
  private takeSlots(problem: SessionProblem, trainMs: number, slotMs: number): void {
    const { tree, freeMs, airMs, reachedMs } = this;
    const cycleMs = problem.sessionMs + problem.gapMs;
    let resentMs = 0;
    for (let node = 1; node < tree.nodes; node++) {
      if (airMs[node] === 0) continue;
      const sender = tree.parent[node];
      const againMs = tree.resendMs(node, airMs[node]);
      const lagMs = tree.resendMs(node, cycleMs) + tree.travelMs[node];
      if (sender === ROOT) {
        resentMs += againMs;
        reachedMs[node] = capped(freeMs[ROOT] + lagMs);
        continue;
      }
      const readyMs = reachedMs[sender] + airMs[sender] + (problem.gapMs >> 1);
      const startMs = Math.max(readyMs, freeMs[sender]) + tree.backlogged[sender] * cycleMs;
      reachedMs[node] = capped(startMs + lagMs);
      freeMs[sender] = capped(Math.max(readyMs, freeMs[sender]) + withGapsMs(problem, airMs[node] + againMs));
    }
    this.busyMs = capped(freeMs[ROOT] + withGapsMs(problem, trainMs));
    freeMs[ROOT] = capped(freeMs[ROOT] + slotMs + problem.gapMs + withGapsMs(problem, resentMs));
  }
}
