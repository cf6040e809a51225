import { MAX_NODE_ID } from "../../network/config.js";
import type { NodeEvent } from "../../network/events.js";
import { median } from "../plain.js";
import { endOf, frameKey, type Run, startOf } from "./runs.js";

/** A frame's moment on one run's clock: when it was heard, or when it would have been heard at zero range. */
interface Sighting {
  key: string;
  tag: number;
  run: Run;
  atMs: number;
  sent: boolean;
}

/** One frame between two runs: the first run's clock, and how far ahead the second's then seemed. */
type Sample = [atMs: number, aheadMs: number];

/** All frames between runs `a` and `b`. Travel time adds to `out` (a to b) what it takes from `back`. */
interface Pair {
  a: Run;
  b: Run;
  out: Sample[];
  back: Sample[];
}

const SIGHTINGS_PER_LOG = 4000;
/** A shorter stretch shows more jitter than drift. */
const MIN_DRIFT_SPAN_MS = 600_000;
/** Far beyond any crystal: a steeper fit is wrong. */
const MAX_DRIFT = 0.002;
/** Computers' clocks that disagree by more than this say nothing about each other. */
const MAX_WALL_CLOCK_GAP_MS = 30 * 86_400_000;
/** A run that is placed by frames one way is out by their travel time. */
const LONGEST_TRAVEL_MS = 10_000;

/** Averages each frame with the opposite direction at the same moment, which cancels travel time even under way. */
function withoutTravel(samples: Sample[], opposite: Sample[]): Sample[] {
  let next = 0;
  return samples.flatMap(([atMs, aheadMs]): Sample[] => {
    while (next < opposite.length && opposite[next][0] <= atMs) next++;
    if (next === 0 || next === opposite.length) return [];
    const [[t0, v0], [t1, v1]] = [opposite[next - 1], opposite[next]];
    return [[atMs, (aheadMs + v0 + ((v1 - v0) * (atMs - t0)) / (t1 - t0)) / 2]];
  });
}

/** How far `b` is ahead of `a`, as a line in `a`'s time. Medians keep a stray match from mattering. */
function fitLine({ out, back }: Pair): { aheadMs: number; drift: number } {
  const byTime = (first: Sample, second: Sample): number => first[0] - second[0];
  const middle = (samples: Sample[], column: 0 | 1): number => median(samples.map((sample) => sample[column]));
  out.sort(byTime);
  back.sort(byTime);
  const samples = [...withoutTravel(out, back), ...withoutTravel(back, out)].sort(byTime);
  if (samples.length === 0) {
    const sides = [out, back].filter((side) => side.length > 0);
    return { aheadMs: median(sides.map((side) => middle(side, 1))), drift: 0 };
  }
  const third = Math.ceil(samples.length / 3);
  const [early, late] = [samples.slice(0, third), samples.slice(-third)];
  const spanMs = middle(late, 0) - middle(early, 0);
  const slope = spanMs >= MIN_DRIFT_SPAN_MS ? (middle(late, 1) - middle(early, 1)) / spanMs : 0;
  const drift = Math.abs(slope) <= MAX_DRIFT ? slope : 0;
  return { aheadMs: median(samples.map(([atMs, aheadMs]) => aheadMs - drift * atMs)), drift };
}

/** Frames both ways beat any number one way, which cannot tell travel time from offset. */
function strength({ out, back }: Pair): number {
  return Math.min(out.length, back.length) + Math.min(0.9, (out.length + back.length) / 1000);
}

/** The one of a pair's runs that is not yet placed, and the place that their frames give it. */
function tie(pair: Pair, placed: Set<Run>): [Run, Pick<Run, "rate" | "offsetMs">] {
  const { a, b } = pair;
  const { aheadMs, drift } = fitLine(pair);
  if (placed.has(b)) return [a, { rate: b.rate * (1 + drift), offsetMs: b.offsetMs + b.rate * aheadMs }];
  const rate = a.rate / (1 + drift);
  return [b, { rate, offsetMs: a.offsetMs - rate * aheadMs }];
}

/** The same node's nearest runs before and after this one, of those that are placed, and whether one is next to it. */
function runsBeside(run: Run, runs: Run[], placed: Set<Run>): { earlier?: Run; later?: Run; adjoins: boolean } {
  const siblings = runs.filter((other) => other.source === run.source && other.node === run.node);
  const index = siblings.indexOf(run);
  return {
    earlier: siblings.slice(0, index).findLast((other) => placed.has(other)),
    later: siblings.slice(index + 1).find((other) => placed.has(other)),
    adjoins: placed.has(siblings[index - 1]) || placed.has(siblings[index + 1]),
  };
}

/**
 * A single frame can be a false match: a node sends the same bytes again hours later, and a crash took the first from
 * its log. So it counts only if the node's other runs can bear it out.
 */
function isBelievable(pair: Pair, runs: Run[], placed: Set<Run>): boolean {
  if (pair.out.length + pair.back.length > 1) return true;
  const [run, place] = tie(pair, placed);
  const { earlier, later, adjoins } = runsBeside(run, runs, placed);
  if (!adjoins) return !earlier && !later;
  // Runs whose place is a guess are moved into order afterwards.
  if ((run === pair.a ? pair.b : pair.a).alignedBy === "guess") return true;
  const moved = { ...run, ...place };
  const overlapsMs = [earlier ? endOf(earlier) - startOf(moved) : 0, later ? endOf(moved) - startOf(later) : 0];
  return Math.max(...overlapsMs) <= LONGEST_TRAVEL_MS;
}

