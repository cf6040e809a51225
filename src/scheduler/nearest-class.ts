import { bitLength, divide, multiplyDivide } from "./integer.js";
import type { PseudocriticalPath } from "./paths.js";
import type { Shape, SolvableClass } from "./solvable-class.js";

/** A confidence of 1, in the whole-number units that the fit works in. */
export const CERTAIN = 10_000;
/** Series are scaled to this many bits, so that the sums of their products fit for the longest path. */
const SERIES_BITS = 10;
const COEFFICIENT_ONE = 1 << 16;

/**
 * The geometric classification, which the paper names but does not define. Our reading: fit a parabola to mean duration
 * against place on the path, by least squares. A peak or valley nearest to an inner machine gives class 3 or 4;
 * otherwise the slope gives class 1 or 2. The confidence is R².
 */
export class NearestClass implements Shape {
  class: SolvableClass = 1;
  junction: number = 0;
  /** From 0 to `CERTAIN`. */
  confidence: number = 0;
  /** The centred durations, and the two polynomials that are orthogonal over the places and to a constant. */
  private readonly profile: Int32Array;
  private readonly line: Int32Array;
  private readonly bow: Int32Array;

  constructor(maxMachines: number) {
    this.profile = new Int32Array(maxMachines);
    this.line = new Int32Array(maxMachines);
    this.bow = new Int32Array(maxMachines);
  }

  fit(path: PseudocriticalPath): void {
    const { profile, line, bow } = this;
    const { length } = path;
    let sum = 0;
    for (let place = 0; place < length; place++) sum += path.work[path.machines[place]];
    // Small sums are multiplied by the length, which centres them exactly; in large ones the remainder does not count.
    const scale = sum < 1 << 20 ? length : 1;
    for (let place = 0; place < length; place++) {
      profile[place] = scale * path.work[path.machines[place]] - divide(scale * sum, length);
      line[place] = 2 * place - (length - 1);
      bow[place] = 3 * line[place] * line[place] - (length * length - 1);
    }
    normalise(profile, length);
    normalise(line, length);
    normalise(bow, length);
    const slope = coefficient(profile, line, length);
    const curvature = coefficient(profile, bow, length);
    const variation = dot(profile, profile, length);
    // A parabola passes through any three points.
    if (length <= 3 || variation === 0) this.confidence = CERTAIN;
    else
      this.confidence = Math.min(
        this.explained(line, length, variation) + this.explained(bow, length, variation),
        CERTAIN,
      );
    this.classify(slope, curvature, length);
  }

  /** The share of the profile's variation that lies along one polynomial. */
  private explained(basis: Int32Array, length: number, variation: number): number {
    const size = Math.abs(coefficient(this.profile, basis, length));
    const share = multiplyDivide(size, Math.abs(dot(this.profile, basis, length)), variation);
    return (share * CERTAIN + (COEFFICIENT_ONE >> 1)) >> 16;
  }

  private classify(slope: number, curvature: number, length: number): void {
    let extreme = 0;
    let extremeHeight = 0;
    for (let place = 0; place < length; place++) {
      const fitted = Math.imul(slope, this.line[place]) + Math.imul(curvature, this.bow[place]);
      const height = curvature < 0 ? fitted : 0 - fitted;
      if (place === 0 || height > extremeHeight) {
        extreme = place;
        extremeHeight = height;
      }
    }
    if (extreme > 0 && extreme < length - 1) {
      this.class = curvature < 0 ? 3 : 4;
      this.junction = extreme;
    } else {
      this.class = slope > 0 ? 2 : 1;
      this.junction = slope > 0 ? length - 1 : 0;
    }
  }
}

/** Scales by a power of two, rounding, until the largest value has `SERIES_BITS` bits. */
function normalise(series: Int32Array, length: number): void {
  let largest = 0;
  for (let at = 0; at < length; at++) largest = Math.max(largest, Math.abs(series[at]));
  const excess = bitLength(largest) - SERIES_BITS;
  for (let at = 0; at < length; at++) {
    series[at] = excess > 0 ? ((series[at] >> (excess - 1)) + 1) >> 1 : series[at] << (0 - excess);
  }
}

function dot(a: Int32Array, b: Int32Array, length: number): number {
  let sum = 0;
  for (let at = 0; at < length; at++) sum += Math.imul(a[at], b[at]);
  return sum;
}

/** The least-squares multiple of `basis` in `series`, in units of 1 / `COEFFICIENT_ONE`. */
function coefficient(series: Int32Array, basis: Int32Array, length: number): number {
  const overlap = dot(series, basis, length);
  if (overlap === 0) return 0;
  const size = multiplyDivide(Math.abs(overlap), COEFFICIENT_ONE, dot(basis, basis, length));
  return overlap < 0 ? 0 - size : size;
}
