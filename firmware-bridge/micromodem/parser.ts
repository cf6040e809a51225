import { LineParser } from "../core/lines.js";
import { decimal, decimals, fromHex, type Parser, type ParserSink } from "../core/parser.js";
import { readSentence, type Sentence } from "./nmea.js";

type Numbers<Name extends string> = Record<Name, number | null>;
type Addressed<Name extends string = never> = Numbers<"from" | "to" | Name>;

export type MicromodemMessage =
  /** `sentence` is CARXD for one frame of a legacy packet, and CARDP or CARFP for a whole FDP packet. */
  | ({ type: "frame"; bytes: Uint8Array; sentence: string; frame?: number | null; rate?: number | null } & Addressed)
  | ({ type: "damaged" } & Addressed)
  | { type: "setting"; name: string; value: string }
  | { type: "revision"; time: string; ident: string; version: string }
  | ({ type: "cycle" } & Addressed<"rate" | "frames">)
  | ({ type: "data-request" } & Addressed<"maxBytes" | "frame">)
  | ({ type: "data-taken" } & Addressed<"length">)
  | ({ type: "packet-taken" } & Numbers<"error">)
  | ({ type: "transmit-start" | "transmit-end" } & Numbers<"length">)
  | { type: "receive-start" }
  | ({ type: "ack" } & Addressed<"frame">)
  | ({ type: "ping-sent" | "pinged" } & Addressed)
  | ({ type: "range" } & Addressed<"travelMs">)
  | ({ type: "receive-statistics"; time: string; version: number | null } & Addressed<
      Exclude<(typeof RECEIVE_FIELDS)[number], ""> | "result"
    >)
  | ({ type: "transmit-statistics"; time: string; version: number | null } & Addressed<
      Exclude<(typeof TRANSMIT_FIELDS)[number], "">
    >)
  | { type: "clock"; time: string; sentence: string }
  | { type: "error" | "notice"; text: string }
  /** From a host, as found in a log. */
  | ({ type: "command" } & Sentence)
  | ({ type: "other" } & Sentence);

