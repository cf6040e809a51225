import type { Parser, ParserSink } from "./parser.js";
import { matchAt, type Scan, Scanner } from "./scanner.js";

export type JsonObject = Record<string, unknown>;

export interface JsonFormat<Message> {
  /** A sticky pattern for what may stand ahead of an object at the start of a line. It also matches every start of that. */
  label: RegExp;
  /** Null if the object is no message of this protocol. */
  read(object: JsonObject, label: string): Message | null;
  /** Finds a message that is not JSON. */
  scanText?(text: string, at: number): Scan<Message>;
}

/** Far more than a frame of 256 bytes takes in any encoding. A longer object is skipped as noise. */
const MAX_OBJECT_BYTES = 8000;
const OPENING = /\{ {0,8}(?:"|$)/y;
const COLOUR = /\p{Cc}\[\d{1,2}m/uy;
const PART_OF_COLOUR = /(?:\[\d{0,2})?$/y;
const MAX_TEXT_CHARACTERS = 200;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function numberOrNull(value: unknown): number | null {
  return typeof value === "number" && Number.isFinite(value) ? value : null;
}

/** The modem's words, cut to a length that suits a status line. */
export function textOrNull(value: unknown): string | null {
  return typeof value === "string" ? value.slice(0, MAX_TEXT_CHARACTERS).replace(/[\p{Cc}\p{Cs}]/gu, " ") : null;
}

/** A list of byte values, signed or not; null if it is anything else. */
export function byteList(value: unknown): Uint8Array | null {
  const isByte = (each: unknown): boolean => Number.isInteger(each) && Number(each) >= -128 && Number(each) <= 255;
  return Array.isArray(value) && value.every(isByte) ? Uint8Array.from(value) : null;
}

export function jsonLine(object: JsonObject): Uint8Array {
  return new Uint8Array(Buffer.from(`${JSON.stringify(object)}\n`));
}

/** Where the object that opens at `start` ends. No object goes on past the end of its line. */
function objectEnd(text: string, start: number): number | "more" | null {
  let depth = 0;
  let quoted = false;
  let escaped = false;
  for (let at = start; at < start + MAX_OBJECT_BYTES; at++) {
    const character = text[at];
    if (character === undefined) return "more";
    if (character === "\r" || character === "\n") return null;
    if (escaped) escaped = false;
    else if (character === '"') quoted = !quoted;
    else if (quoted) escaped = character === "\\";
    else if (character === "{") depth++;
    else if (character === "}" && --depth === 0) return at + 1;
  }
  return null;
}

function parse(text: string): JsonObject | null {
  try {
    return JSON.parse(Buffer.from(text, "latin1").toString());
  } catch {
    return null;
  }
}

/** A message of null is one of the things that lie between messages: a line end, a blank or a terminal's colour. */
function scan<Message>(format: JsonFormat<Message>, text: string, at: number, before: string): Scan<Message | null> {
  if (text[at] === "\r" || text[at] === "\n" || (text[at] === " " && before === ""))
    return { message: null, end: at + 1 };
  if (text[at] === "\x1b") {
    const colour = matchAt(COLOUR, text, at);
    if (colour) return { message: null, end: at + colour[0].length };
    return matchAt(PART_OF_COLOUR, text, at + 1) ? "more" : null;
  }
  const other = format.scanText?.(text, at) ?? null;
  if (other !== null) return other;
  const label = before === "" ? (matchAt(format.label, text, at)?.[0] ?? "") : "";
  const start = at + label.length;
  if (start === text.length) return "more";
  // What follows a colon is the inner part of an object that has lost its start.
  if (before === ":" || matchAt(OPENING, text, start) === null) return null;
  const end = objectEnd(text, start);
  if (typeof end !== "number") return end;
  const object = parse(text.slice(start, end));
  const message = object && format.read(object, label);
  return message && { message, end };
}

/** A parser for protocols of JSON objects. It finds them by their braces, so noise on a line does not hide one. */
export function jsonParser<Message>(format: JsonFormat<Message>, sink: ParserSink<Message>): Parser {
  return new Scanner<Message | null>((text, at, before) => scan(format, text, at, before), {
    message(message: Message | null): void {
      if (message !== null) sink.message(message);
    },
    noise: (bytes: Uint8Array): void => sink.noise(bytes),
  });
}
