import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { logFileName, logFileNumber } from "./format.js";

/** A file counts as at least this, which bounds their number when an agent restarts in a loop. */
const LEAST_FILE_BYTES = 4096;

export interface LogFile {
  path: string;
  bytes: number;
}

/** Names a directory's log files, oldest first, and chooses which must go. */
export class LogDirectory {
  private readonly files: LogFile[] = [];
  private lastNumber = 0;
  private listed = false;

  constructor(
    readonly path: string,
    private readonly maxTotalBytes: number,
  ) {}

  /** The file to write next. The directory must exist. */
  add(): LogFile {
    if (!this.listed) this.list();
    const file: LogFile = { path: join(this.path, logFileName(++this.lastNumber)), bytes: 0 };
    this.files.push(file);
    return file;
  }

  /** Forgets and returns the oldest files, never the newest, until `bytes` more fit under the cap. */
  makeRoom(bytes: number): LogFile[] {
    let total = bytes;
    for (const file of this.files) total += Math.max(file.bytes, LEAST_FILE_BYTES);
    let count = 0;
    while (total > this.maxTotalBytes && count < this.files.length - 1) {
      total -= Math.max(this.files[count++].bytes, LEAST_FILE_BYTES);
    }
    return this.files.splice(0, count);
  }

  /** Deletes the oldest file that holds anything, unless it is `open`. Returns the bytes freed. */
  deleteOldest(open: LogFile | null): number {
    try {
      if (!this.listed) this.list();
      while (this.files.length > 0 && this.files[0] !== open) {
        const [oldest] = this.files.splice(0, 1);
        rmSync(oldest.path, { force: true });
        if (oldest.bytes > 0) return oldest.bytes;
      }
    } catch {
      // A missing or read-only directory has nothing to give.
    }
    return 0;
  }

  /** Deletes the newest file, whose first block failed, so that retries on a full disk leave nothing behind. */
  discard(file: LogFile | null): void {
    if (file === null || this.files.at(-1) !== file) return;
    try {
      rmSync(file.path, { force: true });
      this.files.pop();
    } catch {
      // It stays listed, and goes in its turn.
    }
  }

  private list(): void {
    const numbered = readdirSync(this.path).flatMap((name) => {
      const number = logFileNumber(name);
      return number === null ? [] : [{ number, path: join(this.path, name) }];
    });
    for (const { number, path } of numbered.sort((a, b) => a.number - b.number)) {
      this.files.push({ path, bytes: statSync(path, { throwIfNoEntry: false })?.size ?? 0 });
      this.lastNumber = number;
    }
    this.listed = true;
  }
}
