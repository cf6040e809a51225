import { reflectedCrc } from "../core/crc.js";

/** With its CRC a frame then fits one block of the stuffing, which keeps the overhead constant. */
export const MAX_FRAME_BYTES = 250;
/** Two delimiters, one byte of stuffing and the CRC. */
export const FRAMING_BYTES = 5;

/** CRC-16/MODBUS. Over a frame with its own CRC, low byte first, it is zero. */
function crc(bytes: Uint8Array): number {
  return reflectedCrc(bytes, 0xa001, 0xffff);
}

/** Consistent overhead byte stuffing: each zero, and one put in front, becomes the distance to the next. */
export function wrap(frame: Uint8Array): Uint8Array {
  const check = crc(frame);
  const bytes = Uint8Array.of(0, 0, ...frame, check & 0xff, check >> 8, 0);
  let nextZero = bytes.length - 1;
  for (let at = nextZero - 1; at > 0; at--) {
    if (bytes[at] !== 0) continue;
    bytes[at] = nextZero - at;
    nextZero = at;
  }
  return bytes;
}

/** The frame in the bytes between two delimiters, or null if it is damaged. */
export function unwrap(stuffed: Uint8Array): Uint8Array | null {
  const bytes = new Uint8Array(stuffed);
  let at = 0;
  for (; at < bytes.length; at += stuffed[at]) bytes[at] = 0;
  return at === bytes.length && bytes.length > 3 && crc(bytes.subarray(1)) === 0 ? bytes.slice(1, -2) : null;
}
