/** x, y and depth in metres. */
export type Point = readonly [number, number, number];
/** Time in seconds, then a point. */
export type Waypoint = readonly [number, number, number, number];

/** A fixed point, or straight legs between waypoints in order of time, with rest before and after. */
export interface Motion {
  at?: Point;
  path?: readonly Waypoint[];
}

export function positionAt({ at, path }: Motion, timeS: number): Point {
  if (path === undefined) return at ?? [0, 0, 0];
  let low = 0;
  let high = path.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (path[middle][0] <= timeS) low = middle;
    else high = middle;
  }
  const [from, to] = [path[low], path[high]];
  const share = timeS >= to[0] ? 1 : Math.max(0, (timeS - from[0]) / (to[0] - from[0]));
  return [
    from[1] + (to[1] - from[1]) * share,
    from[2] + (to[2] - from[2]) * share,
    from[3] + (to[3] - from[3]) * share,
  ];
}

export function distanceM(a: Point, b: Point): number {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);
}
