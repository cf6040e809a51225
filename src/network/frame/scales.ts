/** A few bits on the air that stand for a wide range of values. */
export class Scale {
  constructor(private readonly values: readonly number[]) {}

  /** The last code whose value is not above `value`; the first code if there is none. */
  floor(value: number): number {
    let [low, high] = [0, this.values.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (this.values[middle] <= value) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  /** The first code whose value is not below `value`; the last code if there is none. */
  ceiling(value: number): number {
    return this.between(value, 0);
  }

  /** The code whose value is nearest. */
  code(value: number): number {
    return this.between(value, 0.5);
  }

  /** Rounds up if `value` is more than this share of the way to the next code. A random share leaves no bias. */
  between(value: number, share: number): number {
    const code = this.floor(value);
    return code + 1 < this.values.length &&
      value - this.values[code] > share * (this.values[code + 1] - this.values[code])
      ? code + 1
      : code;
  }

  value(code: number): number {
    return this.values[code];
  }
}

/** By multiplication alone, which every JavaScript engine rounds alike. */
export function geometric(first: number, ratio: number, count: number): number[] {
  const values = [first];
  while (values.length < count) values.push(values[values.length - 1] * ratio);
  return values;
}

function inUnits(unitMs: number, counts: number[]): number[] {
  return counts.map((count) => count * unitMs);
}

/** Five bits, one minute to 17 hours. */
export const INTERVAL_MS: Scale = new Scale(geometric(60_000, 1.25, 32).map(Math.round));
/** Six bits. The lifetimes that people choose are on it, so they travel exactly. */
export const LIFE_MS: Scale = new Scale([
  ...inUnits(1000, [3, 5, 7, 10, 12, 15, 20, 25, 30, 36, 45, 60, 75, 90, 100, 120, 150]),
  ...inUnits(60_000, [3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 36, 45, 50, 60, 75, 90, 100, 120, 150]),
  ...inUnits(3_600_000, [3, 4, 5, 6, 8, 10, 12, 15, 18, 24, 30, 36, 48, 60]),
  ...inUnits(86_400_000, [3, 4, 5, 7, 10, 14, 20, 25, 30, 45, 90, 180, 730]),
]);
/** Half seconds up to 24 s, then steps of 2.1 %. Eight bits reach half an hour, and ten bits any age. */
export const AGE_MS: Scale = new Scale([
  ...Array.from({ length: 48 }, (_, code) => code * 500),
  ...geometric(24_000, 1.021, 976).map(Math.round),
]);
/** Five bits, 1 to 76. */
export const TRIES: Scale = new Scale(geometric(1, 1.15, 32));
/** Six bits, 20 ms to 14 s. */
export const TRAVEL_MS: Scale = new Scale(geometric(20, 1.11, 64).map(Math.round));
/** Three bits. Zero means not heard any more. */
export const DELIVERY: Scale = new Scale([0, 0.15, 0.3, 0.45, 0.6, 0.72, 0.84, 0.95]);
