import { LineParser } from "../core/lines.js";
import type { Parser, ParserOptions, ParserSink } from "../core/parser.js";
import { CID, readFrame } from "./framing.js";

/** What a beacon measured of one arrival. Range, angles and position are there only if it has them. */
interface Fix {
  from: number;
  to: number;
  messageType: number;
  yawDeg: number;
  pitchDeg: number;
  rollDeg: number;
  depthM: number;
  soundSpeedMps: number;
  rssiDb: number;
  travelMs?: number;
  rangeM?: number;
  azimuthDeg?: number;
  elevationDeg?: number;
  fitError?: number;
  eastM?: number;
  northM?: number;
  remoteDepthM?: number;
}

export type SeatracMessage =
  | ({ type: "frame"; bytes: Uint8Array; ack: boolean } & Fix)
  /** `ack` and `empty` are receptions without data. */
  | ({ type: "ack" | "empty" | "fix" | "pinged" | "range" } & Fix)
  | { type: "info"; model: string; firmware: string; serialNumber: number; uptimeS: number }
  | { type: "alive"; uptimeS: number }
  | { type: "status"; uptimeMs: number; supplyVolts?: number; temperatureC?: number; depthM?: number }
  /** The fields are named only if the record has the known layout. `transmitBlock` 1 stops responses, and 3 all sound. */
  | {
      type: "settings";
      bytes: Uint8Array;
      address?: number;
      rangeTimeoutM?: number;
      turnaroundMs?: number;
      transmitBlock?: number;
    }
  /** A verdict on the command `cid`, or the later failure of one. */
  | { type: "result"; cid: number; status: number; meaning: string; to?: number }
  /** From a host, as found in a log. */
  | { type: "command"; cid: number; bytes: Uint8Array }
  | { type: "other"; cid: number; bytes: Uint8Array };

export const RECORD = {
  bytes: 110,
  statusMode: 0,
  flags: 95,
  address: 96,
  rangeTimeoutM: 97,
  turnaroundMs: 99,
} as const;

/** Far more than the longest documented frame, the settings record. */
const MAX_LINE_BYTES = 1024;
const MODELS: Record<number, string> = { 795: "X150", 843: "X110", 977: "X010" };
const RESULTS: readonly number[] = [0x03, 0x12, 0x16, 0x17, 0x18, 0x19, 0x3a, 0x40, 0x43, 0x60, 0x63, 0x64];

const MEANINGS: Record<number, string> = {
  0: "ok",
  1: "failed",
  3: "EEPROM error",
  4: "parameter missing",
  5: "parameter invalid",
  48: "busy",
  49: "for another beacon",
  50: "acoustic checksum error",
  51: "acoustic length error",
  52: "no response",
  53: "response damaged",
  54: "another beacon was heard",
  55: "payload not understood",
  58: "stopped",
  59: "idle",
  60: "transmitting",
  61: "awaiting a response",
  62: "receiving",
  63: "about to respond",
};

/** Its length depends on its flags, of which real beacons also set a reserved one. */
function readFix(data: Buffer): { fix: Fix; end: number } {
  const tenths = (at: number): number => data.readInt16LE(at) / 10;
  const [to, from, flags, messageType] = data;
  const attitude = { yawDeg: tenths(4), pitchDeg: tenths(6), rollDeg: tenths(8) };
  const water = { depthM: tenths(10), soundSpeedMps: tenths(12), rssiDb: tenths(14) };
  const fix: Fix = { from, to, messageType, ...attitude, ...water };
  let at = 16;
  if (flags & 1) {
    // The beacon gives the round trip, in units of 100 ns.
    fix.travelMs = data.readInt32LE(at + 4) / 20_000;
    fix.rangeM = data.readUInt16LE(at + 8) / 10;
    at += 10;
  }
  if (flags & 2) {
    at += 1 + 2 * data.readUInt8(at);
    fix.azimuthDeg = tenths(at);
    fix.elevationDeg = tenths(at + 2);
    fix.fitError = data.readInt16LE(at + 4) / 100;
    at += 6;
  }
  if (flags & 4) {
    fix.eastM = tenths(at);
    fix.northM = tenths(at + 2);
    fix.remoteDepthM = tenths(at + 4);
    at += 6;
  }
  return { fix, end: at };
}

