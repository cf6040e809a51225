import { createHash } from "node:crypto";

/** Uniform in [0, 1). */
export type Random = () => number;

/** 32 bytes that depend only on the seed and the labels. */
export function seededBytes(seed: number, ...labels: (string | number)[]): Buffer {
  return createHash("sha256")
    .update(JSON.stringify([seed, ...labels]))
    .digest();
}

/** One stream (sfc32) for each purpose, so that drawing more for one never shifts another. */
export function seededRandom(seed: number, ...labels: (string | number)[]): Random {
  const bytes = seededBytes(seed, ...labels);
  const state = Int32Array.from([0, 4, 8, 12], (offset: number): number => bytes.readInt32LE(offset));
  return (): number => {
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return (result >>> 0) / 2 ** 32;
  };
}

/** Both ends included. */
export function randomInteger(random: Random, least: number, most: number): number {
  return least + Math.floor(random() * (most - least + 1));
}

export function randomBytes(random: Random, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length; at++) bytes[at] = random() * 256;
  return bytes;
}
