import { z } from "zod";
import { serialMs } from "../core/timing.js";
import type { ModemProfile } from "../modem.js";
import { FDP_FRAME_BYTES } from "./parser.js";

export const settings = z
  .strictObject({
    rate: z.int().min(0).max(6).default(1).describe("Packet rate: 0 is FSK, 1 to 6 are PSK. FDP has 1, 3 and 5"),
    fdp: z.boolean().default(false).describe("Use the Flexible Data Protocol, on every node or on none"),
    padFrames: z.boolean().default(false).describe("Fill legacy frames with zeros, which early firmware needs"),
    highestAddress: z.int().min(15).max(127).default(15).describe("Node ids above this wrap round to address 1"),
    bitsPerSecond: z
      .number()
      .min(20)
      .max(20_000)
      .nullable()
      .default(null)
      .describe("The burst rate, if it is not that of the rate at 5 kHz bandwidth"),
    overheadMs: z.number().min(0).max(10_000).default(300).describe("Probe and gap ahead of a packet's frames"),
    miniPacketMs: z.number().min(0).max(5000).default(800).describe("The cycle-start packet of rate 0"),
    txDelayMs: z.int().min(0).max(5000).default(250).describe("The modem's TXD: its pause before it sends"),
    pingTimeoutMs: z.number().min(1000).max(60_000).default(10_000).describe("How long to wait for a ping's answer"),
  })
  .refine(({ fdp, rate }) => !fdp || rate % 2 === 1, { path: ["rate"], message: "must be 1, 3 or 5 with fdp" });

export type Settings = z.output<typeof settings>;

/**
 * No source gives the burst rate of rate 1; it carries what rate 2 does, and is taken to last as long.
 * That of rate 6 follows from the 2.95 s of its full packet.
 */
const RATES: readonly { frameBytes: number; frames: number; bitsPerSecond: number }[] = [
  { frameBytes: 32, frames: 1, bitsPerSecond: 80 },
  { frameBytes: 64, frames: 3, bitsPerSecond: 500 },
  { frameBytes: 64, frames: 3, bitsPerSecond: 500 },
  { frameBytes: 256, frames: 2, bitsPerSecond: 1200 },
  { frameBytes: 256, frames: 2, bitsPerSecond: 1300 },
  { frameBytes: 256, frames: 8, bitsPerSecond: 5300 },
  { frameBytes: 32, frames: 6, bitsPerSecond: 521 },
];

/**
 * The bytes handed to the modem for each frame. An FDP packet holds as much as a legacy one of its rate, but as one
 * payload, so all its frames but the last are filled up. Before firmware 2.0.35490 that payload must be even.
 */
export function paddedSizes({ fdp, padFrames, rate }: Settings, sizes: readonly number[]): number[] {
  if (fdp) return sizes.map((bytes, at) => (at < sizes.length - 1 ? FDP_FRAME_BYTES : bytes + (bytes % 2)));
  return sizes.map((bytes) => (padFrames ? RATES[rate].frameBytes : bytes));
}

export function profile(chosen: Settings, baud: number): ModemProfile {
  const { fdp, rate, overheadMs, txDelayMs } = chosen;
  const { frameBytes, frames, bitsPerSecond } = RATES[rate];
  const twoPackets = rate === 0;
  const hexDigits = (sizes: readonly number[]): number =>
    paddedSizes(chosen, sizes).reduce((sum, bytes) => sum + 2 * bytes, 0);
  const airtimeMs = (sizes: readonly number[]): number => {
    // A part-filled legacy frame lasts as long as a full one.
    const bytes = fdp ? hexDigits(sizes) / 2 : sizes.length * frameBytes;
    return (
      (twoPackets ? chosen.miniPacketMs : 0) + overheadMs + (bytes * 8000) / (chosen.bitsPerSecond ?? bitsPerSecond)
    );
  };
  // The counts are the characters of the sentences around the data, in the order in which they cross the line.
  const untilSilenceMs = (sizes: readonly number[]): number => {
    const characters = fdp ? 21 : 46 + 70 * sizes.length - 21 + (twoPackets ? 65 : 0);
    return serialMs(characters + hexDigits(sizes), baud) + (twoPackets ? 2 : 1) * txDelayMs + airtimeMs(sizes);
  };
  return {
    frameBytes: fdp ? Math.min(FDP_FRAME_BYTES, frames * frameBytes) : frameBytes,
    framesPerPacket: fdp ? Math.ceil((frames * frameBytes) / FDP_FRAME_BYTES) : frames,
    airtimeMs,
    busyMs: (sizes) => untilSilenceMs(sizes) + serialMs(14, baud),
    latencyMs: (sizes) => {
      const characters = fdp ? 50 : (twoPackets ? 0 : 23) + 20 * sizes.length;
      return untilSilenceMs(sizes) + serialMs(characters + hexDigits(sizes), baud);
    },
  };
}
