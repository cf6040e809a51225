import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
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

/** A store appears under its name only when whole, so a power cut at the first start does not look like damage. */
async function create(dataDir: string, path: string, reserve: Reserve): Promise<void> {
  const draft = `${path}-new`;
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { mode: 0o700 });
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

function examine(path: string, reserve: Reserve): Verdict | Promise<Verdict> {
  if (!statSync(path).isDirectory()) return { state: "damaged", reason: "it is not a directory" };
  // LMDB can crash on a file that it may not open, which must not be taken for damage.
  for (const name of [".", ...readdirSync(path)]) accessSync(join(path, name), constants.R_OK | constants.W_OK);
  const size = (name: string): number => statSync(join(path, name), { throwIfNoEntry: false })?.size ?? 0;
  if (size("data.mdb") === 0) return { state: "damaged", reason: "its file is empty or missing" };
  if (size("lock.mdb") === 0) demandRoom(path, reserve);
  return inspect(path);
}

/** Opens DIR/store, making it if need be. The caller holds the directory. `report` is told of a store set aside. */
export async function openStore(dataDir: string, report: (text: string) => void): Promise<DiskStore> {
  const path = join(dataDir, "store");
  try {
    const reserve = new Reserve(join(dataDir, "reserve"));
    const verdict = existsSync(path) ? await examine(path, reserve) : null;
    if (verdict?.state === "unreadable") throw new Error(verdict.reason);
    if (verdict?.state === "newer") {
      throw new InputError(
        `${path} is from a newer seahop (format ${verdict.reason}); upgrade, or move it away to start empty`,
      );
    }
    if (verdict?.state === "damaged") {
      const aside = setAside(dataDir, path);
      report(`the store is damaged (${verdict.reason}); it is set aside as ${aside}, and queue and inbox start empty`);
    }
    if (verdict?.state !== "sound") await create(dataDir, path, reserve);
    return new DiskStore(path, reserve);
  } catch (error) {
    if (error instanceof InputError) throw error;
    throw new RunError(`cannot open the store ${path}: ${messageOf(error)}; check its owner and the disk's free space`);
  }
}
