import { pairKey } from "../fleet/air.js";
import { distancesAlong, type Point, pointsFor, relax, type Spring } from "../fleet/layout.js";
import type { Direction, Evidence, Tally } from "./evidence.js";

/** The keys of a scenario that say who hears whom. */
export interface Geometry {
  rangeM: number;
  nodes: ({ id: number } & ({ at: number[] } | { path: number[][] }))[];
  links: Record<string, number | number[]>[];
}

/** Two nodes, by their places in the list of ids. */
interface Pair {
  a: number;
  b: number;
  directions: Direction[];
  /** Both directions together. */
  windows: Tally[];
  /** Null if they never heard each other. */
  distanceM: number | null;
  moves: boolean;
}

/** The simulator's speed of sound, so that its travel times come out as measured. */
const METRES_PER_MS = 1.5;
/** Ranges that vary by less than this are timing jitter. */
const MOVING_M = 150;
/** So many frames in a row unheard mean out of range, not bad luck. */
const SILENT_FRAMES = 4;
const DEPTH_M = 10;

function sum(tallies: Tally[]): Tally {
  const total = (key: keyof Tally): number => tallies.reduce((all, tally) => all + tally[key], 0);
  return { heard: total("heard"), faded: total("faded"), totalTravelMs: total("totalTravelMs") };
}

function metresOf({ heard, totalTravelMs }: Tally): number {
  return (totalTravelMs / heard) * METRES_PER_MS;
}

function pairOf(evidence: Evidence, ids: number[], a: number, b: number, unknownM: number): Pair {
  const keys = [pairKey(ids[a], ids[b]), pairKey(ids[b], ids[a])];
  const directions = keys.flatMap((key) => evidence.directions.get(key) ?? []);
  const windows = Array.from({ length: evidence.windows }, (_, at) => sum(directions.map((way) => way.windows[at])));
  const ranges = windows.filter((tally) => tally.heard > 0).map(metresOf);
  const reported = directions.length > 0 && !(evidence.logged.has(ids[a]) && evidence.logged.has(ids[b]));
  const told =
    directions.some((way) => way.delivery !== null) || !(evidence.logged.has(ids[a]) || evidence.logged.has(ids[b]));
  const reportedM = (directions[0]?.travelMs ?? unknownM / METRES_PER_MS) * METRES_PER_MS;
  const distanceM = ranges.length > 0 ? metresOf(sum(windows)) : reported && told ? reportedM : null;
  return { a, b, directions, windows, distanceM, moves: Math.max(...ranges) - Math.min(...ranges) > MOVING_M };
}

function lossOf(pair: Pair, way: Direction): number {
  // While a moving pair is out of range the simulator's own geometry silences it.
  const { heard, faded } = sum(way.windows.filter((_, at) => !pair.moves || pair.windows[at].heard > 0));
  const loss = heard + faded > 0 ? faded / (heard + faded) : 1 - (way.delivery ?? 1);
  return Math.round(loss * 100) / 100;
}

function springsOf(pairs: Pair[], rangeM: number, window: number | null): Spring[] {
  return pairs.flatMap(({ a, b, windows, distanceM, moves }): Spring[] => {
    const apart = { a, b, distance: 1.1 * rangeM, weight: 1, atLeast: true };
    if (distanceM === null) return [apart];
    if (!moves) return [{ a, b, distance: distanceM, weight: 4 }];
    if (window === null) return [{ a, b, distance: distanceM, weight: 1 }];
    if (windows[window].heard > 0) return [{ a, b, distance: metresOf(windows[window]), weight: 1 }];
    return windows[window].faded >= SILENT_FRAMES ? [apart] : [];
  });
}

function strain(points: Point[], springs: Spring[]): number {
  return springs.reduce((total, { a, b, distance, weight, atLeast }) => {
    const excess = Math.hypot(points[a][0] - points[b][0], points[a][1] - points[b][1]) - distance;
    return total + (atLeast && excess > 0 ? 0 : weight * excess ** 2);
  }, 0);
}

