import { randomInt } from "node:crypto";
import { readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { InputError } from "../../../firmware-bridge/errors.js";
import { DiskFile, flushDirectory, ifPossible } from "./disk-file.js";
import { type Change, CLOSES_COMMIT, encodeRecord, OPENS_COMMIT } from "./record.js";
import { RowIndex } from "./row-index.js";
import { fillTo, type Generation, RowLog } from "./row-log.js";
import { END_MARK } from "./scan.js";

/** The version of the files' format. Release 0.1.0 wrote version 1, in LMDB. */
export const FILE_VERSION = 2;
/** A file gets its real name only when it is whole and flushed. */
export const DRAFT = "draft";
/** Version, generation and salt are in the name, where damage to the contents cannot reach them. */
const NAME = /^rows-v(\d+)-(?:(\d+)-([0-9a-f]{8})\.[ab]$)?/;
const BATCH_BYTES = 64 << 10;

export interface LogName extends Generation {
  name: string;
}

function pathOf(directory: string, { number, salt }: Generation, copy: "a" | "b"): string {
  return join(directory, `rows-v${FILE_VERSION}-${number}-${salt.toString(16).padStart(8, "0")}.${copy}`);
}

export function newerFormat(directory: string, version: number): InputError {
  return new InputError(
    `${directory} is from a newer seahop (format ${version}); upgrade, or move it away to start empty`,
  );
}

/** The log files in a directory: the latest generation first, and its first copy before its second. */
export function listLogs(directory: string): LogName[] {
  const logs = readdirSync(directory)
    .sort()
    .flatMap((name: string): LogName[] => {
      const [, version, number, salt] = NAME.exec(name) ?? [];
      if (Number(version) > FILE_VERSION) throw newerFormat(directory, Number(version));
      return salt === undefined ? [] : [{ name, number: Number(number), salt: Number.parseInt(salt, 16) }];
    });
  return logs.sort((a, b) => b.number - a.number);
}

/** Removes what a rewrite leaves behind. The present generation's names are flushed first. */
export function removeOlderLogs(directory: string, { number }: Generation): void {
  for (const old of listLogs(directory).filter((log) => log.number < number)) {
    flushDirectory(directory);
    rmSync(join(directory, old.name));
  }
}

/**
 * Writes a file and gives it its name. `write` returns the number of bytes. With `space`, that file is overwritten
 * and keeps its size, which needs no room on the disk.
 */
function writeCopy(path: string, space: string | undefined, write: (file: DiskFile) => number): DiskFile {
  const draft = join(dirname(path), DRAFT);
  if (space !== undefined) renameSync(space, draft);
  let file: DiskFile | undefined;
  try {
    file = new DiskFile(draft, space === undefined ? "w+" : "r+");
    const end = write(file);
    fillTo(file, end, Math.max(file.size, end + END_MARK.length));
    file.flush();
    renameSync(draft, path);
    file.path = path;
    return file;
  } catch (error) {
    file?.close();
    // A rename that fails may still have happened, and the file would then outrank the log that stays in use.
    for (const name of [path, draft]) ifPossible(() => rmSync(name, { force: true }));
    throw error;
  }
}

/**
 * Writes `rows` as the first copy of a new generation, which takes the place of all earlier ones once this returns.
 * Each row is a commit of its own.
 */
export function writeLog(directory: string, rows: Iterable<Change>, space?: string): RowLog {
  const generation = { number: (listLogs(directory)[0]?.number ?? 0) + 1, salt: randomInt(2 ** 32) };
  const index = new RowIndex();
  const first = writeCopy(pathOf(directory, generation, "a"), space, (file: DiskFile): number => {
    const batch: Buffer[] = [];
    let written = 0;
    for (const row of rows) {
      const at = index.liveBytes;
      const record = encodeRecord(row, { salt: generation.salt, at }, index.places.size, OPENS_COMMIT | CLOSES_COMMIT);
      index.put(row[0], at, record.length);
      batch.push(record);
      if (index.liveBytes - written < BATCH_BYTES) continue;
      file.write(written, Buffer.concat(batch.splice(0)));
      written = index.liveBytes;
    }
    file.write(written, Buffer.concat(batch));
    return index.liveBytes;
  });
  const scan = { index, end: index.liveBytes, nextNumber: index.places.size, dirtyEnd: 0, damaged: false };
  return new RowLog(generation, [first], scan);
}

/** Gives a log that was just written its second copy. */
export function addSecondCopy(directory: string, log: RowLog, space?: string): void {
  const [first] = log.copies;
  flushDirectory(directory);
  const second = writeCopy(pathOf(directory, log.generation, "b"), space, (file: DiskFile): number => {
    const { badReads } = first;
    for (let at = 0; at < log.end; at += BATCH_BYTES) file.write(at, first.read(at, BATCH_BYTES));
    if (first.badReads > badReads) throw first.readError;
    return log.end;
  });
  log.copies.push(second);
  log.secondFault = null;
}
