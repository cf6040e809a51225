export type Point = [x: number, y: number];

/** A wish about the distance between points `a` and `b`. */
export interface Spring {
  a: number;
  b: number;
  distance: number;
  weight: number;
  /** It only pushes apart. */
  atLeast?: boolean;
}

const ROUNDS = 200;

/** Distances along the springs between all points. Those with no way between them are set somewhat beyond the rest. */
export function distancesAlong(count: number, springs: readonly Spring[]): number[][] {
  const far = Number.POSITIVE_INFINITY;
  const matrix = Array.from({ length: count }, (_, a) => Array.from({ length: count }, (_, b) => (a === b ? 0 : far)));
  for (const { a, b, distance } of springs) matrix[a][b] = matrix[b][a] = distance;
  for (let via = 0; via < count; via++) {
    for (const row of matrix) for (let b = 0; b < count; b++) row[b] = Math.min(row[b], row[via] + matrix[via][b]);
  }
  const longest = Math.max(1, ...matrix.flat().filter(Number.isFinite));
  return matrix.map((row) => row.map((distance) => Math.min(distance, 1.5 * longest)));
}

/** Classical multidimensional scaling, by power iteration. The longer axis comes out as x. */
export function pointsFor(distances: number[][]): Point[] {
  const mean = (values: number[]): number => values.reduce((total, value) => total + value, 0) / values.length;
  const squares = distances.map((row) => row.map((distance) => distance ** 2));
  const means = squares.map(mean);
  let gram = squares.map((row, a) => row.map((square, b) => (means[a] + means[b] - mean(means) - square) / 2));
  const axes = [1, 2].map((axis) => {
    // The shift keeps a negative eigenvalue, which distances along paths can have, from winning.
    const shift = Math.hypot(...gram.map((row) => Math.hypot(...row)));
    let vector = distances.map((_, index) => Math.sin(axis * 7 + index * axis * 3));
    let length = 0;
    for (let round = 0; round < ROUNDS; round++) {
      const next = gram.map((row, a) => row.reduce((total, value, b) => total + value * vector[b], shift * vector[a]));
      length = Math.hypot(...next) || 1;
      vector = next.map((value) => value / length);
    }
    const eigenvalue = Math.max(0, length - shift);
    gram = gram.map((row, a) => row.map((value, b) => value - eigenvalue * vector[a] * vector[b]));
    return vector.map((value) => value * Math.sqrt(eigenvalue) * (vector[0] > 0 ? -1 : 1));
  });
  return distances.map((_, index) => [axes[0][index], axes[1][index]]);
}

/** Moves the points to suit the springs, by stress majorisation. */
export function relax(start: readonly Point[], springs: readonly Spring[]): Point[] {
  const points = start.map((point): Point => [...point]);
  const own = points.map((_, index) => springs.filter(({ a, b }) => a === index || b === index));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, point] of points.entries()) {
      let [x, y, total] = [0, 0, 0];
      for (const { a, b, distance, weight, atLeast } of own[index]) {
        const other = points[a === index ? b : a];
        const now = Math.hypot(point[0] - other[0], point[1] - other[1]);
        if (atLeast && now >= distance) continue;
        const angle = now < 1e-6 ? index : Math.atan2(point[1] - other[1], point[0] - other[0]);
        x += weight * (other[0] + distance * Math.cos(angle));
        y += weight * (other[1] + distance * Math.sin(angle));
        total += weight;
      }
      if (total > 0) points[index] = [x / total, y / total];
    }
  }
  return points;
}

/** Places for a drawing: measured distances hold best, and no two nodes sit on each other. */
export function drawingOf(count: number, measured: readonly Spring[]): Point[] {
  const least = Math.max(1, ...measured.map(({ distance }) => distance / 3));
  const distances = distancesAlong(
    count,
    measured.map((spring) => ({ ...spring, distance: Math.max(least, spring.distance) })),
  );
  const springs = distances.flatMap((row, a) =>
    row.slice(0, a).map((distance, b) => ({ a, b, distance, weight: distance ** -3 })),
  );
  return relax(pointsFor(distances), springs);
}
