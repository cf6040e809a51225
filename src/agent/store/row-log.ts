import { dirname } from "node:path";
import { type DiskFile, flushDirectory, ifPossible, PAGE_BYTES } from "./disk-file.js";
import { describeFault, isNoRoom } from "./faults.js";
import { type Change, CLOSES_COMMIT, DELETED_AT, DELETED_MARK, encodeRecord, OPENS_COMMIT } from "./record.js";
import type { RowIndex } from "./row-index.js";
import { END_MARK, FILLER, readRecord, type Scan } from "./scan.js";

/** Filler kept at the end of each copy, so that the queue and the inbox can still drain on a full disk. */
export const RESERVE_BYTES: number = 128 << 10;
/** Files grow in steps. A flush that leaves the size alone writes nothing to the file system's journal. */
const STEP_BYTES = 64 << 10;
const FILLER_PAGE = Buffer.alloc(PAGE_BYTES, FILLER);
const NO_BYTES = Buffer.alloc(0);

/** A row that was read at the start can no longer be read from any copy. */
export class RowsUnreadable extends Error {}

export interface Generation {
  /** Rises with each rewrite. */
  number: number;
  salt: number;
}

/** Ends on a whole page, so that growing a file never rewrites a page with records in both copies at once. */
export function fillTo(file: DiskFile, from: number, least: number): void {
  const to = Math.ceil(least / PAGE_BYTES) * PAGE_BYTES;
  // Page by page: Linux caches a larger write as one unit, all of which each later commit would make dirty.
  for (let at = from; at < to; at += PAGE_BYTES - (at % PAGE_BYTES))
    file.write(at, FILLER_PAGE.subarray(at % PAGE_BYTES));
}

/**
 * Rows of bytes as a list of changes, in two files with the same contents. Each commit is flushed to the first before
 * it is written to the second, so a power cut can spoil only one of them.
 */
export class RowLog {
  readonly index: RowIndex;
  end: number;
  /** A copy lacks a record that it once had. */
  damaged: boolean;
  /** Why the second copy is not being written, or null. */
  secondFault: unknown = null;
  private nextNumber: number;
  private dirtyEnd: number;
  private namesFlushed = false;
  /** For each copy, the records of deleted rows that are still to be marked. */
  private readonly unmarked: number[][] = [[], []];

  constructor(
    readonly generation: Generation,
    readonly copies: DiskFile[],
    scan: Pick<Scan, "index" | "end" | "nextNumber" | "dirtyEnd" | "damaged">,
  ) {
    this.index = scan.index;
    this.end = scan.end;
    this.damaged = scan.damaged;
    this.nextNumber = scan.nextNumber;
    this.dirtyEnd = scan.dirtyEnd;
  }

  get mirrored(): boolean {
    return this.copies.length > 1 && this.secondFault === null;
  }

  /** What a rewrite would give back. */
  get staleBytes(): number {
    return this.end - this.index.liveBytes;
  }

  /** The live rows, each from a copy in which it is whole. */
  *rows(): Generator<[string, Uint8Array]> {
    const { salt } = this.generation;
    // Copies that the scan found damaged may differ, and it went by the second.
    const [preferred, other] = this.damaged ? [...this.copies].reverse() : this.copies;
    for (const [key, { at }] of this.index.inFileOrder()) {
      const first = readRecord(preferred, { salt, at });
      const body = (first ?? (other && readRecord(other, { salt, at })))?.body;
      if (body === undefined) throw this.unreadable();
      this.damaged ||= first === null;
      yield [key, body];
    }
  }

  /** Makes room for `bytes` and the reserve. On a full disk it throws, unless the reserve may be used and is enough. */
  makeRoom(bytes: number, useReserve: boolean): void {
    const needed = this.end + bytes + END_MARK.length;
    for (const copy of this.copies.slice(0, this.mirrored ? 2 : 1)) {
      if (copy.size >= needed + RESERVE_BYTES) continue;
      try {
        fillTo(copy, copy.size, needed + RESERVE_BYTES + STEP_BYTES);
      } catch (error) {
        if (!isNoRoom(error) || copy.size < needed + (useReserve ? 0 : RESERVE_BYTES)) throw error;
      }
    }
  }

  /** One commit, which is on disk when this returns. If it throws, nothing has changed. */
  append(changes: Change[], useReserve: boolean): void {
    let at = this.end;
    const records = changes.map((change: Change, n: number): Buffer => {
      const flags = (n === 0 ? OPENS_COMMIT : 0) | (n === changes.length - 1 ? CLOSES_COMMIT : 0);
      const record = encodeRecord(change, { salt: this.generation.salt, at }, this.nextNumber + n, flags);
      at += record.length;
      return record;
    });
    this.makeRoom(at - this.end, useReserve);
    const start = this.end;
    const bytes = Buffer.concat([...records, Buffer.alloc(Math.max(END_MARK.length, this.dirtyEnd - at), FILLER)]);
    this.writeFirst(bytes, at);
    for (const [n, change] of changes.entries()) this.note(change, records[n].length);
    // After a failed flush the system takes the pages for written, so they must be written again, not only flushed.
    for (let tries = 2; this.mirrored && tries > 0; tries--) {
      try {
        this.write(1, start, bytes);
        break;
      } catch (error) {
        if (tries > 1) continue;
        this.secondFault = error;
        // Without its filler, a copy that is left behind cannot pass for a complete one.
        ifPossible(() => this.copies[1].truncate(start));
      }
    }
  }

  /** Writes the marks that wait for the next commit. */
  settle(): void {
    if (this.unmarked[0].length > 0) this.write(0, this.end, NO_BYTES);
  }

  close(): void {
    for (const copy of this.copies) copy.close();
  }

  private unreadable(): RowsUnreadable {
    const cause = this.copies.find(({ readError }) => readError !== null)?.readError;
    return new RowsUnreadable(cause ? describeFault(cause) : "both copies of a row have changed on the disk; check it");
  }

  private writeFirst(bytes: Buffer, recordsEnd: number): void {
    if (!this.namesFlushed) flushDirectory(dirname(this.copies[0].path));
    this.namesFlushed = true;
    try {
      this.write(0, this.end, bytes);
      this.dirtyEnd = 0;
    } catch (error) {
      // What was refused must not be found at the next start.
      this.dirtyEnd = Math.max(this.dirtyEnd, recordsEnd);
      ifPossible(() => this.write(0, this.end, Buffer.alloc(bytes.length, FILLER)));
      throw error;
    }
  }

  private write(which: number, at: number, bytes: Buffer): void {
    const copy = this.copies[which];
    copy.write(at, bytes);
    for (const place of this.unmarked[which]) copy.write(place + DELETED_AT, DELETED_MARK);
    copy.flush();
    this.unmarked[which] = [];
  }

  /**
   * A deletion is also marked on each version of the row, so that the row stays deleted even if both copies lose their
   * end. A mark must follow the flush of its commit, so the first copy gets it with the next one.
   */
  private note([key, body]: Change, bytes: number): void {
    if (body !== undefined) this.index.put(key, this.end, bytes);
    for (let place = body === undefined ? this.index.remove(key) : null; place !== null; place = place.earlier) {
      this.unmarked[0].push(place.at);
      if (this.mirrored) this.unmarked[1].push(place.at);
    }
    this.end += bytes;
    this.nextNumber++;
  }
}
