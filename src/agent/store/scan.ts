import type { DiskFile } from "./disk-file.js";
import {
  announcedBytes,
  CLOSES_COMMIT,
  decodeRecord,
  HEADER_BYTES,
  type LogRecord,
  OPENS_COMMIT,
  type RecordPlace,
} from "./record.js";
import { RowIndex } from "./row-index.js";

/** Fills a file beyond its records. It is neither 0 nor 255, which is what a lost sector reads as. */
export const FILLER = 0xa5;
/** Filler follows every commit, so a log that ends in anything else has lost its end. */
export const END_MARK: Buffer = Buffer.alloc(16, FILLER);

export interface Scan {
  index: RowIndex;
  /** Where the next record goes, and its number. */
  end: number;
  nextNumber: number;
  /** Records of a commit that was cut short may stand up to here. */
  dirtyEnd: number;
  /** The writer stopped in the middle of a commit. That is not damage. */
  interrupted: boolean;
  /** A copy lacks a record that it once had. */
  damaged: boolean;
  /** Records that no copy has. */
  lostRecords: number;
  lostEnd: boolean;
}

interface Found extends Omit<LogRecord, "body" | "checksum"> {
  at: number;
  deleted: boolean;
  inFirst: boolean;
  inLast: boolean;
}

export function readRecord(copy: DiskFile, { salt, at }: RecordPlace): LogRecord | null {
  const bytes = announcedBytes(copy.read(at, HEADER_BYTES), salt);
  return bytes > 0 && at + bytes <= copy.size ? decodeRecord(copy.read(at, bytes), at) : null;
}

/** Every record that is whole in some copy. After damage, the next is found by its salt. */
function* wholeRecords(copies: DiskFile[], salt: number): Generator<Found> {
  const pattern = Buffer.alloc(4);
  pattern.writeUInt32LE(salt);
  const nextSalts = copies.map((): number => 0);
  for (let at = 0; at < Number.POSITIVE_INFINITY; ) {
    const first = readRecord(copies[0], { salt, at });
    const same = copies.length === 1 || (first !== null && copies[0].agrees(copies[1], at, first.bytes));
    const last = same ? first : readRecord(copies[1], { salt, at });
    // Only the first copy can hold a commit that was refused, so the second is right if they differ.
    const record = last ?? first;
    if (record === null) {
      for (const [n, copy] of copies.entries()) if (nextSalts[n] <= at) nextSalts[n] = copy.find(pattern, at + 1);
      at = Math.min(...nextSalts);
      continue;
    }
    const { key, flags, number, bytes } = record;
    const inFirst = first?.checksum === record.checksum;
    const deleted = record.body === undefined || (inFirst && first?.body === undefined);
    yield { key, flags, number, bytes, at, deleted, inFirst, inLast: last !== null };
    at += bytes;
  }
}

function isWhole(commit: Found[]): boolean {
  const [first, last] = [commit[0], commit[commit.length - 1]];
  const bounded = (first.flags & OPENS_COMMIT) !== 0 && (last.flags & CLOSES_COMMIT) !== 0;
  return bounded && last.number - first.number === commit.length - 1;
}

function apply(scan: Scan, commit: Found[]): void {
  // The second copy may lag by the last commit, and no more.
  scan.damaged ||= scan.interrupted;
  for (const { key, at, bytes, number, deleted, inFirst, inLast } of commit) {
    if (deleted) scan.index.remove(key);
    else scan.index.put(key, at, bytes);
    scan.lostRecords += number - scan.nextNumber;
    scan.nextNumber = number + 1;
    scan.end = at + bytes;
    scan.damaged ||= !inFirst;
    scan.interrupted ||= !inLast;
  }
}

/**
 * Filler shows that nothing follows only in a copy that is up to date. The second may lack the last commit.
 * `applied` are the last two commits.
 */
function hasEnd(copies: DiskFile[], end: number, applied: Found[][]): boolean {
  const tail = applied.map((commit) => commit[commit.length - 1]);
  const upToDate = [tail.at(-1)?.inFirst ?? true, tail.length < 2 || tail.some(({ inLast }) => inLast)];
  return copies.some((copy, n) => upToDate[n] && copy.read(end, END_MARK.length).equals(END_MARK));
}

/**
 * Reads a log from its one or two copies. A commit with records missing is dropped if it may never have been finished.
 * It was finished if another follows it, or if the second copy has any of it, and then what is left of it counts.
 */
export function scanLog(copies: DiskFile[], salt: number): Scan {
  const scan: Scan = {
    index: new RowIndex(),
    end: 0,
    nextNumber: 0,
    dirtyEnd: 0,
    interrupted: false,
    damaged: false,
    lostRecords: 0,
    lostEnd: false,
  };
  let commit: Found[] = [];
  const applied: Found[][] = [];
  const take = (): void => {
    apply(scan, commit);
    if (applied.push(commit) > 2) applied.shift();
  };
  for (const record of wholeRecords(copies, salt)) {
    const previous = commit.at(-1);
    if (previous && (previous.flags & CLOSES_COMMIT || record.flags & OPENS_COMMIT)) {
      take();
      commit = [];
    }
    commit.push(record);
    scan.dirtyEnd = record.at + record.bytes;
  }
  if (commit.length > 0) {
    if (isWhole(commit) || (copies.length > 1 && commit.some(({ inLast }) => inLast))) take();
    else scan.interrupted = true;
  }
  scan.lostEnd = !hasEnd(copies, scan.end, applied);
  scan.damaged ||= scan.lostRecords > 0 || scan.lostEnd;
  return scan;
}
