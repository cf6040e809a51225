import { toBytes } from "../common/latin1.js";

export const CID = {
  alive: 0x01,
  info: 0x02,
  reboot: 0x03,
  status: 0x10,
  statusConfigSet: 0x12,
  settingsGet: 0x15,
  settingsSet: 0x16,
  settingsLoad: 0x17,
  settingsSave: 0x18,
  settingsReset: 0x19,
  fix: 0x39,
  transceiverStatus: 0x3a,
  pingSend: 0x40,
  pingRequest: 0x41,
  pingResponse: 0x42,
  pingError: 0x43,
  dataSend: 0x60,
  dataReceive: 0x61,
  dataError: 0x63,
  dataQueueSet: 0x64,
} as const;

export const STATUS = {
  ok: 0x00,
  failed: 0x01,
  parameterMissing: 0x04,
  parameterInvalid: 0x05,
  busy: 0x30,
  timeout: 0x34,
  responseDamaged: 0x35,
  wrongResponder: 0x36,
} as const;

/** CRC-16/ARC. Over a frame with its own CRC it is zero. */
function crc(bytes: Iterable<number>): number {
  let sum = 0;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? 0xa001 : 0);
  }
  return sum;
}

export function littleEndian(value: number, bytes: number): number[] {
  const whole = Math.floor(value);
  return Array.from({ length: bytes }, (_, at) => Math.floor(whole / 256 ** at) & 0xff);
}

export function formatFrame(body: readonly number[]): Uint8Array {
  const hex = Buffer.from([...body, ...littleEndian(crc(body), 2)]).toString("hex");
  return toBytes(`$${hex.toUpperCase()}\r\n`);
}

/** The CID and payload of what followed a `#`, or null if it is damaged. */
export function parseCommand(line: string): number[] | null {
  if (!/^(?:[0-9a-f]{2}){3,}$/i.test(line)) return null;
  const bytes = Buffer.from(line, "hex");
  return crc(bytes) === 0 ? [...bytes.subarray(0, -2)] : null;
}
