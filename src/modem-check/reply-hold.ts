/**
 * How long an echo's sender holds its reply back, so that the asker can find how long its modem is deaf after sending.
 * The step is in the upper half of the request's serial number. An agent takes no notice of it.
 */
export const HOLDS_MS: readonly number[] = [
  0, 50, 100, 200, 300, 400, 500, 600, 800, 1000, 1250, 1500, 2000, 2500, 3000, 4500,
];

export function serialFor(step: number, count: number): number {
  return 16 * step + (count % 16);
}

export function holdMsOf(serial: number): number {
  return HOLDS_MS[serial >> 4];
}
