import { z } from "zod";
import {
  ask,
  type Dialogue,
  INSIST_MS,
  ModemDown,
  NO_REPLY,
  NoAnswer,
  next,
  type Protocol,
  type ProtocolContext,
  pause,
  type Refusal,
} from "../core/dialogue.js";
import type { ParserFactory } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { signalOf } from "../core/signal.js";
import { serialMs } from "../core/timing.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile } from "../modem.js";
import { ABORT, BROADCAST, hidesPacket, TYPE, wrap } from "./framing.js";
import { createParser, type AhoiMessage as Message, readResponse } from "./parser.js";

const USUAL_SPREAD = 3;
const MAX_PAYLOAD_BYTES = 127;

const settings = z.strictObject({
  frameBytes: z.int().min(30).max(MAX_PAYLOAD_BYTES).default(64).describe("The most that a frame holds"),
  packetType: z.int().min(0).max(126).default(0).describe("The type byte of the packets sent"),
  spread: z
    .int()
    .min(1)
    .max(15)
    .default(USUAL_SPREAD)
    .describe("Chips a symbol, the same on all modems. Airtime grows with it"),
  preambleMs: z.number().min(0).max(5000).default(50).describe("The airtime of the preamble"),
  pingTimeoutMs: z.number().min(500).max(60_000).default(4000).describe("How long to wait for a ranging ack"),
});
type Settings = z.output<typeof settings>;
type Response = Message & { type: "response" };

const ASK_FOR_RANGE = 0x02;
const REPLY_MS = 1000;
const SPREAD_TRIES = 3;
/** Nothing marks the end of a transmission. */
const GUARD_MS = 10;
/** A byte is four symbols of 2.56 ms, counting its Hamming code. */
const MS_PER_BYTE_AND_CHIP = 10.24;
/** The header and the two checksums. */
const OVERHEAD_BYTES = 9;

function profile({ frameBytes, spread, preambleMs }: Settings, baud: number): ModemProfile {
  const airtimeMs = (bytes: number): number => preambleMs + (bytes + OVERHEAD_BYTES) * MS_PER_BYTE_AND_CHIP * spread;
  // On the line, a packet has 10 bytes around its payload, and a reception 16.
  return {
    frameBytes,
    framesPerPacket: 1,
    airtimeMs: ([bytes]) => airtimeMs(bytes),
    busyMs: ([bytes]) => serialMs(10 + bytes + 10, baud) + airtimeMs(bytes) + GUARD_MS,
    latencyMs: ([bytes]) => serialMs(10 + 2 * bytes + 16, baud) + airtimeMs(bytes),
  };
}

