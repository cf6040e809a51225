import { z } from "zod";
import {
  ask,
  type Dialogue,
  insist,
  ModemDown,
  NO_REPLY,
  next,
  type Protocol,
  type ProtocolContext,
  pause,
  type Refusal,
} from "../core/dialogue.js";
import { type ParserFactory, textOf } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { signalOf } from "../core/signal.js";
import { foldAddress, serialMs } from "../core/timing.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile, UsblFix } from "../modem.js";
import { CID, writeCommand } from "./framing.js";
import { createParser, type SeatracMessage as Message, RECORD } from "./parser.js";

const settings = z.strictObject({
  overheadMs: z.number().min(0).max(5000).default(400).describe("The airtime of a packet, less its 80 ms a byte"),
  rangeTimeoutM: z
    .int()
    .min(100)
    .max(3000)
    .nullable()
    .default(null)
    .describe("The longest range that a ping waits for. Null keeps the beacon's"),
  usbl: z.boolean().default(false).describe("Add a USBL signal to each packet, so that an X150 measures its bearing"),
  usblMs: z.number().min(0).max(5000).default(100).describe("The airtime of the USBL signal"),
});
type Settings = z.output<typeof settings>;

const HIGHEST_ADDRESS = 15;
const BROADCAST = 0;
const ONE_WAY = 0x00;
const ONE_WAY_WITH_USBL = 0x01;
const REQUEST = 0x02;
const ENVIRONMENT_FIELDS = 0x01;
const TRANSMITTING = 0x3c;
const REPLY_MS = 1000;
/** Some firmware neither answers a ping nor reports its failure. This covers 3000 m and the longest turnaround. */
const PING_MS = 8000;
const POLL_MS = 50;
const MAX_POLLS = 100;
const BLOCK_ALL = 3;
const BLOCKED = "transmission is blocked in the beacon's settings";

type State = {
  address: number | null;
  /** The firmware tells what its transceiver is doing. */
  pollable: boolean;
  /** The beacon has an array. Others may report angles too, which mean nothing. */
  measuresAngles: boolean;
  /** A blocked beacon answers every command as usual, and makes no sound. */
  blocked: boolean;
};

function fixOf({ azimuthDeg, elevationDeg, rangeM, eastM, northM }: Message & { type: "frame" }): UsblFix | null {
  if (azimuthDeg === undefined || elevationDeg === undefined) return null;
  return { azimuthDeg, elevationDeg, ...(eastM === undefined ? {} : { rangeM, eastM, northM }) };
}

function profile({ overheadMs, usbl, usblMs }: Settings, baud: number): ModemProfile {
  const airtimeMs = (bytes: number): number => overheadMs + (usbl ? usblMs : 0) + 80 * bytes;
  // The counts are characters: 15 around the data of a command, 13 in its reply, 20 for a poll, 47 around a reception.
  const untilSilenceMs = (bytes: number): number => serialMs(15 + 2 * bytes, baud, 2) + airtimeMs(bytes);
  return {
    // Firmware 1.2 takes 31 bytes, but 2.2 only 30.
    frameBytes: 30,
    framesPerPacket: 1,
    airtimeMs: ([bytes]) => airtimeMs(bytes),
    busyMs: ([bytes]) => untilSilenceMs(bytes) + serialMs(13 + 20, baud, 2),
    latencyMs: ([bytes]) => untilSilenceMs(bytes) + serialMs(47 + 2 * bytes, baud, 2),
  };
}

const isResultOf =
  (cid: number) =>
  (heard: Message): boolean =>
    heard.type === "result" && heard.cid === cid;