/** Turns, mirrors and shifts `points` to lie as near to `earlier` as they can, so that nodes do not jump between windows. */
function laidOver(points: Point[], earlier: Point[]): Point[] {
  const centre = (all: Point[]): Point =>
    [0, 1].map((axis) => all.reduce((total, point) => total + point[axis], 0) / all.length) as Point;
  const [[px, py], [ex, ey]] = [centre(points), centre(earlier)];
  const fits = [1, -1].map((mirror) => {
    const own = points.map(([x, y]): Point => [x - px, mirror * (y - py)]);
    const dot = own.reduce((total, [x, y], at) => total + x * (earlier[at][0] - ex) + y * (earlier[at][1] - ey), 0);
    const cross = own.reduce((total, [x, y], at) => total + x * (earlier[at][1] - ey) - y * (earlier[at][0] - ex), 0);
    return { own, angle: Math.atan2(cross, dot), fit: Math.hypot(dot, cross) };
  });
  const { own, angle } = fits[0].fit >= fits[1].fit ? fits[0] : fits[1];
  return own.map(([x, y]) => [
    ex + x * Math.cos(angle) - y * Math.sin(angle),
    ey + x * Math.sin(angle) + y * Math.cos(angle),
  ]);
}

/** Carries on from the earlier places, unless a fresh start suits the springs far better. */
function placesFor(count: number, springs: Spring[], earlier: Point[] | null): Point[] {
  const fresh = relax(
    pointsFor(
      distancesAlong(
        count,
        springs.filter((spring) => !spring.atLeast),
      ),
    ),
    springs,
  );
  if (earlier === null) return fresh;
  const carried = relax(earlier, springs);
  return strain(carried, springs) <= 2 * strain(fresh, springs) + MOVING_M ** 2 ? carried : laidOver(fresh, earlier);
}

function linksOf(pair: Pair, ids: number[], rangeM: number, places: Point[][]): Geometry["links"] {
  const { a, b, distanceM } = pair;
  const between = [ids[a], ids[b]];
  if (distanceM === null) {
    const near = places.some(
      (points) => Math.hypot(points[a][0] - points[b][0], points[a][1] - points[b][1]) < 1.02 * rangeM,
    );
    return near ? [{ between, distanceM: 2 * rangeM }] : [];
  }
  const losses = pair.directions.map((way) => ({ from: way.from, to: way.to, loss: lossOf(pair, way) }));
  return pair.moves ? losses : [{ between, distanceM: Math.round(distanceM) }, ...losses];
}

/** Positions that give the measured ranges, and the loss in each direction. `toldRangeM` is what the nodes were configured with. */
export function geometryOf(evidence: Evidence, toldRangeM: number): Geometry {
  const ids = [...evidence.nodes].sort((a, b) => a - b);
  const pairs = ids.flatMap((_, b) => ids.slice(0, b).map((_, a) => pairOf(evidence, ids, a, b, toldRangeM / 2)));
  const moving = pairs.some((pair) => pair.moves);
  const longestM = Math.max(
    1,
    ...pairs.flatMap((pair) => [pair.distanceM ?? 0, ...pair.windows.filter((tally) => tally.heard > 0).map(metresOf)]),
  );
  // Nodes that move show where their range ends. Otherwise the configured range stands, since it sets waits and slots.
  const rangeM = Math.ceil(Math.max(longestM, moving ? 0 : toldRangeM) / 10) * 10;
  const places = [placesFor(ids.length, springsOf(pairs, rangeM, moving ? 0 : null), null)];
  for (let window = 1; moving && window < evidence.windows; window++) {
    places.push(placesFor(ids.length, springsOf(pairs, rangeM, window), places[window - 1]));
  }
  const at = ([x, y]: Point): number[] => [Math.round(x) || 0, Math.round(y) || 0, DEPTH_M];
  const pathOf = (node: number): number[][] =>
    places.map((points, window) => [Math.round(((window + 0.5) * evidence.windowMs) / 1000), ...at(points[node])]);
  return {
    rangeM,
    nodes: ids.map((id, node) => (moving ? { id, path: pathOf(node) } : { id, at: at(places[0][node]) })),
    links: pairs.flatMap((pair) => linksOf(pair, ids, rangeM, places)),
  };
}
