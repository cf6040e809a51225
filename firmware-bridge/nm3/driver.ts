import { z } from "zod";
import {
  ask,
  type Dialogue,
  INSIST_MS,
  insist,
  NO_REPLY,
  NoAnswer,
  next,
  type Protocol,
  type ProtocolContext,
  pause,
  type Refusal,
} from "../core/dialogue.js";
import { bytesOf, type ParserFactory, textOf } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { rounded, signalOf } from "../core/signal.js";
import { serialMs } from "../core/timing.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile } from "../modem.js";
import { createParser, MAX_PAYLOAD_BYTES, type Nm3Message } from "./parser.js";

const settings = z.strictObject({
  replyMs: z
    .number()
    .min(100)
    .max(10_000)
    .default(500)
    .describe("How long the modem may take to accept a packet. It ignores commands while it is receiving"),
});
type Settings = z.output<typeof settings>;

const MIN_PAYLOAD_BYTES = 2;
/** Sound starts about 7 ms after it is asked for, and nothing marks its end. */
const GUARD_MS = 8;
/** The modem's own time-out is 4 s. */
const PING_MS = 5000;
const REPEAT_MS = 500;
/** A modem takes no command while it receives, so the time of receptions is added to a wait, up to this much. */
const MAX_EXCUSED_MS = 50_000;
const SOUND_SPEED_M_PER_S = 1500;
/** What would make a modem sleep, reset, transmit, print at length or change a setting, were it read as a command. */
const HIDDEN_COMMAND = /\$([ZRNSFHX]|[APTVBUME]\d\d|C[MC])/;
/** The end of a payload that has lost bytes on the line, and has taken its own suffix in their place. */
const SWALLOWED_SUFFIX = /Q\d\d(D[+-]\d{3})?$/;

type Status = Nm3Message & { type: "status" };

type State = {
  soundEndsAtMs: number;
  /** Whether receptions bear their quality. It is `lost` when they have stopped doing so, as after a silent reboot. */
  quality: "unseen" | "seen" | "lost";
};

const padded = (bytes: number): number => Math.max(MIN_PAYLOAD_BYTES, bytes);
const digits = (value: number, count: number): string => String(value).padStart(count, "0");

/** A chirp and header, then the payload and 16 parity bytes at 640 bit/s. */
function airtimeMs(bytes: number): number {
  return 105 + (padded(bytes) + 16) * 12.5;
}

function profile(_settings: Settings, baud: number): ModemProfile {
  // On the line, `$Bnn` precedes the payload and is answered in 6 bytes; a reception adds 17 bytes to it.
  return {
    frameBytes: MAX_PAYLOAD_BYTES,
    framesPerPacket: 1,
    airtimeMs: ([bytes]) => airtimeMs(bytes),
    busyMs: ([bytes]) => serialMs(4 + padded(bytes) + 6, baud) + airtimeMs(bytes) + GUARD_MS,
    latencyMs: ([bytes]) => serialMs(4 + 2 * padded(bytes) + 17, baud) + airtimeMs(bytes),
  };
}

/** Needs only `$?`, `$A`, `$B` and `$P`, which every firmware has. Commands have no terminator and go in one write. */
class Nm3 implements Protocol<Nm3Message> {
  readonly parser: ParserFactory<Nm3Message> = createParser;
  readonly state: State = { soundEndsAtMs: 0, quality: "unseen" };
  private awaitingAcceptance = false;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly baud: number,
  ) {}

  hear(message: Nm3Message): void {
    if (message.type === "frame") this.receive(message);
    if (this.isUnasked(message)) this.context.doubt();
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
    yield* this.reportQuality();
    return { model: "NM3", address: id, supplyVolts, ...(firmware === undefined ? {} : { firmware }) };
  }

  *check(): Dialogue<Nm3Message, boolean> {
    if ((yield* this.status()).address !== this.context.id) return false;
    if (this.state.quality === "lost") yield* this.reportQuality();
    return true;
  }

  *send([frame]: readonly Uint8Array[]): Dialogue<Nm3Message, Refusal> {
    const length = padded(frame.length);
    const command = `$B${digits(length, 2)}${textOf(frame).padEnd(length, "\0")}`;
    const risky = HIDDEN_COMMAND.test(textOf(frame));
    if (risky && !(yield* this.isListening())) return NO_REPLY;
    const refusal = yield* this.command(command, (reply) => reply.command === "B" && reply.length === length);
    if (refusal === null) yield* this.untilSilent();
    else if (risky) this.context.doubt();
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

  private receive({ bytes, from, quality, doppler }: Nm3Message & { type: "frame" }): void {
    const { context, state } = this;
    if (quality !== undefined) state.quality = "seen";
    else if (state.quality === "seen") {
      if (SWALLOWED_SUFFIX.test(textOf(bytes))) {
        context.emit({ type: "damaged" });
        return;
      }
      state.quality = "lost";
    }
    const dopplerMps = doppler === undefined ? null : rounded((SOUND_SPEED_M_PER_S * doppler) / 100_000);
    context.emit({ type: "frame", bytes, from, signal: signalOf({ quality, dopplerMps }) });
  }

  /** The reply to a command that this driver never gives: the modem has read one in a payload, or in noise. */
  private isUnasked(reply: Nm3Message): boolean {
    if (reply.type === "status" || reply.type === "address") return reply.address !== this.context.id;
    if (reply.type === "setting") return reply.name !== "quality" || !reply.enabled;
    return reply.type === "accepted" && !["B", "P", "W"].includes(reply.command);
  }

  /** Old firmware answers `E`, and the designer's simulators do not answer at all. */
  private *reportQuality(): Dialogue<Nm3Message, void> {
    const answers = (reply: Nm3Message): boolean => reply.type === "setting" || reply.type === "error";
    const reply = yield* ask(this.context, bytesOf("$XQE"), answers, REPEAT_MS, 2);
    this.state.quality = reply?.type === "setting" ? "seen" : "unseen";
  }

  /** Asks until the modem answers, and wakes it in case it sleeps. */
  private *status(): Dialogue<Nm3Message, Status> {
    const { context } = this;
    const startMs = context.clock.nowMs();
    let excusedMs = 0;
    for (let silences = 0; context.clock.nowMs() < startMs + INSIST_MS + Math.min(excusedMs, MAX_EXCUSED_MS); ) {
      const waking = silences % 3 === 1;
      context.write(bytesOf(waking ? "$W" : "$?"));
      const reply = yield* next<Nm3Message>(
        ({ type }) => type === "status" || type === "frame" || (waking && type === "accepted"),
        REPEAT_MS,
      );
      if (reply?.type === "status") return reply;
      if (reply?.type === "frame") excusedMs += airtimeMs(reply.bytes.length);
      silences = reply === null ? silences + 1 : 0;
    }
    throw new NoAnswer();
  }

  /**
   * A write loses its start if a reception ends during it, and the rest is then read as commands. A modem that has just
   * answered is not receiving, and a data packet that starts now outlasts the write. So the write can lose only its end.
   */
  private *isListening(): Dialogue<Nm3Message, boolean> {
    const { context } = this;
    yield* this.untilSilent();
    const waitMs = context.patienceMs(this.settings.replyMs);
    return (yield* ask<Nm3Message>(context, bytesOf("$?"), ({ type }) => type === "status", waitMs, 1)) !== null;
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