class Seatrac implements Protocol<Message> {
  readonly parser: ParserFactory<Message> = createParser;
  readonly state: State = { address: null, pollable: false, measuresAngles: false, blocked: false };

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly profile: ModemProfile,
  ) {}

  hear(message: Message): void {
    // Newer firmware also reports packets for other beacons.
    if (message.type === "frame" && (message.to === BROADCAST || message.to === this.state.address)) {
      const signal = signalOf({ levelDb: message.rssiDb, fix: this.state.measuresAngles ? fixOf(message) : null });
      this.context.emit({ type: "frame", bytes: message.bytes, from: message.from, signal });
    }
  }

  /** The wording of the boot banner is unknown, but nothing else that a beacon prints has words in it. */
  overlook(bytes: Uint8Array): void {
    const text = textOf(bytes);
    if (/^[ -#%-~\t]{8,}\r?\n$/.test(text) && /[a-z]{3} +[a-z]{3}/i.test(text)) this.context.restart();
  }

  *setUp(): Dialogue<Message, ModemInfo> {
    const { context, state } = this;
    const info = yield* insist<Message>(context, writeCommand(CID.info), ({ type }) => type === "info", REPLY_MS);
    state.measuresAngles = info.type === "info" && info.model === "X150";
    state.address = yield* this.adjustRecord();
    state.pollable =
      (yield* ask(context, writeCommand(CID.transceiver), isResultOf(CID.transceiver), REPLY_MS, 3)) !== null;
    const hasSupply = (heard: Message): boolean => heard.type === "status" && heard.supplyVolts !== undefined;
    const status = yield* ask(context, writeCommand(CID.status, [ENVIRONMENT_FIELDS]), hasSupply, REPLY_MS, 2);
    return {
      ...(info.type === "info" ? { model: `SeaTrac ${info.model}`, firmware: info.firmware } : {}),
      ...(state.address === null ? {} : { address: state.address }),
      ...(status?.type === "status" ? { supplyVolts: status.supplyVolts } : {}),
    };
  }

  *check(): Dialogue<Message, boolean> {
    return ((yield* this.readRecord()).address ?? null) === this.state.address;
  }

  *send([frame]: readonly Uint8Array[]): Dialogue<Message, Refusal> {
    if (this.state.blocked) return BLOCKED;
    const kind = this.settings.usbl ? ONE_WAY_WITH_USBL : ONE_WAY;
    const refusal = yield* this.command(CID.send, [BROADCAST, kind, frame.length, ...frame]);
    if (refusal !== null) return refusal;
    // Nothing marks the end of a one-way packet, and its overhead is not published: wait, then make sure.
    yield* pause(this.profile.airtimeMs([frame.length]));
    for (let poll = 0; this.state.pollable && poll < MAX_POLLS; poll++) {
      const reply = yield* ask(this.context, writeCommand(CID.transceiver), isResultOf(CID.transceiver), REPLY_MS, 1);
      if (reply?.type !== "result" || reply.status !== TRANSMITTING) break;
      yield* pause(POLL_MS);
    }
    return null;
  }

  *ping(to: number): Dialogue<Message, number | null> {
    const target = foldAddress(to, HIGHEST_ADDRESS);
    if (target === this.state.address || (yield* this.command(CID.ping, [target, REQUEST])) !== null) return null;
    const reply = yield* next<Message>(
      (heard) => (heard.type === "range" && heard.from === target) || isResultOf(CID.pingError)(heard),
      this.context.patienceMs(PING_MS),
    );
    return reply?.type === "range" && reply.travelMs !== undefined ? Math.max(0, reply.travelMs) : null;
  }

  private *command(cid: number, payload: number[]): Dialogue<Message, Refusal> {
    this.context.write(writeCommand(cid, payload));
    const reply = yield* next(isResultOf(cid), this.context.patienceMs(REPLY_MS));
    if (reply === null) this.context.late();
    if (reply?.type !== "result") return NO_REPLY;
    return reply.status === 0 ? null : `the beacon answered "${reply.meaning}"`;
  }

  private *readRecord(): Dialogue<Message, Message & { type: "settings" }> {
    const command = writeCommand(CID.getSettings);
    const reply = yield* insist<Message>(this.context, command, ({ type }) => type === "settings", REPLY_MS);
    const record = reply as Message & { type: "settings" };
    // Someone chose the block, perhaps because the beacon is out of the water, so it is reported and left alone.
    this.state.blocked = record.transmitBlock === BLOCK_ALL;
    const effect = this.state.blocked ? BLOCKED : "the beacon does not answer pings, as its settings block responses";
    this.context.warn(
      "blocked",
      record.transmitBlock ? `${effect}; clear the transmit block with the maker's tool` : null,
    );
    return record;
  }

  /**
   * The record holds the unit's calibration. So it is read, changed in place and written back, only if it has the known
   * layout and something differs, and it is never saved: a power cycle undoes the change. Returns the beacon's id.
   */
  private *adjustRecord(): Dialogue<Message, number | null> {
    const { bytes, address } = yield* this.readRecord();
    if (address === undefined) return null;
    const wanted = Buffer.from(bytes);
    wanted[RECORD.address] = foldAddress(this.context.id, HIGHEST_ADDRESS);
    if (this.settings.rangeTimeoutM !== null) wanted.writeUInt16LE(this.settings.rangeTimeoutM, RECORD.rangeTimeoutM);
    if (!wanted.equals(bytes)) {
      const reply = yield* insist(
        this.context,
        writeCommand(CID.setSettings, wanted),
        isResultOf(CID.setSettings),
        REPLY_MS,
      );
      if (reply.type === "result" && reply.status !== 0) {
        throw new ModemDown(`the beacon answered "${reply.meaning}" to its new id; set the id with the maker's tool`);
      }
    }
    // A stream of up to 25 status frames a second would fill the session log.
    if (bytes[RECORD.statusMode] !== 0) {
      const off = writeCommand(CID.setStatus, [bytes[RECORD.statusMode + 1], 0]);
      yield* ask(this.context, off, isResultOf(CID.setStatus), REPLY_MS, 2);
    }
    return wanted[RECORD.address];
  }
}

export const driver: ModemDriver<Settings> = {
  name: "seatrac",
  title: "Blueprint Subsea SeaTrac",
  baud: 115_200,
  stopBits: 2,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem => {
    const timing = profile(chosen, baud);
    return new ModemRunner(context, timing, (inner) => new Seatrac(inner, chosen, timing));
  },
};
