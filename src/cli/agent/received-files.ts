import {
  accessSync,
  closeSync,
  constants,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { RunError } from "../../../firmware-bridge/errors.js";
import type { ReceivedMessage } from "../../agent/client.js";
import { jsonLine } from "../../text/printable.js";
import { cannotWrite } from "../../text/write-file.js";

/** By the first bytes of a file, as hex. */
const EXTENSIONS: [RegExp, string][] = [
  [/^ffd8ff/, "jpg"],
  [/^89504e470d0a1a0a/, "png"],
  [/^47494638/, "gif"],
  [/^52494646.{8}57454250/, "webp"],
  [/^52494646.{8}57415645/, "wav"],
  [/^0000000c6a502020/, "jp2"],
  [/^25504446/, "pdf"],
  [/^1f8b08/, "gz"],
  [/^504b0304/, "zip"],
];
/** A topic may end in one of these. The sender cannot choose an ending that a desktop would run. */
const HARMLESS = /\.(jpe?g|png|gif|webp|jp2|tiff?|wav|pdf|gz|zip|txt|csv|log|json|ya?ml|bin|dat)$/i;

/** The text of a payload, unless it holds control characters other than tabs and line ends. */
export function plainText({ text }: ReceivedMessage): string | undefined {
  return text !== undefined && !/[^\P{Cc}\t\r\n]/u.test(text) ? text : undefined;
}

/** The message's id, then its topic in letters, digits, `_` and `-`. The topic came from the network. */
function nameOf(message: ReceivedMessage): { stem: string; extension: string } {
  const { id, topic, hex, value } = message;
  const label = (topic ?? "")
    .replace(HARMLESS, "")
    .replace(/[^\w-]+/g, "_")
    .slice(0, 60);
  const extension =
    EXTENSIONS.find(([start]) => start.test(hex))?.[1] ??
    HARMLESS.exec(topic ?? "")?.[1] ??
    (plainText(message) === undefined ? "bin" : "txt");
  return { stem: label === "" ? id : `${id}-${label}`, extension: value === undefined ? extension : "json" };
}

export function prepareDirectory(directory: string): void {
  try {
    mkdirSync(directory, { recursive: true });
    accessSync(directory, constants.W_OK);
  } catch (error) {
    throw cannotWrite(directory, error);
  }
}

function writeWhole(directory: string, path: string, bytes: Uint8Array): void {
  // A program that watches the directory never sees half a file.
  const partial = join(directory, `.seahop-${process.pid}.part`);
  try {
    rmSync(partial, { force: true });
    writeFileSync(partial, bytes, { flag: "wx", flush: true });
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw error;
  }
  const descriptor = openSync(directory, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Returns the file's path once it is on disk. It replaces no file, and writes a message that is there already once. */
export function saveMessage(directory: string, message: ReceivedMessage): string {
  const { stem, extension } = nameOf(message);
  const bytes = Buffer.from(
    message.value === undefined ? message.payload : Buffer.from(`${jsonLine(message.value)}\n`),
  );
  for (let copy = 1; ; copy++) {
    const path = join(directory, `${stem}${copy === 1 ? "" : `-${copy}`}.${extension}`);
    try {
      const found = lstatSync(path, { throwIfNoEntry: false });
      if (found === undefined) writeWhole(directory, path, bytes);
      else if (!found.isFile() || found.size !== bytes.length || !readFileSync(path).equals(bytes)) continue;
      return path;
    } catch (error) {
      throw new RunError(`${cannotWrite(path, error).message} (the message stays in the inbox)`);
    }
  }
}
