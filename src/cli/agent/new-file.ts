import { writeFileSync } from "node:fs";
import { InputError, messageOf } from "../../../firmware-bridge/errors.js";

const CURES: Record<string, string> = {
  EEXIST: "it exists already; remove it or choose another name",
  ENOENT: "its directory does not exist; make it first",
  EACCES: "permission denied; choose another place, or use sudo",
};

/** Writes and flushes a file that must not exist yet. */
export function writeNewFile(path: string, text: string, mode: number): void {
  try {
    writeFileSync(path, text, { flag: "wx", mode, flush: true });
  } catch (error) {
    throw new InputError(
      `cannot write ${path}: ${CURES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error)}`,
    );
  }
}
