import { reflectedCrc } from "../core/crc.js";
import { bytesOf, fromHex, upperHex } from "../core/parser.js";

export const CID = {
  alive: 0x01,
  info: 0x02,
  reboot: 0x03,
  status: 0x10,
  setStatus: 0x12,
  getSettings: 0x15,
  setSettings: 0x16,
  fix: 0x39,
  transceiver: 0x3a,
  ping: 0x40,
  pinged: 0x41,
  pingAnswer: 0x42,
  pingError: 0x43,
  send: 0x60,
  receive: 0x61,
  sendError: 0x63,
} as const;

/** CRC-16/ARC. Over a frame with its own CRC, low byte first, it is zero. */
function crc(bytes: Uint8Array): number {
  return reflectedCrc(bytes, 0xa001, 0);
}

export function writeCommand(cid: number, payload: Iterable<number> = []): Uint8Array {
  const body = Uint8Array.of(cid, ...payload);
  const check = crc(body);
  return bytesOf(`#${upperHex(Uint8Array.of(...body, check & 0xff, check >> 8))}\r\n`);
}

/** The CID and payload of a line, or null if it is damaged. */
export function readFrame(line: string): Buffer | null {
  const bytes = fromHex(line.slice(1));
  // No frame has CID 0, and a run of zeros would pass the CRC.
  if (bytes === null || bytes.length < 3 || bytes[0] === 0 || crc(bytes) !== 0) return null;
  return Buffer.from(bytes.subarray(0, -2));
}
