import { z } from "zod";
import { type Dialogue, type Protocol, type ProtocolContext, pause, type Refusal } from "../core/dialogue.js";
import { ModemRunner } from "../core/runner.js";
import { serialMs } from "../core/timing.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile } from "../modem.js";
import { FRAMING_BYTES, MAX_FRAME_BYTES, wrap } from "./framing.js";
import { createParser, type TransparentMessage as Message } from "./parser.js";

const settings = z.strictObject({
  bitsPerSecond: z.number().min(10).max(1_000_000).default(1200).describe("The modem's rate in the water"),
  overheadMs: z.number().min(0).max(30_000).default(200).describe("The airtime of a transmission, less its bytes"),
  frameBytes: z
    .int()
    .min(30)
    .max(MAX_FRAME_BYTES)
    .default(64)
    .describe(`The most that a frame holds. The modem is given ${FRAMING_BYTES} bytes more`),
  idleGapMs: z.number().min(0).max(10_000).default(20).describe("The silence on the line after which the modem sends"),
});
type Settings = z.output<typeof settings>;

function profile({ bitsPerSecond, overheadMs, frameBytes, idleGapMs }: Settings, baud: number): ModemProfile {
  const lineMs = (bytes: number): number => serialMs(bytes + FRAMING_BYTES, baud);
  const airtimeMs = (bytes: number): number => overheadMs + ((bytes + FRAMING_BYTES) * 8000) / bitsPerSecond;
  const busyMs = (bytes: number): number => lineMs(bytes) + idleGapMs + airtimeMs(bytes);
  return {
    frameBytes,
    framesPerPacket: 1,
    airtimeMs: ([bytes]) => airtimeMs(bytes),
    busyMs: ([bytes]) => busyMs(bytes),
    latencyMs: ([bytes]) => busyMs(bytes) + lineMs(bytes),
  };
}

/** A byte pipe has no commands: nothing can be set, asked or checked, and packets are paced by time alone. */
function protocol(context: ProtocolContext, timing: ModemProfile): Protocol<Message> {
  return {
    parser: createParser,
    state: {},
    hear: (message: Message): void => context.emit(message),
    *setUp(): Dialogue<Message, ModemInfo> {
      // As with every other modem, `ready` comes after `start` has returned.
      yield* pause(1);
      return {};
    },
    *send([frame]: readonly Uint8Array[]): Dialogue<Message, Refusal> {
      context.write(wrap(frame));
      yield* pause(timing.busyMs([frame.length]));
      return null;
    },
  };
}

export const driver: ModemDriver<Settings> = {
  name: "transparent",
  title: "Any modem that is a plain byte pipe",
  baud: 9600,
  stopBits: 1,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem => {
    const timing = profile(chosen, baud);
    return new ModemRunner(context, timing, (inner) => protocol(inner, timing));
  },
};
