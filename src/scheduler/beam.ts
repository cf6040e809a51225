import { BeamLevel } from "./beam-level.js";
import type { FlowShop } from "./flow-shop.js";
import { Guide } from "./guide.js";
import { divide, MAX_TOTAL, scatter } from "./integer.js";
import { KeyedList } from "./keyed-list.js";
import type { JobPaths } from "./paths.js";

/** Width times jobs, for each unit of effort. A beam times each job half that often. */
const PLACES_PER_EFFORT = 48;
/** With fewer jobs than this the beam grows no wider. */
const FEW_JOBS = 10;
const MOST_WIDTH = 32_768;
/** Candidates kept for each place in the beam, as some will prove to be beaten. */
const CANDIDATES_PER_NODE = 2;

/** 0 where the effort does not pay for even one pass over so many jobs. */
export function beamWidth(effort: number, jobs: number): number {
  return Math.min(MOST_WIDTH, divide(effort * PLACES_PER_EFFORT, Math.max(jobs, FEW_JOBS)));
}

/**
 * Builds orders from the front, a job at a time, and keeps the best partial orders by the guide at each length.
 * After Libralesso et al., "Iterative beam search algorithms for the permutation flowshop".
 */
export class Beam {
  /** Nothing was dropped for lack of room, so the last result is optimal. */
  exhaustive: boolean = false;
  private readonly shop: FlowShop;
  private readonly guide: Guide;
  private level: BeamLevel;
  private next: BeamLevel;
  /** Scores, each with its child as parent * jobs + the place of the job to move up. */
  private readonly candidates: KeyedList;
  private mostCandidates: number = 0;
  /** A child must score below this to be a candidate. */
  private threshold: number = 0;
  private readonly sorted: KeyedList;
  /** Equal for jobs that are alike in every time, of which only the first needs trying. */
  private readonly kinds: Int32Array;

  constructor(shop: FlowShop, paths: JobPaths, maxJobs: number, maxMachines: number, maxEffort: number) {
    const nodes = beamWidth(maxEffort, 1);
    const places = Math.min(maxEffort * PLACES_PER_EFFORT, nodes * maxJobs);
    this.shop = shop;
    this.guide = new Guide(shop, paths, maxJobs, maxMachines);
    this.level = new BeamLevel(shop, nodes, places, maxMachines);
    this.next = new BeamLevel(shop, nodes, places, maxMachines);
    this.candidates = new KeyedList(2 * CANDIDATES_PER_NODE * nodes);
    this.sorted = new KeyedList(maxJobs);
    this.kinds = new Int32Array(maxJobs);
  }

  /** Replaces `order`, whose total is `total`, if the beam finds a better one. */
  improve(order: Uint16Array, total: number, width: number): void {
    const { jobs } = this.shop;
    this.exhaustive = true;
    this.mostCandidates = CANDIDATES_PER_NODE * width;
    this.guide.measure();
    this.sortJobs();
    this.level.setRoot(this.sorted.items);
    for (let left = jobs - 1; left >= 0; left--) {
      this.guide.prepare(left);
      this.candidates.clear();
      this.threshold = MAX_TOTAL;
      for (let node = 0; node < this.level.size; node++) this.expand(node);
      this.descend(width);
    }
    const { flows, orders, size } = this.level;
    let best = 0;
    for (let node = 1; node < size; node++) if (flows[node] < flows[best]) best = node;
    if (flows[best] >= total) return;
    for (let place = 0; place < jobs; place++) order[place] = orders[best * jobs + place];
  }

  /** Least work first, as the guide expects, and with like jobs side by side in their order of arrival. */
  private sortJobs(): void {
    const { shop, sorted, kinds, guide } = this;
    sorted.clear();
    for (let job = 0; job < shop.jobs; job++) sorted.push(this.hashOf(job), job);
    sorted.sort();
    guide.prepare(shop.jobs - divide(shop.jobs, 3));
    for (let at = 0; at < shop.jobs; at++) {
      const job = sorted.items[at];
      const like = at > 0 && shop.alike(job, sorted.items[at - 1]);
      kinds[job] = like ? kinds[sorted.items[at - 1]] : job;
      sorted.keys[at] = guide.weightedWork(job);
    }
    sorted.sort();
  }

  private hashOf(job: number): number {
    let hash = 0;
    for (let machine = 0; machine < this.shop.machines; machine++) {
      hash = scatter(hash ^ this.shop.span(job, machine) ^ (machine << 20));
    }
    return hash;
  }

  private expand(node: number): void {
    const { guide, kinds } = this;
    const { orders, fronts, flows, placed } = this.level;
    const { jobs, machines } = this.shop;
    const first = node * jobs + placed;
    const end = (node + 1) * jobs;
    // The part of a child's score that is not its last step, starting with the child that takes the first job left.
    let rest = guide.ofTime(flows[node]) + guide.ofFront(fronts, node * machines);
    for (let at = first + 1; at < end; at++) rest += guide.ofWaiting(orders[at], end - at);
    for (let at = first; at < end; at++) {
      const job = orders[at];
      if (at > first) {
        const passed = orders[at - 1];
        if (kinds[job] === kinds[passed]) continue;
        rest += guide.ofWaiting(passed, end - at) - guide.ofWaiting(job, end - at);
      }
      const score = rest + guide.ofStep(job, fronts, node * machines);
      if (score < this.threshold) this.offer(score, at);
    }
  }

  private offer(score: number, child: number): void {
    const { candidates, mostCandidates } = this;
    candidates.push(score, child);
    if (candidates.length < 2 * mostCandidates) return;
    candidates.sort();
    candidates.length = mostCandidates;
    this.threshold = candidates.keys[mostCandidates - 1];
    this.exhaustive = false;
  }

  private descend(width: number): void {
    const { candidates, level, next } = this;
    const { jobs } = this.shop;
    candidates.sort();
    next.follow(level, Math.min(width, candidates.length));
    let at = 0;
    for (; at < candidates.length && next.size < width; at++) {
      const child = candidates.items[at];
      next.add(level, divide(child, jobs), child % jobs, this.exhaustive);
    }
    if (at < candidates.length) this.exhaustive = false;
    this.level = next;
    this.next = level;
  }
}
