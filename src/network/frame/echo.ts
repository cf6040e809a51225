import { decodeFrame } from "./decode.js";
import { encodeFrame } from "./encode.js";

/** A bench test's frame. An agent without a fleet key answers a request with a reply of the same size and serial. */
export interface Echo {
  from: number;
  to: number;
  reply: boolean;
  /** 0 to 255. */
  serial: number;
  /** The size of the whole frame, `MIN_ECHO_BYTES` or more. */
  bytes: number;
}

export const MIN_ECHO_BYTES = 6;

export function encodeEcho({ from, to, reply, serial, bytes }: Echo): Uint8Array {
  const filler = bytes - MIN_ECHO_BYTES;
  return encodeFrame({
    sender: from,
    counter: 0,
    following: 0,
    records: [{ type: "echo", to, reply, serial, filler }],
  });
}

export function decodeEcho(bytes: Uint8Array): Echo | null {
  const frame = decodeFrame(bytes);
  const record = frame?.records[0];
  if (frame === null || record?.type !== "echo") return null;
  return { from: frame.sender, to: record.to, reply: record.reply, serial: record.serial, bytes: frame.bytes };
}