/** An FDP packet of 2048 bytes, in hex and cut into frames. */
const MAX_LINE_BYTES = 5000;
const SHAPE = /\$[A-Z]{5}[ -#%-)+-~]*(?:\*(?:[\dA-Fa-f]{8}|[\dA-Fa-f]{2}))?/g;

// biome-ignore format: these follow the order of the fields, a group to a line
const RECEIVE_FIELDS = [
  "", "peak", "power", "ratio", "soundLevel", "gain", "", "", "", "",
  "rate", "from", "to", "pskError", "packetType", "frames", "badFrames",
  "signalStrength", "snrInDb", "snrOutDb", "symbolSnrDb", "equaliserErrorDb", "quality", "doppler", "noise",
  "carrierHz", "bandwidthHz",
] as const;

// biome-ignore format: as above
const TRANSMIT_FIELDS = [
  "", "result", "", "bandwidthHz", "carrierHz",
  "rate", "from", "to", "", "framesExpected", "framesSent", "packetType", "length",
] as const;

/** The old layout starts with the result, which is below 6; later ones start with their version. */
function receiveStatistics(fields: string[]): MicromodemMessage {
  const version = (decimal(fields[0]) ?? 0) >= 6 ? decimal(fields[0]) : null;
  const [result, time = "", ...rest] = fields.slice(version === null ? 0 : 1);
  // After a time-out the other fields are left over from an earlier packet.
  const measured = decimals(decimal(result) === 2 ? [] : rest, RECEIVE_FIELDS);
  return { type: "receive-statistics", version, result: decimal(result), time, ...measured };
}

/** The old layout starts with the date. */
function transmitStatistics(fields: string[]): MicromodemMessage {
  const version = /^\d{8}$/.test(fields[0]) ? null : decimal(fields[0]);
  const [date = "", time = "", ...rest] = fields.slice(version === null ? 0 : 1);
  return { type: "transmit-statistics", version, time: date + time, ...decimals(rest, TRANSMIT_FIELDS) };
}

/** A field with a `;` holds triples `crcOk;length;hex`. The payload is all of them, but for the header of a CARFP. */
function flexiblePacket(sentence: string, head: string[], runs: string[]): MicromodemMessage | null {
  const { from, to, rate } = decimals(head, ["from", "to", "rate"]);
  const frames: string[] = [];
  for (const run of runs.filter((field) => field.includes(";"))) {
    const parts = run.split(";");
    for (let at = 0; at < parts.length && parts[at] !== ""; at += 3) {
      if (parts[at] !== "1") return { type: "damaged", from, to };
      const data = parts[at + 2] ?? "";
      if (data.length / 2 !== decimal(parts[at + 1])) return null;
      frames.push(data);
    }
  }
  const bytes = fromHex(frames.slice(sentence === "CARFP" ? 1 : 0).join(""));
  return bytes && { type: "frame", bytes, from, to, rate, sentence };
}

function legacyFrame(fields: string[]): MicromodemMessage | null {
  const bytes = fields.length < 5 ? null : fromHex(fields[4]);
  return bytes && { type: "frame", bytes, ...decimals(fields, ["from", "to", "", "frame"]), sentence: "CARXD" };
}

function range(fields: string[]): MicromodemMessage {
  const { from, to, seconds } = decimals(fields, ["from", "to", "seconds"]);
  return { type: "range", from, to, travelMs: seconds === null ? null : Math.round(seconds * 1e6) / 1000 };
}

function clock(sentence: string, time: string | undefined): MicromodemMessage {
  return { type: "clock", time: time ?? "", sentence };
}

const READERS: Record<string, (fields: string[]) => MicromodemMessage | null> = {
  CACFG: ([name = "", value = ""]) => ({ type: "setting", name, value }),
  CAREV: ([time = "", ident = "", version = ""]) => ({ type: "revision", time, ident, version }),
  CACYC: (fields) => ({ type: "cycle", ...decimals(fields, ["", "from", "to", "rate", "", "frames"]) }),
  CADRQ: (fields) => ({ type: "data-request", ...decimals(fields, ["", "from", "to", "", "maxBytes", "frame"]) }),
  CATXD: (fields) => ({ type: "data-taken", ...decimals(fields, ["from", "to", "", "length"]) }),
  CATDP: (fields) => ({ type: "packet-taken", ...decimals(fields, ["error"]) }),
  CATXP: (fields) => ({ type: "transmit-start", ...decimals(fields, ["length"]) }),
  CATXF: (fields) => ({ type: "transmit-end", ...decimals(fields, ["length"]) }),
  CARXP: () => ({ type: "receive-start" }),
  CARXD: legacyFrame,
  CARDP: (fields) => flexiblePacket("CARDP", fields, fields.slice(5)),
  CARFP: (fields) => flexiblePacket("CARFP", fields.slice(2), fields.slice(8)),
  CAACK: (fields) => ({ type: "ack", ...decimals(fields, ["from", "to", "frame"]) }),
  CAMPC: (fields) => ({ type: "ping-sent", ...decimals(fields, ["from", "to"]) }),
  CAMPA: (fields) => ({ type: "pinged", ...decimals(fields, ["from", "to"]) }),
  CAMPR: range,
  CACMD: (fields) => (fields[0] === "PNG" ? { type: "ping-sent", ...decimals(fields, ["", "from", "to"]) } : null),
  // Firmware differs on whether the time or the keyword comes first.
  CACMA: (fields) => (fields.includes("PNG") ? { type: "pinged", ...decimals(fields, ["", "", "from", "to"]) } : null),
  CACMR: (fields) => (fields.includes("PNR") ? range(fields.slice(2)) : null),
  CACST: receiveStatistics,
  CAXST: transmitStatistics,
  CATMS: (fields) => clock("CATMS", fields[1]),
  CATMG: (fields) => clock("CATMG", fields[0]),
  CATMQ: (fields) => clock("CATMQ", fields[0]),
  CAERR: (fields) => ({ type: "error", text: fields.slice(/^\d{6}$/.test(fields[0]) ? 1 : 0).join(",") }),
  CAMSG: (fields) => ({ type: "notice", text: fields.join(",") }),
};

function read(line: string): MicromodemMessage | null {
  const sentence = readSentence(line);
  if (sentence === null) return null;
  if (sentence.name.startsWith("CC")) return { type: "command", ...sentence };
  return READERS[sentence.name]?.(sentence.fields) ?? { type: "other", ...sentence };
}

/** Frames of seahop lie this far apart in an FDP payload. */
export const FDP_FRAME_BYTES = 256;

export function framesIn(payload: Uint8Array): Uint8Array[] {
  const count = Math.ceil(payload.length / FDP_FRAME_BYTES);
  return Array.from({ length: count }, (_, at) => payload.slice(at * FDP_FRAME_BYTES, (at + 1) * FDP_FRAME_BYTES));
}

export function createParser(sink: ParserSink<MicromodemMessage>): Parser {
  return new LineParser({ shape: SHAPE, maxBytes: MAX_LINE_BYTES, read }, sink);
}
