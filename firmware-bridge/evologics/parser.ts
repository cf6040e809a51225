import type { Parser, ParserOptions, ParserSink } from "../core/parser.js";
import { endingAt, matchAt, type Scan, Scanner } from "../core/scanner.js";
import {
  type EvologicsBody,
  type EvologicsMessage,
  payloadEnd,
  RECEPTION,
  readAnswerLine,
  readKeywordLine,
  readReception,
} from "./messages.js";

export type { EvologicsMessage };

/** Burst data of 1024 bytes with its header, or a listing of the settings. */
const MAX_BODY_BYTES = 1200;

const WRAPPER = /\+\+\+(AT[!-*,-9;-~]{0,16}):(\d{1,4}):/y;
const PART_OF_WRAPPER = /(\+{1,3}|\+\+\+A|\+\+\+AT[!-*,-9;-~]{0,16}(:\d{0,4})?)$/y;
const LINE = /[ -~]{0,320}/y;

function readBody(body: string, command: string): EvologicsBody | null {
  const header = matchAt(RECEPTION, body, 0);
  if (header) return payloadEnd(header) === body.length ? readReception(body, header, body.length) : null;
  const known = readKeywordLine(body);
  // A wrapper inside means that this one was cut short, and its length reached the end of a later line by chance.
  if (known !== null || body.includes("+++AT") || /[^ -~\r\n]/.test(body)) return known;
  if (command !== "AT") return { type: "value", text: body.replace(/^\[\*\]/, "") };
  const [name, ...fields] = body.split(",");
  return /^[A-Z]+$/.test(name) && !/^RECV(IMS?|PBM)?$/.test(name) ? { type: "other", name, fields } : null;
}

function scanWrapped(text: string, at: number, log: boolean): Scan<EvologicsMessage> {
  const wrapper = matchAt(WRAPPER, text, at);
  if (wrapper === null) return matchAt(PART_OF_WRAPPER, text, at) ? "more" : null;
  const [whole, command, length] = wrapper;
  if (Number(length) > MAX_BODY_BYTES) return null;
  const end = at + whole.length + Number(length);
  // A body cut short shows as soon as the next wrapper starts, unless it has a payload, which may hold anything.
  const sofar = text.slice(at + whole.length, end);
  if (!/^RECV(IMS?|PBM)?,/.test(sofar) && sofar.includes("+++AT")) return null;
  if (text.length < end) return "more";
  const body = readBody(sofar, command);
  return endingAt(text, end, log, body && { ...body, escaped: true, ...(command === "AT" ? {} : { command }) });
}

function scan(text: string, at: number, before: string, log: boolean): Scan<EvologicsMessage> {
  if (text[at] === "+") return scanWrapped(text, at, log);
  const header = matchAt(RECEPTION, text, at);
  if (header) {
    const end = payloadEnd(header);
    if (end === null) return null;
    const body = text.length < end ? null : readReception(text, header, end);
    return endingAt(text, end, log, body && { ...body, escaped: false });
  }
  // A driver must find its reply behind line noise, but in a log a digit among binary bytes is no reply.
  const startsLine = log ? /^[\r\n]?$/.test(before) : !/[ -~]/.test(before);
  const startsWord = /[A-Z[]/.test(text[at]) && !/[A-Z]/.test(before);
  // A reception is checked by its length, so it may follow anything.
  const mayBeReception = "RECV".startsWith(text.slice(at, at + 4));
  if (!(startsWord || mayBeReception || (startsLine && /[!-~]/.test(text[at])))) return null;
  const line = matchAt(LINE, text, at)?.[0] ?? "";
  const body =
    (startsWord ? readKeywordLine(line.trimEnd()) : null) ?? (startsLine ? readAnswerLine(line.trimEnd()) : null);
  return endingAt(text, at + line.length, log, body && { ...body, escaped: false });
}

export function mayBeCut({ type, escaped }: EvologicsMessage): boolean {
  return !escaped && !["frame", "ok", "receive-start"].includes(type);
}

/** Reads the output of command mode and of data mode alike. Payloads are raw bytes, and are taken by length. */
export function createParser(sink: ParserSink<EvologicsMessage>, { log = false }: ParserOptions = {}): Parser {
  return new Scanner((text, at, before) => scan(text, at, before, log), sink);
}
