import { z } from "zod";
import { serialMs } from "../core/timing.js";
import type { ModemContext, ModemProfile } from "../modem.js";

/** The modem's `PayloadMode` for each rate. They are not in order of speed. */
export const PAYLOAD_MODES: Readonly<Record<number, number>> = { 80: 0, 640: 4, 1280: 3, 2560: 2, 5120: 1, 10240: 5 };

export const settings = z.strictObject({
  bitsPerSecond: z
    .literal([80, 640, 1280, 2560, 5120, 10_240])
    .default(640)
    .describe("The rate of the payload. 80 is frequency hopping and the most robust; the others are PSK"),
  frameBytes: z.int().min(30).max(255).default(128).describe("The most that a frame holds"),
  overheadMs: z.number().min(0).max(10_000).default(1500).describe("The airtime of a packet, less its payload"),
  txPowerWatts: z.number().min(0.01).max(100).nullable().default(null).describe("Null keeps the modem's"),
  carrierHz: z
    .int()
    .min(20_000)
    .max(59_750)
    .nullable()
    .default(null)
    .describe("The carrier, the same on all modems. Null keeps the modem's"),
  pingTimeoutMs: z.number().min(3000).max(90_000).default(20_000).describe("How long to wait for a range"),
});

export type Settings = z.output<typeof settings>;

export function profile(chosen: Settings, baud: number, transport?: ModemContext["transport"]): ModemProfile {
  // The socket may be bridged to a serial line. A byte is 3.6 characters on average, and the counts are the rest.
  const lineMs = (characters: number): number => (transport === "tcp" ? 0 : serialMs(characters, baud));
  const airtimeMs = (bytes: number): number => chosen.overheadMs + (bytes * 8000) / chosen.bitsPerSecond;
  const untilSilenceMs = (bytes: number): number => lineMs(140 + 3.6 * bytes) + airtimeMs(bytes);
  return {
    frameBytes: chosen.frameBytes,
    framesPerPacket: 1,
    airtimeMs: ([bytes]) => airtimeMs(bytes),
    busyMs: ([bytes]) => untilSilenceMs(bytes) + lineMs(33),
    latencyMs: ([bytes]) => untilSilenceMs(bytes) + lineMs(170 + 3.6 * bytes),
  };
}
