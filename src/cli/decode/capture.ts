import { wrap } from "../../../firmware-bridge/ahoi/framing.js";
import { bytesOf, fromHex, textOf } from "../../../firmware-bridge/core/parser.js";
import { decodeText } from "../../text/read-file.js";
import { readPrefix } from "./prefix.js";

/** A stretch of a capture. `stray` is a part of the log that holds no serial bytes, such as a cut line. */
export interface Piece {
  source: "modem" | "host" | "stray";
  bytes: Uint8Array;
  loggedAt?: string;
}

/** The form of a capture is judged by its start. */
const SAMPLE_BYTES = 65_536;
const RAW_PIECE_BYTES = 4096;

/** Hex bytes, then perhaps a remark in brackets. */
const HEX_LINE = /^[ \t]*((?:[\da-f]{2}[ \t]*){1,2048}?)(?:\(.*)?\s*$/i;

/** Lines keep their endings, which may be part of a payload. */
function* linesOf(text: string): Generator<string> {
  for (let start = 0; start < text.length; ) {
    const end = text.indexOf("\n", start) + 1 || text.length;
    yield text.slice(start, end);
    start = end;
  }
}

/** One character for each byte, less what editors and shells add: a byte-order mark, UTF-16, or CR alone as the ending. */
function unwrapText(file: Uint8Array, binary: boolean): string {
  const head = textOf(file.subarray(0, 16));
  if (/^(\xff\xfe)?([\t-~]\0){4}|^(\xfe\xff)?(\0[\t-~]){4}/.test(head)) return decodeText(file);
  const text = textOf(file).replace(/^\xef\xbb\xbf/, "");
  return text.includes("\n") || (binary && !/^[\t-~]*$/.test(text)) ? text : text.replaceAll("\r", "\n");
}

/** `{"t": 1.5, "from": "modem", "data": "…"}`, with a character of `data` for each byte. */
function readRecord(line: string): Piece | null {
  if (!/^\s*\{/.test(line)) return null;
  try {
    const { t, from, data } = JSON.parse(decodeText(bytesOf(line)).trim().replace(/,$/, ""));
    if (typeof data !== "string") return null;
    const bytes = /[\u0100-\uffff]/.test(data) ? Buffer.from(data) : bytesOf(data);
    const timed = typeof t === "number" || typeof t === "string";
    return { source: from === "host" ? "host" : "modem", bytes, ...(timed ? { loggedAt: String(t) } : {}) };
  } catch {
    return null;
  }
}

function readHexLine(line: string): Piece | null {
  const prefix = readPrefix(line);
  const digits = HEX_LINE.exec(line.slice(prefix?.length ?? 0))?.[1];
  const bytes = digits === undefined ? null : fromHex(digits.replace(/\s/g, ""));
  if (bytes === null) return null;
  const source = prefix?.fromHost ? "host" : "modem";
  // The ahoi makers' shell logs a packet without its framing.
  if (!/^[RT]X@/.test(line)) return { source, bytes, ...(prefix ? { loggedAt: prefix.time } : {}) };
  return { source, bytes: source === "host" ? bytes : wrap(bytes), loggedAt: prefix?.time };
}

function readStampedLine(line: string, midMessage: boolean): Piece {
  const prefix = readPrefix(line);
  if (prefix === null) return { source: "modem", bytes: bytesOf(line) };
  const { fromHost, stampLength, length, time } = prefix;
  const bytes = bytesOf(line.slice(midMessage && !fromHost ? stampLength : length));
  return { source: fromHost ? "host" : "modem", bytes, loggedAt: time };
}

/** `midMessage` says whether the pieces so far end inside a message, whose payload may hold line ends. */
export function* readCapture(file: Uint8Array, binary: boolean, midMessage: () => boolean): Generator<Piece> {
  const text = unwrapText(file, binary);
  const sample = [...linesOf(text.slice(0, SAMPLE_BYTES))].filter((line) => line.trim() !== "");
  const share = (read: (line: string) => unknown): number => sample.filter(read).length / sample.length;
  // Raw output has control bytes, though a payload in it may look like lines of a log.
  const plain = share((line) => /[^\t\n\r -\xff]/.test(line)) < 0.1;
  // A text protocol has lines, such as 3014, that look like hex.
  const strict = [readRecord, ...(binary ? [readHexLine] : [])].find((read) => plain && share(read) >= 0.5);
  if (strict) {
    for (const line of linesOf(text)) yield strict(line) ?? { source: "stray", bytes: bytesOf(line) };
  } else if (share(readPrefix) > 0.5) {
    for (const line of linesOf(text)) yield readStampedLine(line, midMessage());
  } else {
    for (let at = 0; at < text.length; at += RAW_PIECE_BYTES) {
      yield { source: "modem", bytes: bytesOf(text.slice(at, at + RAW_PIECE_BYTES)) };
    }
  }
}
