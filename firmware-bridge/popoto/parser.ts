import { byteList, type JsonObject, jsonParser, numberOrNull, textOrNull } from "../core/json-objects.js";
import type { Parser, ParserSink } from "../core/parser.js";
import type { Scan } from "../core/scanner.js";

interface Header {
  /** 0 is data, 129 a range request and 130 a status. */
  packetType: number;
  from: number;
  to: number;
  length: number;
  streaming: boolean;
  payloadMode: number;
}

export type PopotoMessage =
  | ({ type: "header" } & Header)
  /** The addresses are those of the header before it, or null if that was lost. */
  | { type: "frame"; bytes: Uint8Array; from: number | null; to: number | null }
  | { type: "damaged" }
  | { type: "signal"; snrDb: number | null; dopplerKnots: number | null }
  | { type: "range"; rangeM: number | null; travelMs: number }
  | { type: "alert" | "info"; text: string }
  | { type: "value"; name: string; value: number }
  /** The prompt of the shell on the modem's serial port. */
  | { type: "prompt" }
  /** From a host, as found in a log or echoed by the shell. */
  | { type: "command"; name: string }
  | { type: "other"; keys: string[] };

export const DATA_PACKET = 0;
/** The list of tags is not complete, so any word is one, and only the keys count. */
const TAG = /\w{0,32}:? ?/y;
const PROMPT = "Popoto->";

function scanPrompt(text: string, at: number): Scan<PopotoMessage> {
  if (text[at] !== PROMPT[0]) return null;
  const found = text.slice(at, at + PROMPT.length);
  if (found === PROMPT) return { message: { type: "prompt" }, end: at + PROMPT.length };
  return PROMPT.startsWith(found) ? "more" : null;
}

function readHeader(list: unknown): Header | null {
  const bytes = Array.isArray(list) ? byteList(list.slice(0, 6)) : null;
  if (bytes === null || bytes.length < 6) return null;
  const [packetType, from, to, , low, high] = bytes;
  const word = low + 256 * high;
  return { packetType, from, to, length: word & 0x3ff, streaming: (word & 0x400) !== 0, payloadMode: word >> 11 };
}

/** Only the header names the sender, so it is kept until its data comes. */
class Reader {
  private header: Header | null = null;

  read(object: JsonObject): PopotoMessage | null {
    // Some versions end a key with a blank.
    const entries = Object.entries(object).map(([key, value]): [string, unknown] => [key.trim(), value]);
    const fields = Object.fromEntries(entries);
    if ("Command" in fields || "Payload" in fields) {
      return { type: "command", name: textOrNull(fields.Command) ?? "TransmitJSON" };
    }
    if ("Header" in fields) {
      this.header = readHeader(fields.Header);
      return this.header && { type: "header", ...this.header };
    }
    if ("Data" in fields) return this.data(byteList(fields.Data));
    const alert = textOrNull(fields.Alert)?.trim();
    if (alert === "CRCError") return this.data(null);
    if (alert !== undefined) return { type: "alert", text: alert };
    const info = textOrNull(fields.Info);
    if (info !== null) return { type: "info", text: info.trim() };
    const roundTripMs = numberOrNull(fields["Roundtrip Delay"]);
    if (roundTripMs !== null) return { type: "range", rangeM: numberOrNull(fields.Range), travelMs: roundTripMs / 2 };
    if ("SNRdB" in fields || "DopplerVelocity" in fields) {
      return { type: "signal", snrDb: numberOrNull(fields.SNRdB), dopplerKnots: numberOrNull(fields.DopplerVelocity) };
    }
    const [name, first] = entries[0];
    const value = numberOrNull(first);
    return value === null ? { type: "other", keys: Object.keys(fields) } : { type: "value", name, value };
  }

  private data(bytes: Uint8Array | null): PopotoMessage {
    const header = this.header?.packetType === DATA_PACKET ? this.header : null;
    this.header = null;
    if (bytes === null || (header !== null && !header.streaming && bytes.length !== header.length))
      return { type: "damaged" };
    return { type: "frame", bytes, from: header?.from ?? null, to: header?.to ?? null };
  }
}

/** Reads the command socket, and also finds the objects in the output of the serial shell. */
export function createParser(sink: ParserSink<PopotoMessage>): Parser {
  const reader = new Reader();
  return jsonParser({ label: TAG, read: (object: JsonObject) => reader.read(object), scanText: scanPrompt }, sink);
}
