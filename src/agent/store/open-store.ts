import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdtempSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { InputError, messageOf, RunError } from "../../../firmware-bridge/errors.js";
import { DiskStore } from "./disk-store.js";
import { inspect, type Verdict } from "./inspect.js";
import { Reserve } from "./reserve.js";
import { Table } from "./table.js";

const SET_ASIDE_PREFIX = "store-damaged-";
const DRAFT_PREFIX = "store-draft-";
const NEW_STORE_BYTES = 48 << 10;

/** The damaged stores in a data directory, which stay until someone removes them. */
export function setAsideStores(dataDir: string): string[] {
  return readdirSync(dataDir).filter((name) => name.startsWith(SET_ASIDE_PREFIX));
}

function flushDirectory(path: string): void {
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** LMDB maps its lock file, and would die of SIGBUS if the disk had no room for it. */
function demandRoom(directory: string, reserve: Reserve): void {
  const probe = join(directory, "probe");
  for (;;) {
    try {
      writeFileSync(probe, Buffer.alloc(NEW_STORE_BYTES));
      return;
    } catch (error) {
      if (!reserve.release()) throw error;
    } finally {
      rmSync(probe, { force: true });
    }
  }
}

/** Each start has its own, since the inspector of an agent that was killed may still be writing to the last. */
function newDraft(dataDir: string): string {
  return mkdtempSync(join(dataDir, DRAFT_PREFIX));
}

function clearDrafts(dataDir: string): void {
  for (const name of readdirSync(dataDir).filter((entry) => entry.startsWith(DRAFT_PREFIX))) {
    rmSync(join(dataDir, name), { recursive: true, force: true, maxRetries: 3 });
  }
}

/** A store appears under its name only when whole, so a power cut at the first start does not look like damage. */
async function create(dataDir: string, path: string, reserve: Reserve): Promise<void> {
  const draft = newDraft(dataDir);
  demandRoom(draft, reserve);
  const table = new Table(draft);
  table.format();
  await table.close();
  flushDirectory(draft);
  renameSync(draft, path);
  flushDirectory(dataDir);
}

function setAside(dataDir: string, path: string): string {
  let number = 1;
  while (existsSync(join(dataDir, SET_ASIDE_PREFIX + number))) number++;
  const aside = join(dataDir, SET_ASIDE_PREFIX + number);
  renameSync(path, aside);
  return aside;
}

/** Where the disk has room, a sound store is replaced by a fresh copy, which also gives back what a backlog took. */
async function examine(dataDir: string, path: string, reserve: Reserve): Promise<Verdict> {
  if (!statSync(path).isDirectory()) return { state: "damaged", reason: "it is not a directory" };
  // LMDB can crash on a file that it may not open, which must not be taken for damage.
  for (const name of [".", ...readdirSync(path)]) accessSync(join(path, name), constants.R_OK | constants.W_OK);
  const size = (name: string): number => statSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0;
  if (size("data.mdb") === 0) return { state: "damaged", reason: "its file is empty or missing" };
  if (size("lock.mdb") === 0) demandRoom(path, reserve);
  const { bavail, bsize } = statfsSync(dataDir);
  const draft = bavail * bsize > 2 * size("data.mdb") + (1 << 20) ? newDraft(dataDir) : null;
  const verdict = await inspect(path, size("data.mdb"), draft);
  if (draft !== null && verdict.state === "copied") {
    // The lock file goes too, so that nothing is shared with a process that still has the old file open.
    for (const name of ["lock.mdb", "data.mdb"]) renameSync(join(draft, name), join(path, name));
    flushDirectory(path);
  }
  return verdict;
}

/** Opens DIR/store, making it if need be. The caller holds the directory. `report` is told of a store set aside. */
export async function openStore(dataDir: string, report: (text: string) => void): Promise<DiskStore> {
  const path = join(dataDir, "store");
  try {
    const reserve = new Reserve(join(dataDir, "reserve"));
    const verdict = existsSync(path) ? await examine(dataDir, path, reserve) : null;
    clearDrafts(dataDir);
    if (verdict?.state === "unreadable") throw new Error(verdict.reason);
    if (verdict?.state === "newer") {
      throw new InputError(
        `${path} is from a newer seahop (format ${verdict.reason}); upgrade, or move it away to start empty`,
      );
    }
    if (verdict?.state === "damaged") {
      const aside = setAside(dataDir, path);
      report(`the store is damaged (${verdict.reason}); it is set aside as ${aside}, and queue and inbox start empty`);
    } else if (verdict?.reason) {
      report(`in the store ${verdict.reason}; its rows are whole, but the last change before the stop may be lost`);
    }
    if (!existsSync(path)) await create(dataDir, path, reserve);
    return new DiskStore(path, reserve);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new RunError(`cannot open the store ${path}: ${messageOf(error)}; check its owner and the disk's free space`);
  }
}
