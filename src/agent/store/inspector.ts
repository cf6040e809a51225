// A program, run by `inspect.ts`. It checks the store named by its first argument, copies the rows to a new store in
// the directory named by its second, and prints a Verdict.
import { closeSync, openSync, readSync, writeSync } from "node:fs";
import { constants, endianness } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../../firmware-bridge/errors.js";
import { STORE_VERSION } from "../../network/store.js";
import type { Verdict } from "./inspect.js";
import { LAYOUT_VERSION, Table } from "./table.js";

const { EACCES, EPERM, EROFS, ENOMEM, EMFILE, ENFILE, ENOSPC, EDQUOT, EFBIG } = constants.errno;
/** Errors that say nothing about the store's contents. */
const OF_THE_MACHINE: unknown[] = [EACCES, EPERM, EROFS, ENOMEM, EMFILE, ENFILE, ENOSPC, EDQUOT, EFBIG];
const META_MAGIC = Buffer.from(endianness() === "LE" ? "dec0efbe" : "beefc0de", "hex");

/** LMDB checks only the first of its two meta pages. Without the second it may go back by one commit, silently. */
function secondMetaPageIsWhole(path: string, pageBytes: number): boolean {
  const descriptor = openSync(join(path, "data.mdb"), "r");
  const head = Buffer.alloc(64);
  readSync(descriptor, head, 0, head.length, pageBytes);
  closeSync(descriptor);
  return head.includes(META_MAGIC);
}

/** False if a row is damaged, which the caller then finds for itself, or if the disk had no room after all. */
function copy(table: Table, draft: string): boolean {
  try {
    table.copyTo(new Table(draft));
    return true;
  } catch {
    return false;
  }
}

function examine(path: string, draft: string | undefined): Verdict {
  const table = new Table(path);
  const { layout, version } = table.seal();
  if (layout > LAYOUT_VERSION || version > STORE_VERSION) return { state: "newer", reason: `${layout}.${version}` };
  const reason = secondMetaPageIsWhole(path, table.pageBytes()) ? "" : "a meta page is damaged";
  if (draft !== undefined && copy(table, draft)) return { state: "copied", reason };
  for (const [key] of table.rows()) {
    // A scan follows the leaves; a store that stays in use also needs the keys of the branch pages above them.
    if (!table.has(key)) throw new Error("a row cannot be found by its key");
  }
  return { state: "sound", reason };
}

function verdict(path: string, draft: string | undefined): Verdict {
  try {
    return examine(path, draft);
  } catch (error) {
    const state = OF_THE_MACHINE.includes((error as { code?: number }).code) ? "unreadable" : "damaged";
    return { state, reason: messageOf(error) };
  }
}

writeSync(1, JSON.stringify(verdict(process.argv[2], process.argv[3])));
