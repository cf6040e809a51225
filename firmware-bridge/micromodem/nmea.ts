import { reflectedCrc } from "../core/crc.js";
import { bytesOf } from "../core/parser.js";

export interface Sentence {
  /** Five letters, such as CARXD. */
  name: string;
  fields: string[];
}

function xor(body: string): number {
  let sum = 0;
  for (let at = 0; at < body.length; at++) sum ^= body.charCodeAt(at);
  return sum;
}

/** The eight-digit check that WHOI's own library accepts from a modem. */
function longCheck(body: string): number {
  return ~reflectedCrc(bytesOf(body), 0xd663b05d, 0xffffffff) >>> 0;
}

export function writeSentence(name: string, ...fields: (string | number)[]): Uint8Array {
  const body = [name, ...fields].join(",");
  return bytesOf(`$${body}*${xor(body).toString(16).toUpperCase().padStart(2, "0")}\r\n`);
}

/** Only a host may leave the checksum out; from a modem, such a line has been cut. */
export function readSentence(line: string): Sentence | null {
  const match = /^\$([A-Z]{5}(?:,[ -)+-~]*)?)(?:\*([\dA-Fa-f]{2}|[\dA-Fa-f]{8}))?$/.exec(line);
  if (match === null) return null;
  const [, body, check] = match;
  const sound =
    check === undefined
      ? body.startsWith("CC")
      : Number.parseInt(check, 16) === (check.length === 2 ? xor(body) : longCheck(body));
  const [name, ...fields] = body.split(",");
  return sound ? { name, fields } : null;
}
