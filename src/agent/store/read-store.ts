import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DiskFile } from "./disk-file.js";
import { isBadSector } from "./faults.js";
import type { LogName } from "./log-files.js";
import { RowLog } from "./row-log.js";
import { type Scan, scanLog } from "./scan.js";

/** A fault at start is waited out this many times, this long each, before it is believed. */
export const START_RETRIES = 3;
export const START_RETRY_MS = 500;

/**
 * Opens files and reads them. An unreadable sector counts as damage only if it stays so, while the rest can be read:
 * otherwise the fault may be the machine's and may pass, and this throws, unless `isComplete` says that it cost nothing.
 */
async function readPatiently<T>(
  paths: string[],
  flags: "r" | "r+",
  read: (files: DiskFile[]) => T,
  isComplete: (result: T) => boolean = (): boolean => false,
): Promise<[T, DiskFile[]]> {
  let lastFaults = "";
  for (let round = 0; ; round++) {
    const files: DiskFile[] = [];
    const close = (): void => files.forEach((file) => void file.close());
    let openError: unknown = null;
    for (const path of paths) {
      try {
        files.push(new DiskFile(path, flags));
      } catch (error) {
        if (openError === null || !isBadSector(error)) openError = error;
      }
    }
    if (openError !== null && (files.length === 0 || !isBadSector(openError))) {
      close();
      throw openError;
    }
    const result = read(files);
    const fault = files.find((file) => file.badReads > 0)?.readError ?? openError;
    const faults = files.map((file) => `${file.path} ${file.badReads}`).join();
    const lasting = round === START_RETRIES && (faults === lastFaults || isComplete(result));
    const believed = lasting && isBadSector(fault) && files.some((file) => file.answered);
    if (fault === null || believed) return [result, files];
    close();
    if (round === START_RETRIES) throw new LastingFault(fault);
    lastFaults = faults;
    await sleep(START_RETRY_MS);
  }
}

/** A fault that has been waited out already. */
export class LastingFault extends Error {
  constructor(cause: unknown) {
    super("the fault did not pass", { cause });
  }
}

/** Reads the latest generation of `logs`. */
export async function readLog(directory: string, logs: LogName[], flags: "r" | "r+"): Promise<[RowLog, Scan]> {
  const [latest] = logs;
  const paths = logs.filter((log) => log.number === latest.number && log.salt === latest.salt);
  const [scan, copies] = await readPatiently(
    paths.map(({ name }) => join(directory, name)),
    flags,
    (files) => scanLog(files, latest.salt),
    ({ lostRecords, lostEnd }) => lostRecords === 0 && !lostEnd,
  );
  scan.damaged ||= copies.length < paths.length || copies.some((copy) => copy.badReads > 0);
  return [new RowLog(latest, copies, scan), scan];
}

/** A whole file, with zeros for its bad sectors. */
export async function readWholeFile(path: string): Promise<Buffer> {
  const [bytes, [file]] = await readPatiently([path], "r", ([opened]) => opened.read(0, opened.size));
  file.close();
  return bytes;
}