/** Moves runs whose common place is a guess, so that none overlaps another run of its own node. */
function makeRoom(group: Run[], runs: Run[], placed: Set<Run>): void {
  let [forwardMs, backMs] = [0, 0];
  for (const run of group) {
    const { earlier, later } = runsBeside(run, runs, placed);
    if (earlier) forwardMs = Math.max(forwardMs, endOf(earlier) - startOf(run));
    if (later) backMs = Math.max(backMs, endOf(run) - startOf(later));
  }
  for (const run of group) run.offsetMs += forwardMs > 0 ? forwardMs : -backMs;
}

/** Places a run that shares no frame with those placed: by the computers' clocks if they are credible, else in order. */
function placeAlone(run: Run, runs: Run[], placed: Set<Run>): void {
  const { earlier, later } = runsBeside(run, runs, placed);
  const lengthMs = run.lastMs - run.firstMs;
  const leastMs = earlier ? endOf(earlier) : Number.NEGATIVE_INFINITY;
  const mostMs = later ? startOf(later) - lengthMs : Number.POSITIVE_INFINITY;
  const [reference] = placed;
  const anchor = earlier ?? later ?? reference;
  if (run.unixOffsetMs !== null && anchor.unixOffsetMs !== null) {
    const startMs = anchor.offsetMs + anchor.rate * (run.firstMs + run.unixOffsetMs - anchor.unixOffsetMs);
    if (startMs >= leastMs && startMs <= mostMs && Math.abs(startMs - startOf(anchor)) < MAX_WALL_CLOCK_GAP_MS) {
      run.offsetMs = startMs - run.firstMs;
      run.alignedBy = "wall-clock";
      return;
    }
  }
  run.offsetMs = (earlier ? leastMs : later ? mostMs : startOf(reference)) - run.firstMs;
  run.alignedBy = "guess";
}

/** Puts every run on one time line, from the frames that one node sent and another heard. */
export class ClockAligner {
  private sightings: Sighting[] = [];
  /** Only frames whose tag is a multiple are kept. Every node then keeps the same ones, however long the logs. */
  private stride = 1;
  private readonly limit: number;

  constructor(logs: number) {
    this.limit = SIGHTINGS_PER_LOG * Math.min(logs, MAX_NODE_ID);
  }

  note(run: Run, atMs: number, event: NodeEvent & { type: "transmitted" | "received" }): void {
    if (event.tag % this.stride !== 0) return;
    const sent = event.type === "transmitted";
    const key = frameKey(sent ? run.node : event.from, event);
    this.sightings.push({ key, tag: event.tag, run, atMs: sent ? atMs + event.latencyMs : atMs, sent });
    if (this.sightings.length < this.limit) return;
    this.stride *= 2;
    this.sightings = this.sightings.filter((sighting) => sighting.tag % this.stride === 0);
  }

  /** Sets each run's `offsetMs`, `rate` and `alignedBy`. */
  align(runs: Run[]): void {
    const pairs = this.pairs(runs).sort((first, second) => strength(second) - strength(first));
    const placed = new Set<Run>();
    const longest = runs.reduce((best, run) => (run.lastMs - run.firstMs > best.lastMs - best.firstMs ? run : best));
    const index = runs.indexOf(longest);
    // Outwards from the longest, so that a node's other runs each find the one beside them placed.
    for (const seed of [...runs.slice(index), ...runs.slice(0, index).reverse()]) {
      if (placed.has(seed)) continue;
      const before = new Set(placed);
      if (placed.size > 0) placeAlone(seed, runs, placed);
      placed.add(seed);
      const reaches = (pair: Pair): boolean =>
        placed.has(pair.a) !== placed.has(pair.b) && isBelievable(pair, runs, placed);
      for (let pair = pairs.find(reaches); pair !== undefined; pair = pairs.find(reaches)) {
        const [run, place] = tie(pair, placed);
        Object.assign(run, place, { alignedBy: seed === longest ? "frames" : seed.alignedBy });
        placed.add(run);
      }
      if (seed.alignedBy === "guess") makeRoom([...placed].slice(before.size), runs, before);
    }
    const zeroMs = runs.reduce((earliest, run) => Math.min(earliest, startOf(run)), Number.POSITIVE_INFINITY);
    for (const run of runs) run.offsetMs -= zeroMs;
  }

  private pairs(runs: Run[]): Pair[] {
    const sent = new Map<string, Sighting | null>();
    for (const sighting of this.sightings) {
      // The same bytes sent twice could be matched either way round.
      if (sighting.sent) sent.set(sighting.key, sent.has(sighting.key) ? null : sighting);
    }
    const order = new Map(runs.map((run, index) => [run, index]));
    const pairs = new Map<number, Pair>();
    for (const heard of this.sightings) {
      const origin = heard.sent ? null : sent.get(heard.key);
      if (!origin || origin.run === heard.run) continue;
      const [from, to] = [order.get(origin.run) ?? 0, order.get(heard.run) ?? 0];
      const [a, b] = from < to ? [origin, heard] : [heard, origin];
      const key = Math.min(from, to) * runs.length + Math.max(from, to);
      const pair = pairs.get(key) ?? { a: a.run, b: b.run, out: [], back: [] };
      pairs.set(key, pair);
      (from < to ? pair.out : pair.back).push([a.atMs, b.atMs - a.atMs]);
    }
    return [...pairs.values()];
  }
}
