import { z } from "zod";
import { serialMs } from "../core/timing.js";
import type { ModemContext, ModemProfile } from "../modem.js";

export const settings = z.strictObject({
  protocolId: z.int().min(0).max(7).nullable().default(null).describe("Send and take only this protocol id"),
  highestAddress: z
    .literal([2, 6, 14, 30, 62, 126, 254])
    .nullable()
    .default(null)
    .describe("Must be the same on all modems. Null keeps the modem's; node ids above it wrap round to 1"),
  sourceLevel: z
    .int()
    .min(0)
    .max(3)
    .nullable()
    .default(null)
    .describe("0 is the loudest; only 3 is safe in air. Null keeps the modem's"),
  carrierWaveform: z
    .int()
    .min(0)
    .max(2)
    .nullable()
    .default(2)
    .describe("2 for a network; 0 and 1 make a pair. Null keeps the modem's"),
  overheadMs: z.number().min(0).max(5000).default(155).describe("The airtime of an instant message, less its bytes"),
  msPerByte: z.number().min(1).max(200).default(11).describe("The airtime of each byte"),
  processingMs: z.number().min(0).max(5000).default(90).describe("From the command to the start of the sound"),
});

export type Settings = z.output<typeof settings>;

export function profile(chosen: Settings, baud: number, transport?: ModemContext["transport"]): ModemProfile {
  const lineMs = (bytes: number): number => (transport === "tcp" ? 0 : serialMs(bytes, baud));
  const airtimeMs = (bytes: number): number => chosen.overheadMs + chosen.msPerByte * bytes;
  // The counts are the characters around the payload in data mode, in which a modem starts.
  const untilSilenceMs = (bytes: number): number => lineMs(27 + bytes) + chosen.processingMs + airtimeMs(bytes);
  return {
    frameBytes: 64,
    framesPerPacket: 1,
    airtimeMs: ([bytes]) => airtimeMs(bytes),
    busyMs: ([bytes]) => untilSilenceMs(bytes) + lineMs(41),
    latencyMs: ([bytes]) => untilSilenceMs(bytes) + lineMs(42 + 55 + bytes),
  };
}
