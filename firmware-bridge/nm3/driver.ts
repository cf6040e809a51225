import { z } from "zod";
import {
  type Dialogue,
  insist,
  NO_REPLY,
  next,
  type Protocol,
  type ProtocolContext,
  pause,
  type Refusal,
} from "../core/dialogue.js";
import { bytesOf, type ParserFactory, textOf } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { serialMs } from "../core/timing.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile } from "../modem.js";
import { createParser, MAX_PAYLOAD_BYTES, type Nm3Message } from "./parser.js";

const settings = z.strictObject({
  replyMs: z
    .number()
    .min(100)
    .max(10_000)
    .default(300)
    .describe("How long the modem may take to accept a packet. It ignores commands while it is receiving"),
});
type Settings = z.output<typeof settings>;

const MIN_PAYLOAD_BYTES = 2;
/** Sound starts about 7 ms after it is asked for, and nothing marks its end. */
const GUARD_MS = 8;
/** The modem's own time-out is 4 s. */
const PING_MS = 5000;
const REPEAT_MS = 1000;

const padded = (bytes: number): number => Math.max(MIN_PAYLOAD_BYTES, bytes);
const digits = (value: number, count: number): string => String(value).padStart(count, "0");

/** A chirp and header, then the payload and 16 parity bytes at 640 bit/s. */
function airtimeMs(bytes: number): number {
  return 105 + (padded(bytes) + 16) * 12.5;
}

function profile(_settings: Settings, baud: number): ModemProfile {
  // On the line, `$Bnn` precedes the payload and is answered in 6 bytes; a reception adds 9 bytes to it.
  return {
    frameBytes: MAX_PAYLOAD_BYTES,
    framesPerPacket: 1,
    airtimeMs: ([bytes]) => airtimeMs(bytes),
    busyMs: ([bytes]) => serialMs(4 + padded(bytes) + 6, baud) + airtimeMs(bytes) + GUARD_MS,
    latencyMs: ([bytes]) => serialMs(4 + 2 * padded(bytes) + 9, baud) + airtimeMs(bytes),
  };
}

/** Uses only `$?`, `$A`, `$B` and `$P`, which every firmware has. Commands have no terminator and go in one write. */
class Nm3 implements Protocol<Nm3Message> {
  readonly parser: ParserFactory<Nm3Message> = createParser;
  readonly state: { soundEndsAtMs: number } = { soundEndsAtMs: 0 };
  private awaitingAcceptance = false;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly baud: number,
  ) {}

  hear(message: Nm3Message): void {
    if (message.type === "frame") this.context.emit({ type: "frame", bytes: message.bytes, from: message.from });
    if (message.type === "accepted" && message.command === "B") {
      this.state.soundEndsAtMs = this.context.clock.nowMs() + airtimeMs(message.length ?? 0) + GUARD_MS;
      if (!this.awaitingAcceptance) this.context.late();
    }
  }

  *setUp(): Dialogue<Nm3Message, ModemInfo> {
    const { id } = this.context;
    const { address, supplyVolts, firmware } = yield* this.status();
    // Setting the address writes non-volatile memory.
    if (address !== id) {
      const confirms = (reply: Nm3Message): boolean => reply.type === "address" && reply.address === id;
      yield* insist(this.context, bytesOf(`$A${digits(id, 3)}`), confirms, REPEAT_MS);
    }
    return { model: "NM3", address: id, supplyVolts, ...(firmware === undefined ? {} : { firmware }) };
  }

  *check(): Dialogue<Nm3Message, boolean> {
    return (yield* this.status()).address === this.context.id;
  }

  *send([frame]: readonly Uint8Array[]): Dialogue<Nm3Message, Refusal> {
    const length = padded(frame.length);
    const command = `$B${digits(length, 2)}${textOf(frame).padEnd(length, "\0")}`;
    const refusal = yield* this.command(command, (reply) => reply.command === "B" && reply.length === length);
    if (refusal === null) yield* this.untilSilent();
    return refusal;
  }

  *ping(to: number): Dialogue<Nm3Message, number | null> {
    if ((yield* this.command(`$P${digits(to, 3)}`, (reply) => reply.command === "P")) !== null) return null;
    const result = yield* next<Nm3Message>(
      (message) => message.type === "timeout" || (message.type === "range" && message.from === to),
      this.context.patienceMs(PING_MS),
    );
    return result?.type === "range" ? result.travelMs : null;
  }

  private *status(): Dialogue<Nm3Message, Nm3Message & { type: "status" }> {
    const reply = yield* insist<Nm3Message>(this.context, bytesOf("$?"), ({ type }) => type === "status", REPEAT_MS);
    return reply as Nm3Message & { type: "status" };
  }

  /** There is no busy reply: both silence and `E` mean that nothing was sent. */
  private *command(
    text: string,
    echoes: (reply: Nm3Message & { type: "accepted" }) => boolean,
  ): Dialogue<Nm3Message, Refusal> {
    yield* this.untilSilent();
    this.context.write(bytesOf(text));
    this.awaitingAcceptance = true;
    const reply = yield* next<Nm3Message>(
      (message) => message.type === "error" || (message.type === "accepted" && echoes(message)),
      this.context.patienceMs(serialMs(text.length, this.baud) + this.settings.replyMs),
    );
    this.awaitingAcceptance = false;
    if (reply === null) return NO_REPLY;
    return reply.type === "error" ? "the modem answered E" : null;
  }

  private untilSilent(): Dialogue<Nm3Message, void> {
    return pause(this.state.soundEndsAtMs - this.context.clock.nowMs());
  }
}

export const driver: ModemDriver<Settings> = {
  name: "nm3",
  title: "Succorfish Delphis / Newcastle NM3",
  baud: 9600,
  stopBits: 1,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem =>
    new ModemRunner(context, profile(chosen, baud), (inner) => new Nm3(inner, chosen, baud)),
};
