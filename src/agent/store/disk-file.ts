import { closeSync, fdatasyncSync, fstatSync, fsyncSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";

export const PAGE_BYTES = 4096;
const WINDOW_BYTES = 64 << 10;
/** Messages are in the clear: the files are for the agent's owner and group. */
const FILE_MODE = 0o640;
const NOTHING = Buffer.alloc(0);

/** Runs a step whose failure loses nothing, such as removing a file that is no longer used. */
export function ifPossible(step: () => void): void {
  try {
    step();
  } catch {
    // A fault that lasts is met again, and reported, by the next step that matters.
  }
}

export function flushDirectory(path: string): void {
  const descriptor = openSync(path, "r");
  try {
    fsyncSync(descriptor);
  } finally {
    ifPossible(() => closeSync(descriptor));
  }
}

/** An open file that can be read past its bad sectors. */
export class DiskFile {
  size: number;
  /** Reads of a page that failed twice, and gave zeros instead. */
  badReads = 0;
  readError: unknown = null;
  /** Some part of it could be read. */
  answered = false;
  private descriptor: number;
  private window: Buffer = NOTHING;
  private windowAt = 0;

  constructor(
    public path: string,
    flags: "r" | "r+" | "w+",
  ) {
    this.descriptor = openSync(path, flags, FILE_MODE);
    try {
      this.size = fstatSync(this.descriptor).size;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Fewer bytes at the end of the file. Reads in rising order are served from memory. */
  read(at: number, bytes: number): Buffer {
    const end = Math.min(at + bytes, this.size);
    if (end <= at) return NOTHING;
    if (at < this.windowAt || end > this.windowAt + this.window.length) this.load(at, end);
    return this.window.subarray(at - this.windowAt, end - this.windowAt);
  }

  /** Whether another file has the same bytes at this place. */
  agrees(other: DiskFile, at: number, bytes: number): boolean {
    return this.read(at, bytes).equals(other.read(at, bytes));
  }

  /** The first place of `pattern` from `from` on, or Infinity. */
  find(pattern: Buffer, from: number): number {
    for (let at = from; at < this.size; at += PAGE_BYTES) {
      const found = this.read(at, PAGE_BYTES + pattern.length).indexOf(pattern);
      if (found >= 0) return at + found;
    }
    return Number.POSITIVE_INFINITY;
  }

  write(at: number, bytes: Uint8Array): void {
    this.window = NOTHING;
    for (let done = 0; done < bytes.length; ) {
      done += writeSync(this.descriptor, bytes, done, bytes.length - done, at + done);
      this.size = Math.max(this.size, at + done);
    }
  }

  truncate(size: number): void {
    this.window = NOTHING;
    ftruncateSync(this.descriptor, size);
    this.size = size;
  }

  flush(): void {
    fdatasyncSync(this.descriptor);
  }

  close(): void {
    const { descriptor } = this;
    this.descriptor = -1;
    if (descriptor >= 0) ifPossible(() => closeSync(descriptor));
  }

  private load(at: number, end: number): void {
    this.windowAt = at - (at % PAGE_BYTES);
    this.window = Buffer.alloc(Math.min(Math.max(end - this.windowAt, WINDOW_BYTES), this.size - this.windowAt));
    if (this.fill(0, this.window.length)) return;
    for (let from = 0; from < this.window.length; from += PAGE_BYTES) {
      const to = Math.min(from + PAGE_BYTES, this.window.length);
      if (!this.fill(from, to) && !this.fill(from, to)) this.badReads++;
    }
  }

  private fill(from: number, to: number): boolean {
    try {
      for (let at = from, count = -1; at < to && count !== 0; at += count) {
        count = readSync(this.descriptor, this.window, at, to - at, this.windowAt + at);
      }
      this.answered = true;
      return true;
    } catch (error) {
      this.readError = error;
      return false;
    }
  }
}
