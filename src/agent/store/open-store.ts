import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError, RunError } from "../../../firmware-bridge/errors.js";
import type { StoreValue } from "../../network/store.js";
import { flushDirectory, ifPossible } from "./disk-file.js";
import { DiskStore, REPAIRED, rowCbor, type StoreHost } from "./disk-store.js";
import { describeFault, spaceIsShort } from "./faults.js";
import { versionMarker } from "./lmdb/marker.js";
import { LMDB_FILE, type OldStore, readOldStore } from "./lmdb/old-store.js";
import { addSecondCopy, DRAFT, FILE_VERSION, listLogs, newerFormat, removeOlderLogs, writeLog } from "./log-files.js";
import { LOST_ROWS, lastRun } from "./own-rows.js";
import { LastingFault, readLog, readWholeFile, START_RETRIES, START_RETRY_MS } from "./read-store.js";
import type { Change } from "./record.js";
import type { RowLog } from "./row-log.js";
import type { Scan } from "./scan.js";
import { keepDamaged, nextSetAsidePath } from "./set-aside.js";

/** What release 0.1.0 kept beside its store. */
const LEFT_BY_LMDB = /^(reserve|store-draft-.*)$/;
const MARKER = versionMarker(FILE_VERSION);
const FILES_MISSING = "the store's files were missing, so it starts empty";

function describeScan({ lostRecords, lostEnd, index }: Scan): string {
  const changes = lostRecords === 1 ? "1 change" : `${lostRecords} changes`;
  const losses = [lostRecords > 0 && `${changes} to its rows`, lostEnd && "its latest changes, if any"];
  if (!losses.some(Boolean)) return REPAIRED;
  const kept = `${index.places.size} rows are kept`;
  return `the store was damaged, and lost ${losses.filter(Boolean).join(" and ")}: ${kept}, and messages may be missing`;
}

export function describeOldStore({ state, rows, missing, unsure }: OldStore): string {
  const kept = `the store of release 0.1.0 was damaged: ${rows.size} rows are kept`;
  if (state === "behind") return `${kept}, and the last change before the stop may be lost`;
  if (state !== "partial") return `${kept}, and nothing was lost`;
  const lost = `${kept}, and ${missing ? `about ${missing}` : "an unknown number"} are lost`;
  if (unsure.size === 0) return lost;
  return `${lost}; ${unsure.size} inbox messages may have been read already and are left out (see seahop salvage --help)`;
}

/** Returns what was lost, if something else had the directory's place. */
function makeDirectory(path: string, host: StoreHost): string | null {
  const taken = statSync(path, { throwIfNoEntry: false })?.isDirectory() === false;
  if (taken) {
    const aside = nextSetAsidePath(dirname(path));
    renameSync(path, aside);
    host.report("error", `${path} is not a directory; it is set aside as ${aside}, and queue and inbox start empty`);
  }
  mkdirSync(path, { recursive: true });
  return taken ? FILES_MISSING : null;
}

function* decoded(bodies: Iterable<[string, Uint8Array]>): Generator<[string, StoreValue]> {
  for (const [key, body] of bodies) yield [key, rowCbor.decode(body)];
}

function writeMarker(path: string): void {
  const draft = join(path, DRAFT);
  writeFileSync(draft, MARKER, { flush: true });
  // The log must be on disk under its name before the file that it came from is gone.
  flushDirectory(path);
  renameSync(draft, join(path, LMDB_FILE));
  flushDirectory(path);
}

/**
 * Writes the first log, from the store of 0.1.0 if there is one. That store stays whole and in force until the marker
 * takes its place, so a start that is cut short begins again, and until then 0.1.0 can still use it.
 */
function createLog(path: string, old: OldStore | null, loss: string | null, host: StoreHost): void {
  const dataDir = dirname(path);
  for (const name of readdirSync(dataDir).filter((entry) => LEFT_BY_LMDB.test(entry))) {
    rmSync(join(dataDir, name), { recursive: true });
  }
  // A start that was cut short may have taken the only room there is.
  for (const { name } of listLogs(path)) rmSync(join(path, name));
  const added = old === null ? new Map() : lastRun(decoded(old.rows), statSync(join(path, LMDB_FILE)).mtimeMs);
  if (loss !== null) added.set(LOST_ROWS, loss);
  const rows = Array.from(added, ([key, value]): Change => [key, rowCbor.encode(value)]);
  const log = writeLog(path, [...(old?.rows ?? []), ...rows]);
  try {
    flushDirectory(dataDir);
    if (old !== null && old.state !== "sound") {
      host.report("error", keepDamaged(dataDir, [join(path, LMDB_FILE)], describeOldStore(old)));
    }
    writeMarker(path);
    ifPossible(() => addSecondCopy(path, log));
  } finally {
    log.close();
  }
  ifPossible(() => rmSync(join(path, "lock.mdb"), { force: true }));
}

