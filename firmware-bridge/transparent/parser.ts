import { bytesOf, type Parser, type ParserSink } from "../core/parser.js";
import { matchAt, type Scan, Scanner } from "../core/scanner.js";
import { MAX_FRAME_BYTES, unwrap } from "./framing.js";

export type TransparentMessage = { type: "frame"; bytes: Uint8Array; from: null };

const STUFFED = new RegExp(`[^\\0]{0,${MAX_FRAME_BYTES + 3}}`, "y");

function scan(text: string, at: number): Scan<TransparentMessage> {
  if (text[at] !== "\0") return null;
  const stuffed = matchAt(STUFFED, text, at + 1)?.[0] ?? "";
  const closing = at + 1 + stuffed.length;
  if (closing === text.length) return "more";
  const bytes = text[closing] === "\0" ? unwrap(bytesOf(stuffed)) : null;
  return bytes && { message: { type: "frame", bytes, from: null }, end: closing + 1 };
}

export const binary = true;

export function createParser(sink: ParserSink<TransparentMessage>): Parser {
  return new Scanner(scan, sink);
}
