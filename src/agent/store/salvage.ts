import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { RunError } from "../../../firmware-bridge/errors.js";
import type { StoreValue } from "../../network/store.js";
import { type DiskStore, rowCbor } from "./disk-store.js";
import { describeFault } from "./faults.js";
import { LMDB_FILE, type OldStore, readOldStore } from "./lmdb/old-store.js";
import { type MergeCounts, mergeRows } from "./merge-rows.js";
import { clockOf, type Rows } from "./own-rows.js";
import { LastingFault, readWholeFile } from "./read-store.js";
import { replaceFile, setAsideStores, writeNote } from "./set-aside.js";

/** Lists the keys of the rows that a merge left behind, a line each. Only those are looked at again. */
const LEFT_BEHIND = "left-behind.txt";
const MERGED = "release 0.1.0 set a store aside, and seahop salvage has been through it";

export interface SalvageOptions {
  /** Also put back inbox messages that may have been acknowledged. */
  unsure?: boolean;
  /** Do not count the time since the store was set aside against ordinary messages. */
  renew?: boolean;
}

export interface Salvaged extends MergeCounts {
  name: string;
  /** Inbox messages left out because they may have been acknowledged. */
  unsure: number;
  /** Rows that the damage took; null if that cannot be told. */
  lostRows: number | null;
}

function decoded(bodies: Map<string, Uint8Array>): Rows {
  return new Map([...bodies].map(([key, body]) => [key, rowCbor.decode(body)]));
}

function only(rows: Rows, keys: Set<string>): Rows {
  return new Map([...rows].filter(([key]) => keys.has(key)));
}

async function readSetAside(path: string): Promise<OldStore> {
  try {
    return readOldStore(await readWholeFile(path));
  } catch (error) {
    throw new RunError(`cannot read ${path}: ${describeFault(error instanceof LastingFault ? error.cause : error)}`);
  }
}

function commitDifference(store: DiskStore, before: Rows, after: Rows): void {
  const changes = new Map<string, StoreValue | undefined>();
  for (const key of new Set([...before.keys(), ...after.keys()])) {
    if (before.get(key) !== after.get(key)) changes.set(key, after.get(key));
  }
  if (!store.commit(changes)) throw new RunError(`cannot write the store: ${store.failure}`);
}

/** Which rows are still to be merged. The agent takes all but the unsure ones from a store that it salvages itself. */
function openKeys(directory: string, { rows, unsure }: OldStore, salvagedByAgent: boolean): Set<string> {
  const list = join(directory, LEFT_BEHIND);
  if (existsSync(list)) return new Set(readFileSync(list, "utf8").split("\n").filter(Boolean));
  return new Set([...(salvagedByAgent ? [] : rows.keys()), ...unsure.keys()]);
}

/** Merges what release 0.1.0 set aside into `store`, each in one commit. A second run adds nothing twice. */
export async function salvage(dataDir: string, store: DiskStore, options: SalvageOptions): Promise<Salvaged[]> {
  const results: Salvaged[] = [];
  // After each store that 0.1.0 set aside, the running time began again at zero.
  let startedMs = 0;
  for (const { name, note } of setAsideStores(dataDir).reverse()) {
    const directory = join(dataDir, name);
    const path = join(directory, LMDB_FILE);
    if (!existsSync(path)) {
      if (note !== null) continue;
      results.push({ name, queue: 0, inbox: 0, expired: 0, known: 0, unsure: 0, lostRows: null });
      writeNote(directory, "a store's file was missing");
      continue;
    }
    const old = await readSetAside(path);
    const open = openKeys(directory, old, note !== null);
    const [rows, unsure] = [decoded(old.rows), only(decoded(old.unsure), open)];
    const clockMs = clockOf(rows);
    // The running time of a store that the agent salvaged itself went on in the store in use.
    const setAsideWhole = note === null || note === MERGED;
    const end = { clockMs, atMs: setAsideWhole ? startedMs : clockMs, unixMs: Math.floor(statSync(path).mtimeMs) };
    if (setAsideWhole) startedMs -= clockMs;
    if (open.size === 0 && note !== null) continue;

    const before: Rows = new Map(store.entries());
    const after = new Map(before);
    const source = { rows: only(rows, open), unsure: options.unsure ? unsure : new Map(), end };
    const { expiredKeys, ...counts } = mergeRows(after, source, Date.now(), options.renew === true);
    commitDifference(store, before, after);
    const left = options.unsure ? [] : [...unsure.keys()];
    replaceFile(directory, LEFT_BEHIND, [...expiredKeys, ...left].join("\n"));
    if (note === null) writeNote(directory, MERGED);
    results.push({ name, ...counts, unsure: left.length, lostRows: old.state === "partial" ? old.missing : 0 });
  }
  return results;
}
