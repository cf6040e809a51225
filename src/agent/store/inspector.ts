// A program, run by `inspect.ts`: it reads the store named by its argument and prints a Verdict.
import { writeSync } from "node:fs";
import { constants } from "node:os";
import { messageOf } from "../../../firmware-bridge/errors.js";
import { STORE_VERSION } from "../../network/store.js";
import type { Verdict } from "./inspect.js";
import { LAYOUT_VERSION, Table } from "./table.js";

const { EACCES, EPERM, EROFS, ENOMEM, EMFILE, ENFILE, ENOSPC, EDQUOT, EFBIG, EIO } = constants.errno;
/** Errors that say nothing about the store's contents. */
const OF_THE_MACHINE: unknown[] = [EACCES, EPERM, EROFS, ENOMEM, EMFILE, ENFILE, ENOSPC, EDQUOT, EFBIG];
/** LMDB reports a short write as EIO. */
const OF_A_FULL_DISK: unknown[] = [ENOSPC, EDQUOT, EFBIG, EIO];

function examine(table: Table): Verdict {
  const { layout, version } = table.seal();
  if (layout > LAYOUT_VERSION || version > STORE_VERSION) return { state: "newer", reason: `${layout}.${version}` };
  for (const [key] of table.rows()) {
    // A scan follows the leaves; a look-up also needs the keys of the branch pages above them.
    if (!table.has(key)) throw new Error("a row cannot be found by its key");
  }
  table.walkFreePages();
  try {
    table.write(new Map());
  } catch (error) {
    if (!OF_A_FULL_DISK.includes((error as { code?: number }).code)) throw error;
  }
  return { state: "sound", reason: "" };
}

function verdict(path: string): Verdict {
  try {
    return examine(new Table(path));
  } catch (error) {
    const state = OF_THE_MACHINE.includes((error as { code?: number }).code) ? "unreadable" : "damaged";
    return { state, reason: messageOf(error) };
  }
}

writeSync(1, JSON.stringify(verdict(process.argv[2])));