/** Leaves the directory with a log and a marker. Returns whether the log is new. */
async function prepare(path: string, host: StoreHost): Promise<boolean> {
  const displaced = makeDirectory(path, host);
  const hasLog = listLogs(path).length > 0;
  const names = readdirSync(path).filter((name) => name !== DRAFT);
  let file: Buffer | null = null;
  try {
    if (names.includes(LMDB_FILE)) file = await readWholeFile(join(path, LMDB_FILE));
  } catch (error) {
    // A file of the marker's size holds no rows, so a bad sector in it must not stop the agent.
    if (!hasLog || statSync(join(path, LMDB_FILE)).size !== MARKER.length) throw error;
  }
  const old = file === null || file.equals(MARKER) ? null : readOldStore(file);
  const version = old?.version ?? 0;
  if (version > FILE_VERSION) throw newerFormat(path, version);
  // A file with rows is the store of 0.1.0, even if its seal is lost. But a worn card can show an old page in the marker.
  const hasRows = version === 1 || (old?.rows.size ?? 0) > 0;
  if (hasLog && !(hasRows && (old?.state === "sound" || file?.length !== MARKER.length))) {
    if (!file?.equals(MARKER)) ifPossible(() => writeMarker(path));
    return false;
  }
  const gone = old === null && names.length > 0;
  const lossOfOld = old?.state === "behind" || old?.state === "partial" ? describeOldStore(old) : null;
  createLog(path, old, gone ? FILES_MISSING : (lossOfOld ?? displaced), host);
  if (gone) host.report("error", keepDamaged(dirname(path), [], FILES_MISSING));
  return true;
}

/** The rows that a log needs once it has lost some. */
function rowsAfterLoss(log: RowLog, loss: string): Map<string, StoreValue> {
  const writtenMs = Math.max(...log.copies.map(({ path }) => statSync(path).mtimeMs));
  return lastRun(decoded(log.rows()), writtenMs).set(LOST_ROWS, loss);
}

/** What an earlier repair found, if no node has run since. */
function earlierLoss(log: RowLog): string | null {
  if (!log.index.places.has(LOST_ROWS)) return null;
  for (const [key, body] of log.rows()) if (key === LOST_ROWS) return rowCbor.decode(body);
  return null;
}

async function open(path: string, host: StoreHost): Promise<DiskStore> {
  const created = await prepare(path, host);
  const logs = listLogs(path);
  const [log, scan] = await readLog(path, logs, "r+");
  const damage = scan.damaged ? describeScan(scan) : null;
  let added = new Map<string, StoreValue>();
  try {
    const earlier = created ? null : earlierLoss(log);
    if (earlier !== null) host.report("error", `before this start, ${earlier}`);
    if (damage !== null && damage !== REPAIRED) added = rowsAfterLoss(log, damage);
  } catch (error) {
    log.close();
    throw error;
  }
  if (logs.length === 1 && scan.end > 0 && !scan.damaged && !created) {
    host.report("warning", "one of the store's two copies is missing, and is made again: nothing was lost");
  }
  ifPossible(() => rmSync(join(path, DRAFT), { force: true }));
  ifPossible(() => removeOlderLogs(path, log.generation));
  const store = new DiskStore(path, log, host, damage, added);
  if (scan.damaged || scan.interrupted || !log.mirrored) store.tidy();
  else ifPossible(() => log.makeRoom(0, true));
  return store;
}

/** Opens DIR/store, and makes, migrates or salvages it if need be. The caller holds the directory. */
export async function openStore(dataDir: string, host: StoreHost): Promise<DiskStore> {
  const path = join(dataDir, "store");
  for (let retries = 0; ; ) {
    try {
      return await open(path, host);
    } catch (error) {
      if (error instanceof InputError) throw error;
      if (retries > 0 && spaceIsShort(error, dataDir, migrationBytes(path)) && host.shed?.()) continue;
      const lasting = error instanceof LastingFault;
      if (lasting || retries === START_RETRIES) {
        throw new RunError(`cannot open the store ${path}: ${describeFault(lasting ? error.cause : error)}`);
      }
      await sleep(START_RETRY_MS * retries++);
    }
  }
}

/** The most that a log takes when it is made from the file of 0.1.0. */
function migrationBytes(path: string): number {
  try {
    return statSync(join(path, LMDB_FILE)).size;
  } catch {
    return 0;
  }
}
