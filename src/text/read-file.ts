import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";

const CURES: Record<string, string> = {
  ENOENT: "no such file; check the path",
  EACCES: "permission denied; check the file's owner and mode",
  EISDIR: "it is a directory; name a file",
};

/** Reads a file or pipe, stopping as soon as it proves larger than `maxBytes`. */
export function readBytes(path: string, maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  let total = 0;
  let descriptor: number | undefined;
  try {
    descriptor = path === "-" ? 0 : openSync(path, "r");
    for (let count = -1; count !== 0 && total <= maxBytes; total += count) {
      const chunk = Buffer.allocUnsafe(65_536);
      count = readSync(descriptor, chunk);
      chunks.push(Buffer.from(chunk.subarray(0, count)));
    }
  } catch (error) {
    const cure = CURES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new InputError(`cannot read ${path}: ${cure}`);
  } finally {
    if (descriptor) closeSync(descriptor);
  }
  if (total > maxBytes) throw new InputError(`${path} is over the limit of ${maxBytes} bytes; give a smaller file`);
  return Buffer.concat(chunks);
}

export interface DecodedText {
  /** With LF endings. */
  text: string;
  /** Set if the bytes are not Unicode throughout, so that letters beyond ASCII may be wrong. */
  doubt: {
    /** `stray`: Unicode, with bytes that are not. `western`: it reads like Windows-1252. `foreign`: it does not. */
    kind: "stray" | "western" | "foreign";
    line: number;
  } | null;
}

const LETTERS_IN_UTF8 = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
/** Western words have a few accented letters among plain ones. Each of these is a sign of another script. */
const OTHER_SCRIPT: RegExp[] = [
  /[\x80-\x9f\xa1-\xff]{4}/,
  /(?<![a-zA-Z\x80-\xff])[\xc0-\xff]{2,3}(?![a-zA-Z\x80-\xff])/,
  // Unused or very rare in Windows-1252, and common in Japanese.
  /[\x81\x83\x8d\x8f\x90\x9d]/,
];

function decodeAs(encoding: string, bytes: Uint8Array): string {
  const decoder = new TextDecoder(encoding);
  // In a single call, some releases of Node read Windows-1252 as Latin-1, which has no €, š or curly quotes.
  return (decoder.decode(bytes, { stream: true }) + decoder.decode()).replace(/\r+\n|\r/g, "\n");
}

function lineOf(text: string, sign: RegExp): number {
  return text.slice(0, text.search(sign)).split("\n").length;
}

function unicodeEncodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}

/** Text as editors and spreadsheets save it. Without `encoding`, it is taken for UTF-8, UTF-16 or Windows-1252. */
export function detectText(bytes: Uint8Array, encoding?: string): DecodedText {
  const chosen = encoding ?? unicodeEncodingOf(bytes);
  const text = decodeAs(chosen, bytes);
  if (!text.includes("\ufffd") || (chosen === "utf-8" && isUtf8(bytes))) return { text, doubt: null };
  const line = lineOf(text, /\ufffd/);
  if (chosen !== "utf-8" || encoding !== undefined) return { text, doubt: { kind: "stray", line } };
  const raw = Buffer.from(bytes).toString("latin1");
  const strays = raw.replace(LETTERS_IN_UTF8, "").replace(/[^\x80-\xff]/g, "").length;
  if (strays <= (raw.match(LETTERS_IN_UTF8)?.length ?? 0)) return { text, doubt: { kind: "stray", line } };
  return {
    text: decodeAs("windows-1252", bytes),
    doubt: { kind: OTHER_SCRIPT.some((sign) => sign.test(raw)) ? "foreign" : "western", line },
  };
}

/** For text whose meaning lies in ASCII alone. */
export function decodeText(bytes: Uint8Array): string {
  return detectText(bytes).text;
}

export function readText(path: string, maxBytes: number): string {
  return decodeText(readBytes(path, maxBytes));
}
