/** The sizes at which an instant message grows by a symbol more than the byte itself, from DESERT's table. */
const EXTRA_SYMBOL_AT = [5, 9, 12, 16, 20, 22, 23, 27, 31, 35, 35, 39, 43, 45, 45, 45, 49, 52, 57, 61, 64];
const SYMBOL_MS = 8.1933;

export const ACK_MS = 139.376;
export const BURST_BITS_PER_SECOND = 4000;

export function instantMessageMs(bytes: number): number {
  return 0.043 + SYMBOL_MS * (20 + bytes + EXTRA_SYMBOL_AT.filter((size) => size <= bytes).length);
}

/** A real burst adapts its rate over a handshake. Here it is one transmission at a middling rate. */
export function burstMs(bytes: number): number {
  return 2 * ACK_MS + (bytes * 8000) / BURST_BITS_PER_SECOND;
}