class Ahoi implements Protocol<Message> {
  readonly parser: ParserFactory<Message> = createParser;
  /** `missed` is the latest packet that got no serial ACK in time. */
  readonly state: { sequence: number; soundEndsAtMs: number; missed: { sequence: number; airtimeMs: number } | null } =
    {
      sequence: 0,
      soundEndsAtMs: 0,
      missed: null,
    };

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly profile: ModemProfile,
  ) {}

  hear(message: Message): void {
    const { context, state } = this;
    // The modem passes up packets for others, and the empty ones that ask for a range.
    if (message.type === "frame" && message.bytes.length > 0 && [BROADCAST, context.id].includes(message.to)) {
      context.emit({
        type: "frame",
        bytes: message.bytes,
        from: message.from,
        signal: signalOf({ quality: message.rssi }),
      });
    }
    if (message.type === "accepted" && message.sequence === state.missed?.sequence) {
      this.sounds(state.missed.airtimeMs);
      state.missed = null;
    }
  }

  *setUp(): Dialogue<Message, ModemInfo> {
    const { id } = this.context;
    const firmware = (yield* this.command(TYPE.version, [], true))?.text;
    // The id is kept in non-volatile memory.
    if ((yield* this.command(TYPE.address, [], true))?.address !== id) {
      if ((yield* this.command(TYPE.address, [id], true)) === null) {
        throw new ModemDown(`the modem rejects id ${id}; set it with the makers' shell`);
      }
    }
    yield* this.keepSpread();
    const supplyVolts = (yield* this.command(TYPE.supply, [], false))?.supplyVolts;
    return {
      model: "ahoi",
      address: id,
      ...(firmware === undefined ? {} : { firmware }),
      ...(supplyVolts === undefined ? {} : { supplyVolts }),
    };
  }

  *check(): Dialogue<Message, boolean> {
    const address = (yield* this.command(TYPE.address, [], true))?.address;
    yield* this.keepSpread();
    return address === undefined || address === this.context.id;
  }

  *send([frame]: readonly Uint8Array[]): Dialogue<Message, Refusal> {
    const refusal = yield* this.submit(BROADCAST, 0, frame);
    if (refusal === null) yield* this.untilSilent();
    return refusal;
  }

  *ping(to: number): Dialogue<Message, number | null> {
    if (to === this.context.id || (yield* this.submit(to, ASK_FOR_RANGE, new Uint8Array(0))) !== null) return null;
    const reply = yield* next<Message>(
      (heard) => heard.type === "range" && heard.from === to && heard.to === this.context.id,
      this.context.patienceMs(this.settings.pingTimeoutMs),
    );
    return reply?.type === "range" ? reply.travelMs : null;
  }

  /** A reset is silent, and clears the spread. The tries allow for a late reply being taken for the wrong command's. */
  private *keepSpread(): Dialogue<Message, void> {
    const { spread } = this.settings;
    const spreadIn = (reply: Response | null): number | null => (reply?.bytes.length === 1 ? reply.bytes[0] : null);
    let found: number | null = null;
    for (let tries = 0; tries < SPREAD_TRIES; tries++) {
      found = spreadIn(yield* this.command(TYPE.spread, [], false));
      if (found === spread) return;
      const written = yield* this.command(TYPE.spread, [spread], false);
      // Firmware that does not tell its spread is believed if it takes the write.
      if (found === null && written !== null && (spreadIn(written) ?? spread) === spread) return;
      found = spreadIn(written) ?? found;
      // Silence is either a refusal or a modem that has gone; only the first answers this.
      if (written === null) yield* this.command(TYPE.address, [], true);
    }
    const has = found === null ? "" : `has spread ${found} and `;
    throw new ModemDown(`the modem ${has}does not take spread ${spread}; set spread to one that all modems take`);
  }

  private nextSequence(): number {
    this.state.sequence = (this.state.sequence + 1) % 256;
    if (this.state.missed?.sequence === this.state.sequence) this.state.missed = null;
    return this.state.sequence;
  }

  private sounds(airtimeMs: number): void {
    this.state.soundEndsAtMs = Math.max(this.state.soundEndsAtMs, this.context.clock.nowMs()) + airtimeMs + GUARD_MS;
  }

  /** The depth of the modem's queue is unknown, so one packet is in flight at a time. */
  private untilSilent(): Dialogue<Message, void> {
    return pause(this.state.soundEndsAtMs - this.context.clock.nowMs());
  }

  private *submit(to: number, status: number, payload: Uint8Array): Dialogue<Message, Refusal> {
    yield* this.untilSilent();
    // After a silent reset the modem would otherwise send what no other can decode.
    if (this.settings.spread !== USUAL_SPREAD) yield* this.keepSpread();
    const sequence = this.nextSequence();
    const bytes = [...payload];
    const packet = (): number[] => [
      this.context.id,
      to,
      this.settings.packetType,
      status,
      sequence,
      bytes.length,
      ...bytes,
    ];
    // One more byte spoils the length of a packet that the modem might find inside this one.
    while (bytes.length < MAX_PAYLOAD_BYTES && hidesPacket(packet())) bytes.push(0);
    const airtimeMs = this.profile.airtimeMs([bytes.length]);
    this.context.write(wrap(packet()));
    const reply = yield* next<Message>(
      (heard) => heard.type === "rejected" || (heard.type === "accepted" && heard.sequence === sequence),
      this.context.patienceMs(REPLY_MS),
    );
    if (reply === null) {
      this.state.missed = { sequence, airtimeMs };
      this.context.late();
      this.context.write(ABORT);
    }
    if (reply?.type !== "accepted") return reply === null ? NO_REPLY : "the modem rejected the packet";
    this.sounds(airtimeMs);
    return null;
  }

  /** An empty payload reads a setting. Null if the modem rejects the command, or ignores one that is not `needed`. */
  private *command(type: number, payload: number[], needed: boolean): Dialogue<Message, Response | null> {
    const sequence = this.nextSequence();
    const packet = wrap([0, BROADCAST, type, 0, sequence, payload.length, ...payload]);
    // No source says whether a response bears its command's type or that of the serial ACK.
    const answers = (heard: Message): boolean =>
      heard.type === "rejected" || heard.type === "accepted" || (heard.type === "response" && heard.command === type);
    const reply = yield* ask(this.context, packet, answers, REPLY_MS, needed ? INSIST_MS / REPLY_MS : 2);
    if (reply === null && needed) throw new NoAnswer("one that is asleep or in its bootloader needs a power cycle");
    return reply?.type === "accepted" || reply?.type === "response" ? readResponse(type, reply.bytes) : null;
  }
}

export const driver: ModemDriver<Settings> = {
  name: "ahoi",
  title: "TU Hamburg ahoi",
  baud: 115_200,
  stopBits: 1,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem => {
    const timing = profile(chosen, baud);
    return new ModemRunner(context, timing, (inner) => new Ahoi(inner, chosen, timing));
  },
};
