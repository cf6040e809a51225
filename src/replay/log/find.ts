import { closeSync, openSync, readdirSync, readSync, realpathSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError, messageOf } from "../../../firmware-bridge/errors.js";
import { logFileNumber, MARKER } from "../../agent/journal/format.js";

/** Its size is noted once, so that every pass over a growing file reads the same bytes. */
export interface LogFile {
  path: string;
  bytes: number;
}

/** The files of one directory, oldest first. */
export type LogSource = LogFile[];

/** Deep enough for `dive/node-3/data/logs`. */
const MAX_DEPTH = 4;
const MAX_DIRECTORIES = 5000;

export function cannotRead(path: string, error: unknown): InputError {
  const cures: Record<string, string> = {
    ENOENT: "no such file or directory; check the path",
    EACCES: "permission denied; logs are for the agent's owner and group",
  };
  return new InputError(
    `cannot read ${path}: ${cures[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error)}`,
  );
}

function statOf(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    throw cannotRead(path, error);
  }
}

function logsUnder(root: string): LogFile[] {
  const found: LogFile[] = [];
  const pending = [{ path: root, depth: 0 }];
  for (const { path: directory, depth } of pending) {
    if (pending.length > MAX_DIRECTORIES) {
      throw new InputError(`${root} holds over ${MAX_DIRECTORIES} directories; name the data directories themselves`);
    }
    try {
      for (const entry of readdirSync(directory, { withFileTypes: true })) {
        const path = join(directory, entry.name);
        // `sim` and `hil` keep an earlier run in a hidden directory, which is read only when it is named.
        if (entry.name.startsWith(".earlier-")) continue;
        const isLog = logFileNumber(entry.name) !== null;
        const stats = isLog || entry.isSymbolicLink() ? statSync(path, { throwIfNoEntry: false }) : undefined;
        if (isLog && stats?.isFile()) found.push({ path, bytes: stats.size });
        else if ((stats ?? entry).isDirectory() && depth < MAX_DEPTH) pending.push({ path, depth: depth + 1 });
      }
    } catch (error) {
      // The root of a vehicle's disk has one, closed to all but root.
      if (basename(directory) !== "lost+found") throw cannotRead(directory, error);
    }
  }
  if (found.length > 0) return found;
  throw new InputError(
    `no session log under ${root}; name a log file, an agent's data directory or a directory of them`,
  );
}

/** Each path is a log file, a data directory, or a directory of a fleet's. A file named twice counts once. */
export function findLogs(paths: readonly string[]): LogSource[] {
  const seen = new Set<string>();
  const sources = new Map<string, LogSource>();
  for (const path of paths) {
    const stats = statOf(path);
    if (!stats.isFile() && !stats.isDirectory())
      throw new InputError(`${path} is not a file; save the log to one first`);
    for (const file of stats.isFile() ? [{ path, bytes: stats.size }] : logsUnder(path)) {
      const real = realpathSync(file.path);
      if (seen.has(real)) continue;
      seen.add(real);
      // A renamed file says nothing of its place, so it stands alone.
      const group = logFileNumber(basename(file.path)) === null ? real : dirname(real);
      const source = sources.get(group) ?? [];
      source.push(file);
      sources.set(group, source);
    }
  }
  const number = (file: LogFile): number => logFileNumber(basename(file.path)) ?? 0;
  return [...sources.values()]
    .map((source) => source.sort((a, b) => number(a) - number(b)))
    .sort((a, b) => a[0].path.localeCompare(b[0].path, "en", { numeric: true }));
}

/** A slip such as `--html logs/*` must not destroy the only record of a dive. */
export function checkNotALog(path: string): void {
  const start = Buffer.alloc(MARKER.length);
  try {
    if (!statSync(path).isFile()) return;
    const descriptor = openSync(path, "r");
    readSync(descriptor, start);
    closeSync(descriptor);
  } catch {
    // If it cannot be written either, that is reported then.
    return;
  }
  if (start.equals(MARKER))
    throw new InputError(`${path} is a session log and would be overwritten; name another file`);
}
