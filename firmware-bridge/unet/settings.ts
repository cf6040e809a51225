import { z } from "zod";
import { serialMs } from "../core/timing.js";
import type { ModemContext, ModemProfile } from "../modem.js";
import { DATA_CHANNEL } from "./requests.js";

export const FRAME_BYTES = { least: 30, most: 256 };

export const settings = z.strictObject({
  frameBytes: z
    .int()
    .min(FRAME_BYTES.least)
    .max(FRAME_BYTES.most)
    .default(56)
    .describe("The most that a frame holds. It cannot be more than the modem's MTU"),
  frameMs: z.number().min(1).max(60_000).default(700).describe("The airtime of a frame: the modem's frameDuration"),
  channel: z.literal([1, 2]).default(DATA_CHANNEL).describe("1 is the CONTROL channel and 2 the DATA channel"),
  protocol: z.int().min(32).max(63).default(32).describe("The protocol number of the frames, the same on all nodes"),
  powerLevelDb: z
    .number()
    .min(-200)
    .max(0)
    .nullable()
    .default(null)
    .describe("The transmit level, in dB below the maximum. Null keeps the modem's"),
  processingMs: z.number().min(0).max(5000).default(0).describe("From the request to the start of the sound"),
  pingTimeoutMs: z.number().min(1000).max(60_000).default(30_000).describe("How long to wait for a range"),
});

export type Settings = z.output<typeof settings>;

/** A frame lasts equally long however full it is. */
export function profile(chosen: Settings, baud: number, transport?: ModemContext["transport"]): ModemProfile {
  const lineMs = (characters: number): number => (transport === "tcp" ? 0 : serialMs(characters, baud));
  const base64 = (bytes: number): number => 4 * Math.ceil(bytes / 3);
  // The counts are the characters around the data: of the request, of the report of its end, and of a reception.
  const untilSilenceMs = (bytes: number): number => lineMs(250 + base64(bytes)) + chosen.processingMs + chosen.frameMs;
  return {
    frameBytes: chosen.frameBytes,
    framesPerPacket: 1,
    airtimeMs: () => chosen.frameMs,
    busyMs: ([bytes]) => untilSilenceMs(bytes) + lineMs(350),
    latencyMs: ([bytes]) => untilSilenceMs(bytes) + lineMs(420 + base64(bytes)),
  };
}
