import type { RouteEntry } from "../frame/records.js";
import { TRAVEL_MS, TRIES } from "../frame/scales.js";
import type { PlannedHop } from "../session-problem.js";

/** The hops from a node to a destination, in order. */
export type Path = PlannedHop[];

/** A neighbour that can be sent to. */
export interface Offer {
  link: PlannedHop;
  /** Its own paths, by destination. */
  paths: Map<number, Path>;
}

/** A route is kept unless another is better by this many tries and this share of its cost. */
const LOYALTY_TRIES = 0.3;
const LOYALTY_SHARE = 0.1;
/** A path that branches from one already chosen takes three bytes to advertise, so others must be better by this. */
const TIDINESS_TRIES = 0.5;

export function pathCostMs(path: Path, tryMs: number): number {
  return path.reduce((sum, hop) => sum + hop.tries * tryMs + hop.travelMs, 0);
}

export function sameNodes(a: Path, b: Path): boolean {
  return a.length === b.length && a.every((hop, at) => hop.to === b[at].to);
}

function pathFrom(owner: number, table: Map<number, RouteEntry>, to: number): Path | null {
  const path: Path = [];
  for (let node = to; node !== owner; ) {
    const entry = table.get(node);
    if (entry === undefined || path.length >= table.size) return null;
    const link = { tries: TRIES.value(entry.tries), travelMs: TRAVEL_MS.value(entry.travel) };
    path.unshift(...[...(entry.detour ?? []), node].map((hop) => ({ to: hop, ...link })));
    node = entry.detour === null ? entry.before : owner;
  }
  return path;
}

/** Rebuilds whole paths from a neighbour's entries, each of which names only the last node before its destination. */
export function pathsOf(owner: number, table: Map<number, RouteEntry>): Map<number, Path> {
  const paths = new Map<number, Path>();
  for (const to of table.keys()) {
    const path = pathFrom(owner, table, to);
    if (path !== null && path.length > 0) paths.set(to, path);
  }
  return paths;
}

/** Loop freedom: a neighbour's path is no use to a node that is on it. */
function avoids(path: Path | undefined, self: number): path is Path {
  return path?.every((hop) => hop.to !== self) ?? false;
}

function candidates(self: number, offers: Map<number, Offer>): Map<number, Path[]> {
  const found = new Map<number, Path[]>();
  const add = (to: number, path: Path): void => void found.set(to, [...(found.get(to) ?? []), path]);
  for (const { link, paths } of offers.values()) {
    add(link.to, [link]);
    for (const [to, path] of paths) {
      // News of a lost route comes soonest from the node that lost it, so its word outweighs older paths through it.
      const denied = path.slice(0, -1).some((hop) => {
        const relay = offers.get(hop.to)?.paths;
        return relay !== undefined && relay.size > 0 && !avoids(relay.get(to), self);
      });
      if (avoids(path, self) && !denied) add(to, [link, ...path]);
    }
  }
  return found;
}

/** A destination that is also a neighbour overhears some of what goes to a relay, which saves this many tries. */
function overheardTries(path: Path, direct: PlannedHop | undefined): number {
  if (path.length !== 2 || direct === undefined) return 0;
  const { tries } = path[0];
  return tries - 1 / (1 / tries + (1 - 1 / tries) / direct.tries);
}

/** The path to use for each destination, by least expected delivery time. */
export function choosePaths(
  self: number,
  offers: Map<number, Offer>,
  current: Map<number, Path>,
  tryMs: number,
): Map<number, Path> {
  const chosen = new Map<number, Path>();
  const nearestFirst = [...candidates(self, offers)]
    .map(([to, paths]) => ({ to, paths, leastMs: Math.min(...paths.map((path) => pathCostMs(path, tryMs))) }))
    .sort((a, b) => a.leastMs - b.leastMs || a.to - b.to);
  for (const { to, paths } of nearestFirst) {
    const score = (path: Path): number => {
      const before = path.at(-2)?.to;
      const trunk = before === undefined ? [] : (chosen.get(before) ?? current.get(before) ?? []);
      const loyal = current.get(to)?.[0].to === path[0].to;
      const tidy = sameNodes(trunk, path.slice(0, -1));
      const savedMs = overheardTries(path, offers.get(to)?.link) * tryMs;
      const costMs = (pathCostMs(path, tryMs) - savedMs) * (loyal && tidy ? 1 - LOYALTY_SHARE : 1);
      return costMs - ((loyal ? LOYALTY_TRIES : 0) + (tidy ? TIDINESS_TRIES : 0)) * tryMs;
    };
    chosen.set(
      to,
      paths.reduce((best, path) => (score(path) < score(best) ? path : best)),
    );
  }
  return chosen;
}
