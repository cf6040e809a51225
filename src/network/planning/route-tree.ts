import { divide, multiplyDivide } from "../../scheduler/integer.js";
import type { SessionHop, SessionProblem } from "../session-problem.js";
import { WINDOW } from "./backlog.js";

/** Room for a next hop for each job, and some relays. Any beyond are left out: they are the farthest, and matter least. */
export const MAX_NODES: number = WINDOW + 16;
/** This node. */
export const ROOT = 0;

/** Factors are held in 64ths. These limits keep every product a small integer. */
const FACTOR_BITS = 6;
const ONE = 1 << FACTOR_BITS;
const MOST_FACTOR = 1023;
const MOST_SCALED_MS = 1 << 20;

function factorOf(numerator: number, denominator: number): number {
  return Math.min(MOST_FACTOR, divide(Math.min(numerator, 8 * MOST_SCALED_MS) * ONE, denominator));
}

function scale(ms: number, factor: number): number {
  return (Math.min(ms, MOST_SCALED_MS) * factor) >> FACTOR_BITS;
}

/** The routes of a session's jobs as a tree from this node, with what each hop costs. A parent precedes its children. */
export class RouteTree {
  nodes = 1;
  /** For each node, and the hop that leads to it. */
  readonly parent: Int32Array = new Int32Array(MAX_NODES);
  readonly travelMs: Int32Array = new Int32Array(MAX_NODES);
  readonly busyMs: Int32Array = new Int32Array(MAX_NODES);
  readonly backlogged: Uint8Array = new Uint8Array(MAX_NODES);
  /** For each job: its next hop, its destination, the airtime of its bytes, and that with its share of a frame's cost. */
  readonly first: Int32Array = new Int32Array(WINDOW);
  readonly last: Int32Array = new Int32Array(WINDOW);
  readonly bytesMs: Int32Array = new Int32Array(WINDOW);
  readonly shareMs: Int32Array = new Int32Array(WINDOW);
  private readonly ids = new Int32Array(MAX_NODES);
  private readonly resends = new Int32Array(MAX_NODES);
  private readonly depths = new Int32Array(WINDOW);

  load({ jobs, routes, frameMs, frameBytes, byteUs }: SessionProblem): void {
    const { first, last, depths } = this;
    this.nodes = 1;
    last.fill(ROOT);
    depths.fill(0);
    for (let depth = 0, deeper = true; deeper; depth++) {
      deeper = false;
      for (let job = 0; job < jobs.length; job++) {
        const hops = routes[jobs[job].route];
        if (depths[job] < depth || depth >= hops.length) continue;
        const node = this.child(last[job], hops[depth]);
        if (node === ROOT) continue;
        if (depth === 0) first[job] = node;
        last[job] = node;
        depths[job]++;
        deeper = true;
      }
    }
    for (let job = 0; job < jobs.length; job++) {
      this.bytesMs[job] = divide(jobs[job].bytes * byteUs, 1000);
      this.shareMs[job] = this.bytesMs[job] + divide(jobs[job].bytes * frameMs, frameBytes);
    }
  }

  /** The time that losses add on the hop to `node`, if one try takes `tryMs`. */
  resendMs(node: number, tryMs: number): number {
    return scale(tryMs, this.resends[node]);
  }

  /**
   * The part of a saving, of either sign, that one try on a job's first hop may claim. A repeat will claim its own, and
   * water that is won from other senders is their loss.
   */
  ownShare({ contended, sessionMs, gapMs }: SessionProblem, job: number, ms: number): number {
    const perTry = multiplyDivide(Math.abs(ms), ONE, ONE + this.resends[this.first[job]]);
    const share = contended ? multiplyDivide(perTry, sessionMs, sessionMs + gapMs) : perTry;
    return ms < 0 ? 0 - share : share;
  }

  /** `ROOT` if the tree is full. */
  private child(parent: number, hop: SessionHop): number {
    for (let node = parent + 1; node < this.nodes; node++) {
      if (this.parent[node] === parent && this.ids[node] === hop.to) return node;
    }
    if (this.nodes === MAX_NODES) return ROOT;
    const node = this.nodes++;
    this.parent[node] = parent;
    this.ids[node] = hop.to;
    this.travelMs[node] = hop.travelMs;
    this.busyMs[node] = hop.busyMs;
    this.backlogged[node] = hop.backlogged ? 1 : 0;
    this.resends[node] = factorOf(hop.sendsPercent - 100, 100);
    return node;
  }
}

/** How long a node takes over `airMs` of sending, if it has only its sessions to send in. */
export function withGapsMs({ sessionMs, gapMs }: SessionProblem, airMs: number): number {
  const whole = Math.min(MOST_FACTOR, divide(gapMs, sessionMs));
  return Math.min(airMs, MOST_SCALED_MS >> 1) * (1 + whole) + scale(airMs, factorOf(gapMs % sessionMs, sessionMs));
}
