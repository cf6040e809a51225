import { createRequire } from "node:module";
import { crc32 } from "node:zlib";
import type { RootDatabase } from "lmdb";
import { STORE_VERSION } from "../../network/store.js";

// The CommonJS build is a single file, which loads faster and in 2 MB less.
const lmdb: typeof import("lmdb") = createRequire(import.meta.url)("lmdb");

/** The version of this file's layout: checksummed rows and one seal. */
export const LAYOUT_VERSION = 1;
/** Address space, not disk. It is set once because each growth of the map would stay resident beside the last. */
const MAP_BYTES = 512 << 20;
/** The row that describes all the others. No key of the node's starts with a space. */
const SEAL_KEY = " seal";
const CHECKSUM_BYTES = 4;
/** LMDB holds a transaction's pages in memory. */
const COPY_BATCH_BYTES = 8 << 20;

/** LMDB has no checksums. Each row carries its own, and the seal sums them, so that a lost row is noticed too. */
export interface Seal {
  layout: number;
  version: number;
  rows: number;
  bytes: number;
  /** Every row's checksum, by exclusive or. */
  sum: number;
}

export type RowChanges = ReadonlyMap<string, Uint8Array | undefined>;

const EMPTY: Seal = { layout: LAYOUT_VERSION, version: STORE_VERSION, rows: 0, bytes: 0, sum: 0 };

function wrap(key: Buffer, body: Uint8Array): Buffer {
  const row = Buffer.allocUnsafe(CHECKSUM_BYTES + body.length);
  row.writeUInt32LE(crc32(body, crc32(key)));
  row.set(body, CHECKSUM_BYTES);
  return row;
}

function check(key: Buffer, row: Buffer): void {
  if (row.length < CHECKSUM_BYTES || row.readUInt32LE() !== crc32(row.subarray(CHECKSUM_BYTES), crc32(key))) {
    throw new Error("a row fails its checksum");
  }
}

function tally(seal: Seal, key: Buffer, row: Buffer, sign: 1 | -1): void {
  seal.rows += sign;
  seal.bytes += sign * (key.length + row.length);
  seal.sum = (seal.sum ^ row.readUInt32LE()) >>> 0;
}

/** Rows of bytes in an LMDB directory. Opening a damaged one can kill the process: see `inspect.ts`. */
export class Table {
  private readonly db: RootDatabase<Buffer, Buffer>;
  private readonly sealKey: Buffer = Buffer.from(SEAL_KEY);

  constructor(path: string) {
    // Without `overlappingSync`, a commit returns only after data and meta page have both been flushed.
    const options = { noSubdir: false, overlappingSync: false, mapSize: MAP_BYTES };
    this.db = lmdb.open({ path, ...options, encoding: "binary", keyEncoding: "binary" });
  }

  /** Seals a new, empty table. */
  format(): void {
    this.db.transactionSync(() => this.putSeal(EMPTY));
  }

  seal(): Seal {
    const row = this.db.getBinary(this.sealKey);
    if (row === undefined) throw new Error("it is empty or is not a seahop store");
    check(this.sealKey, row);
    return JSON.parse(row.toString("utf8", CHECKSUM_BYTES));
  }

  /** Every row. Throws if one is altered or, at the end, if one is missing. */
  *rows(): Generator<[string, Uint8Array]> {
    for (const { key, value } of this.checkedRows()) {
      yield [
        key.toString(),
        new Uint8Array(value.buffer, value.byteOffset + CHECKSUM_BYTES, value.length - CHECKSUM_BYTES),
      ];
    }
  }

  /** Fills an empty table with this one's rows. The seal goes in last, so a copy that was cut short has none. */
  copyTo(fresh: Table): void {
    const rows = this.checkedRows();
    for (let done = false; !done; ) {
      done = fresh.db.transactionSync((): boolean => {
        for (let bytes = 0; bytes < COPY_BATCH_BYTES; ) {
          const next = rows.next();
          if (next.done) return true;
          fresh.db.putSync(next.value.key, next.value.value);
          bytes += next.value.value.length;
        }
        return false;
      });
    }
    fresh.db.transactionSync(() => fresh.putSeal(this.seal()));
  }

  has(key: string): boolean {
    return this.db.doesExist(Buffer.from(key));
  }

  /** One flushed transaction, unless `allow` refuses what it would lead to. Throws if the disk does. */
  write(changes: RowChanges, allow: (before: Seal, after: Seal) => boolean = (): boolean => true): boolean {
    const outcome = this.db.transactionSync(() => {
      const before = this.seal();
      const after = { ...before, version: STORE_VERSION };
      for (const [name, body] of changes) this.change(after, Buffer.from(name), body);
      this.putSeal(after);
      return allow(before, after) ? true : lmdb.ABORT;
    });
    return outcome === true;
  }

  pageBytes(): number {
    return (this.db.getStats() as { pageSize: number }).pageSize;
  }

  close(): Promise<void> {
    return this.db.close();
  }

  private *checkedRows(): Generator<{ key: Buffer; value: Buffer }> {
    const seal = this.seal();
    const found = { ...EMPTY };
    for (const row of this.db.getRange()) {
      if (this.sealKey.equals(row.key)) continue;
      check(row.key, row.value);
      tally(found, row.key, row.value, 1);
      if (found.rows > seal.rows) break;
      yield row;
    }
    if (found.rows !== seal.rows || found.sum !== seal.sum) throw new Error("rows are missing or out of date");
  }

  private change(seal: Seal, key: Buffer, body: Uint8Array | undefined): void {
    const old = this.db.getBinary(key);
    if (old !== undefined) tally(seal, key, old, -1);
    if (body === undefined) {
      this.db.removeSync(key);
      return;
    }
    const row = wrap(key, body);
    tally(seal, key, row, 1);
    this.db.putSync(key, row);
  }

  private putSeal(seal: Seal): void {
    this.db.putSync(this.sealKey, wrap(this.sealKey, Buffer.from(JSON.stringify(seal))));
  }
}
