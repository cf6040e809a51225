// V8 puts every fraction on the heap until the code that holds it is optimised. The scheduler may never get that
// hot, so it computes in whole numbers, and these stand in for the operations that would leave them.

/** The largest time or total that the scheduler holds. */
export const MAX_TOTAL: number = 0x7fff_ffff;

/** floor(a / b), for a >= 0 and b > 0. */
export function divide(a: number, b: number): number {
  return ((a - (a % b)) / b) | 0;
}

/** floor(a * b / c) without forming the product, for a, b >= 0 and 0 < c < 2^30. The result must fit 31 bits. */
export function multiplyDivide(a: number, b: number, c: number): number {
  const whole = divide(a, c);
  const part = a % c;
  let quotient = 0;
  let remainder = 0;
  for (let bit = bitLength(b) - 1; bit >= 0; bit--) {
    quotient *= 2;
    remainder *= 2;
    if (remainder >= c) {
      remainder -= c;
      quotient++;
    }
    if ((b >> bit) & 1) {
      quotient += whole;
      remainder += part;
      if (remainder >= c) {
        remainder -= c;
        quotient++;
      }
    }
  }
  return quotient;
}

/** The square root of a value from 1 to 2^28, to the nearest whole number. */
export function squareRoot(value: number): number {
  let root = 1;
  while (root * (root + 1) < value) root++;
  return root;
}

export function bitLength(value: number): number {
  return 32 - Math.clz32(value);
}

/** a + b for a, b >= 0, stopping at `MAX_TOTAL`. */
export function addCapped(a: number, b: number): number {
  return a > MAX_TOTAL - b ? MAX_TOTAL : a + b;
}

/** max(value, 0) without a branch: in the max-plus recurrence the sign is a coin toss that processors mispredict. */
export function positivePart(value: number): number {
  return value & ~(value >> 31);
}

/** Scatters a whole number over 30 bits. */
export function scatter(value: number): number {
  const mixed = Math.imul(value ^ (value >> 15), 0x2c1b3c6d) & 0x3fff_ffff;
  return (Math.imul(mixed ^ (mixed >> 13), 0x297a2d39) >> 2) & 0x3fff_ffff;
}

/** `to.set(from.subarray(0, count))`, without the view that `subarray` allocates. */
export function copyOrder(from: Uint16Array, to: Uint16Array, count: number): void {
  for (let at = 0; at < count; at++) to[at] = from[at];
}
