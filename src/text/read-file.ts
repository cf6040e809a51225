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

/** Text as editors and spreadsheets save it (UTF-8, UTF-16 or Windows-1252, any line ending), with LF endings. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = "utf-8";
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) encoding = "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) encoding = "utf-16be";
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes);
  }
  return text.replace(/\r+\n|\r/g, "\n");
}

export function readText(path: string, maxBytes: number): string {
  return decodeText(readBytes(path, maxBytes));
}
