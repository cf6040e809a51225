import { writeFileSync } from "node:fs";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";

const CURES: Record<string, string> = {
  ENOENT: "its directory does not exist; make it first",
  EACCES: "permission denied; choose a place that you can write to",
  EEXIST: "it exists already; remove it or choose another name",
  EISDIR: "it is a directory; name a file",
  ENOSPC: "the disk is full; free some space",
};

export function cannotWrite(path: string, error: unknown): InputError {
  return new InputError(
    `cannot write ${path}: ${CURES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error)}`,
  );
}

export function writeOutput(path: string, text: string): void {
  try {
    writeFileSync(path, text);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/** Writes and flushes a file that must not exist yet. */
export function writeNewFile(path: string, text: string, mode: number): void {
  try {
    writeFileSync(path, text, { flag: "wx", mode, flush: true });
  } catch (error) {
    throw cannotWrite(path, error);
  }
}
