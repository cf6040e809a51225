/** A few bits on the air that stand for a wide range of values. */
export class Scale {
  constructor(private readonly values: readonly number[]) {}

  /** The code whose value is nearest. */
  code(value: number): number {
    let code = 0;
    while (code + 1 < this.values.length && value * 2 > this.values[code] + this.values[code + 1]) code++;
    return code;
  }

  value(code: number): number {
    return this.values[code];
  }
}

/** By multiplication alone, which every JavaScript engine rounds alike. */
function geometric(first: number, ratio: number, count: number): number[] {
  const values = [first];
  while (values.length < count) values.push(values[values.length - 1] * ratio);
  return values;
}

/** Six bits, 2.3 s to 33 days. Code 33 is one hour, the default lifetime. */
export const DURATION_MS: Scale = new Scale(geometric(2281.771, 1.25, 64).map(Math.round));
/** Five bits, 1 to 76. */
export const TRIES: Scale = new Scale(geometric(1, 1.15, 32));
/** Six bits, 20 ms to 14 s. */
export const TRAVEL_MS: Scale = new Scale(geometric(20, 1.11, 64).map(Math.round));
/** Three bits. Zero means not heard any more. */
export const DELIVERY: Scale = new Scale([0, 0.15, 0.3, 0.45, 0.6, 0.72, 0.84, 0.95]);
