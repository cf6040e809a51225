import { type Parser, type ParserSink, textOf } from "../core/parser.js";
import { type Scan, Scanner } from "../core/scanner.js";
import { DLE, ETX, FOOTER_BYTES, HEADER_BYTES, STX, TYPE } from "./framing.js";

/** Only packets from the water have these. */
interface Footer {
  power?: number;
  rssi?: number;
  bitErrors?: number;
  gainMean?: number;
  gainLeast?: number;
  gainMost?: number;
}

type Heard = { from: number; to: number; sequence: number } & Footer;

export type AhoiMessage =
  | ({ type: "frame"; bytes: Uint8Array; packetType: number; status: number } & Heard)
  | ({ type: "ack" } & Heard)
  | ({ type: "range"; travelMs: number } & Heard)
  /** The serial ACK. Some firmware may answer commands with it, so it can have a payload. */
  | { type: "accepted"; sequence: number; bytes: Uint8Array }
  | { type: "rejected"; sequence: number }
  | { type: "response"; command: number; bytes: Uint8Array; text?: string; address?: number; supplyVolts?: number };

const RANGING_ACK_BYTES = 16;

/** What the payload of the answer to `command` means. */
export function readResponse(command: number, bytes: Uint8Array): AhoiMessage & { type: "response" } {
  const response = { type: "response", command, bytes } as const;
  if (command === TYPE.address && bytes.length === 1) return { ...response, address: bytes[0] };
  if (command === TYPE.supply && bytes.length === 2)
    return { ...response, supplyVolts: (bytes[0] * 256 + bytes[1]) / 1000 };
  const text = textOf(bytes).replace(/\0+$/, "");
  return command === TYPE.version && /^[ -~]+$/.test(text) ? { ...response, text } : response;
}

/** The line has no checksum, so the length byte is the only check. */
function readPacket(packet: number[]): AhoiMessage | null {
  const [from, to, packetType, status, sequence, length] = packet;
  const footer = packet.slice(HEADER_BYTES + length);
  const footerBytes = packet.length - HEADER_BYTES - length;
  if (footerBytes !== 0 && footerBytes !== FOOTER_BYTES) return null;
  const bytes = Uint8Array.from(packet.slice(HEADER_BYTES, HEADER_BYTES + length));
  if (packetType === TYPE.serialAck) return { type: "accepted", sequence, bytes };
  if (packetType === TYPE.serialNack) return { type: "rejected", sequence };
  if (packetType > TYPE.acousticAck) return readResponse(packetType, bytes);
  const [power, rssi, bitErrors, gainMean, gainLeast, gainMost] = footer;
  const measured = footerBytes === 0 ? {} : { power, rssi, bitErrors, gainMean, gainLeast, gainMost };
  const heard: Heard = { from, to, sequence, ...measured };
  if (packetType !== TYPE.acousticAck) return { type: "frame", bytes, ...heard, packetType, status };
  if (length !== RANGING_ACK_BYTES) return { type: "ack", ...heard };
  return { type: "range", travelMs: Buffer.from(bytes).readUInt32BE(0) / 1000, ...heard };
}

function scan(text: string, start: number): Scan<AhoiMessage> {
  if (text.charCodeAt(start) !== DLE) return null;
  if (start + 1 < text.length && text.charCodeAt(start + 1) !== STX) return null;
  const packet: number[] = [];
  for (let at = start + 2; at < text.length; at++) {
    const byte = text.charCodeAt(at);
    if (byte === DLE) {
      if (++at === text.length) break;
      if (text.charCodeAt(at) === ETX) {
        const message = readPacket(packet);
        return message && { message, end: at + 1 };
      }
      if (text.charCodeAt(at) !== DLE) return null;
    }
    if (packet.push(byte) > HEADER_BYTES + (packet[HEADER_BYTES - 1] ?? 0) + FOOTER_BYTES) return null;
  }
  return "more";
}

export const binary = true;

export function createParser(sink: ParserSink<AhoiMessage>): Parser {
  return new Scanner(scan, sink);
}
