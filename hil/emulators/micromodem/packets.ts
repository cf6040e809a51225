import { numberSetting } from "../common/variants.js";

interface Addressed {
  source: number;
  destination: number;
}

export interface Cycle extends Addressed {
  rate: number;
  ack: number;
  frameCount: number;
}

export interface Frame {
  ack: number;
  /** Lower case. */
  hex: string;
}

export type MicromodemPacket = Addressed &
  (
    | { kind: "cycle"; cycle: Cycle }
    | { kind: "data"; cycle: Cycle; frames: Frame[] }
    | { kind: "ack"; frames: number[] }
    | { kind: "ping" | "pong" }
    | { kind: "user"; hex: string }
    | { kind: "fdp"; rate: number; ack: number; hex: string; spoilt: boolean }
    | { kind: "fdp-ping" | "fdp-pong"; rate: number }
  );

/** By rate. Rate 1's speed is unknown, and rate 6's follows from its 2.95 s packet. */
export const RATES = [
  { frameBytes: 32, frames: 1, bitsPerSecond: 80 },
  { frameBytes: 64, frames: 3, bitsPerSecond: 500 },
  { frameBytes: 64, frames: 3, bitsPerSecond: 500 },
  { frameBytes: 256, frames: 2, bitsPerSecond: 1200 },
  { frameBytes: 256, frames: 2, bitsPerSecond: 1300 },
  { frameBytes: 256, frames: 8, bitsPerSecond: 5300 },
  { frameBytes: 32, frames: 6, bitsPerSecond: 1536 / 2.95 },
];
/** The most that an FDP packet holds, by rate. */
export const FDP_BYTES: Readonly<Record<number, number>> = { 1: 192, 3: 512, 5: 2048 };
/** The part of an FDP payload that goes in mini frames. */
export const FDP_MINI_BYTES = 64;

const PROBE_MS = 300;
const FSK_MINI_MS = 800;
const PSK_MINI_MS = 450;
const FSK_DATA_MS = PROBE_MS + 3200;

export interface Shape {
  rate: number;
  /** As in the statistics: 1 FSK, 2 FSK mini, 3 PSK, 4 PSK mini, 5 FDP. */
  type: number;
  frames: number;
  bytes: number;
}

export function shapeOf(packet: MicromodemPacket, pskMinis: boolean): Shape {
  switch (packet.kind) {
    case "data": {
      const { rate } = packet.cycle;
      const bytes = packet.frames.reduce((sum, frame) => sum + frame.hex.length / 2, 0);
      return { rate, type: rate === 0 ? 1 : 3, frames: packet.frames.length, bytes };
    }
    case "fdp":
      return { rate: packet.rate, type: 5, frames: 1, bytes: packet.hex.length / 2 };
    case "fdp-ping":
    case "fdp-pong":
      return { rate: packet.rate, type: 5, frames: 1, bytes: 2 };
    default:
      return { rate: pskMinis ? 1 : 0, type: pskMinis ? 4 : 2, frames: 1, bytes: 2 };
  }
}

export function airtimeMs({ rate, type, frames, bytes }: Shape, settings: Readonly<Record<string, unknown>>): number {
  if (type === 1) return FSK_DATA_MS;
  if (type === 2) return FSK_MINI_MS;
  if (type === 4) return PSK_MINI_MS;
  const { frameBytes, bitsPerSecond } = RATES[rate];
  const speed = rate === 1 ? numberSetting(settings, "rate1BitsPerSecond", bitsPerSecond, 1) : bitsPerSecond;
  // A part-filled legacy frame takes a whole frame's time.
  return PROBE_MS + ((type === 5 ? bytes : frames * frameBytes) * 8000) / speed;
}

/** The channel does not show a packet until it ends, so the modulation of its probe is told from its length. */
export function soundsLikeFsk(durationMs: number): boolean {
  return durationMs === FSK_DATA_MS || durationMs === FSK_MINI_MS;
}