function readReception(data: Buffer): SeatracMessage | null {
  const { fix, end } = readFix(data);
  const ack = data.readUInt8(end) !== 0;
  const length = data.readUInt8(end + 1);
  if (data.length < end + 2 + length) return null;
  if (length === 0) return { type: ack ? "ack" : "empty", ...fix };
  return { type: "frame", bytes: new Uint8Array(data.subarray(end + 2, end + 2 + length)), ...fix, ack };
}

function readInfo(data: Buffer): SeatracMessage {
  const part = data.readUInt16LE(5);
  return {
    type: "info",
    model: MODELS[part] ?? `part ${part}`,
    firmware: [data.readUInt8(30), data.readUInt8(31), data.readUInt16LE(32)].join("."),
    serialNumber: data.readUInt32LE(8),
    uptimeS: data.readUInt32LE(0),
  };
}

function readStatus(data: Buffer): SeatracMessage {
  const uptimeMs = Number(data.readBigUInt64LE(1));
  if (!(data[0] & 1)) return { type: "status", uptimeMs };
  const supplyVolts = data.readUInt16LE(9) / 1000;
  return {
    type: "status",
    uptimeMs,
    supplyVolts,
    temperatureC: data.readInt16LE(11) / 10,
    depthM: data.readInt32LE(17) / 10,
  };
}

function readSettings(data: Buffer): SeatracMessage {
  const bytes = new Uint8Array(data);
  if (data.length !== RECORD.bytes) return { type: "settings", bytes };
  const rangeTimeoutM = data.readUInt16LE(RECORD.rangeTimeoutM);
  const turnaroundMs = data.readUInt16LE(RECORD.turnaroundMs);
  const transmitBlock = (data[RECORD.flags] >> 3) & 3;
  return { type: "settings", address: data[RECORD.address], rangeTimeoutM, turnaroundMs, transmitBlock, bytes };
}

const READERS: Record<number, (data: Buffer) => SeatracMessage | null> = {
  [CID.alive]: (data) => ({ type: "alive", uptimeS: data.readUInt32LE(0) }),
  [CID.info]: readInfo,
  [CID.status]: readStatus,
  [CID.getSettings]: readSettings,
  [CID.fix]: (data) => ({ type: "fix", ...readFix(data).fix }),
  [CID.pinged]: (data) => ({ type: "pinged", ...readFix(data).fix }),
  [CID.pingAnswer]: (data) => ({ type: "range", ...readFix(data).fix }),
  [CID.receive]: readReception,
};

function read(line: string): SeatracMessage | null {
  const frame = readFrame(line);
  if (frame === null) return null;
  const cid = frame[0];
  const data = frame.subarray(1);
  if (line[0] === "#") return { type: "command", cid, bytes: new Uint8Array(data) };
  if (RESULTS.includes(cid) && data.length > 0) {
    const [status, to] = data;
    const meaning = MEANINGS[status] ?? `status ${status}`;
    return { type: "result", cid, status, meaning, ...(to === undefined ? {} : { to }) };
  }
  try {
    return cid in READERS ? READERS[cid](data) : { type: "other", cid, bytes: new Uint8Array(data) };
  } catch (error) {
    // The frame is shorter than its flags promise.
    if (error instanceof RangeError) return null;
    throw error;
  }
}

export function createParser(sink: ParserSink<SeatracMessage>, { log = false }: ParserOptions = {}): Parser {
  const shape = log ? /[$#][\da-f]+/gi : /\$[\da-f]+/gi;
  return new LineParser({ shape, maxBytes: MAX_LINE_BYTES, read }, sink);
}
