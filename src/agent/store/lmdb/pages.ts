// Release 0.1.0 kept its rows in LMDB. The library trusts its file and crashes on a damaged one, so the pages are read
// here, from memory. The layout is that of the LMDB inside the npm package lmdb 3, on a little-endian machine.
import { crc32 } from "node:zlib";

export const PAGE = { branch: 1, leaf: 2, overflow: 4, meta: 8 } as const;
export const META_MAGIC = 0xbeefc0de;
export const NODE_HEADER_BYTES = 8;
export const CHECKSUM_BYTES = 4;
const ON_OVERFLOW_PAGES = 1;
const MAX_KEY_BYTES = 511;
const PAGE_SIZES = [4096, 8192, 16_384, 32_768, 65_536];

/** Page numbers and transaction numbers are machine words, so a file's layout depends on the computer that wrote it. */
export class Layout {
  /** A page starts with its number and its transaction. */
  readonly flagsAt: number;
  readonly headerBytes: number;
  /** In a meta page: the descriptions of the tree of free pages and of the tree of rows, each ending in its root. */
  readonly freeTreeAt: number;
  readonly rowTreeAt: number;
  readonly lastPageAt: number;

  constructor(
    readonly wordBytes: number,
    readonly pageBytes: number,
  ) {
    this.flagsAt = 2 * wordBytes + 2;
    this.headerBytes = 2 * wordBytes + 8;
    this.freeTreeAt = this.headerBytes + 8 + 2 * wordBytes;
    this.rowTreeAt = this.freeTreeAt + 8 + 5 * wordBytes;
    this.lastPageAt = this.rowTreeAt + 8 + 5 * wordBytes;
  }
}

/** A row that has passed the checksum which 0.1.0 put before its body. */
export interface OldRow {
  key: string;
  body: Uint8Array;
  checksum: number;
}

export interface Leaf {
  /** The transaction that wrote it, or 0 if its header is lost. */
  transaction: number;
  /** In key order. */
  rows: OldRow[];
  /** No row is missing, and none is a leftover from the page's free space. */
  whole: boolean;
}

export interface Meta {
  transaction: number;
  root: number;
}

/** The pages of a file that may be damaged anywhere. No method throws. */
export class Pages {
  private readonly layout: Layout;
  private readonly leaves: Map<number, Leaf> = new Map();

  constructor(private readonly file: Buffer) {
    // The meta pages, which give the page size, may be lost. Every page holds its own number.
    const layouts = [8, 4].flatMap((wordBytes) => PAGE_SIZES.map((pageBytes) => new Layout(wordBytes, pageBytes)));
    const votes = layouts.map((layout) => this.numbers(layout).filter((page) => this.kind(page, layout) > 0).length);
    this.layout = layouts[votes.indexOf(Math.max(...votes))];
  }

  numbers(layout: Layout = this.layout): number[] {
    return Array.from({ length: Math.ceil(this.file.length / layout.pageBytes) }, (_, page) => page);
  }

  /** One of PAGE, or 0 if the header is not whole. */
  kind(page: number, layout: Layout = this.layout): number {
    const start = page * layout.pageBytes;
    if (this.word(start, layout) !== page) return 0;
    const flags = this.short(start + layout.flagsAt);
    return Object.values<number>(PAGE).includes(flags) ? flags : 0;
  }

  transaction(page: number): number {
    return this.kind(page) === 0 ? 0 : this.word(page * this.layout.pageBytes + this.layout.wordBytes);
  }

  /** Those of the two meta pages that are whole, the latest first. */
  metas(): Meta[] {
    const { pageBytes, headerBytes, lastPageAt, wordBytes } = this.layout;
    return [0, pageBytes]
      .filter((start) => this.number(start + headerBytes, 4) === META_MAGIC)
      .map((start) => ({
        root: this.word(start + lastPageAt - wordBytes),
        transaction: this.word(start + lastPageAt + wordBytes),
      }))
      .sort((a, b) => b.transaction - a.transaction);
  }

  /** The leaves below `root`, in key order. Null stands for a part of the tree that cannot be followed. */
  tree(root: number, seen: Set<number> = new Set()): (Leaf | null)[] {
    if (seen.has(root)) return [null];
    seen.add(root);
    if (this.kind(root) !== PAGE.branch) return [this.kind(root) === PAGE.leaf ? this.leaf(root) : null];
    const children = this.nodes(root).flatMap((at) => this.tree(this.number(at, 4), seen));
    return children.length > 0 ? children : [null];
  }

  /** The rows of a page. Where its list of them fails, every place in the page is tried. */
  leaf(page: number): Leaf {
    const known = this.leaves.get(page);
    if (known) return known;
    const listed = this.kind(page) === PAGE.leaf ? this.nodes(page).map((at) => this.row(at)) : [];
    const whole = listed.length > 0 && listed.every((row, n) => row && row.key > (listed[n - 1]?.key ?? ""));
    const rows = whole ? (listed as OldRow[]) : this.search(page);
    const leaf = { transaction: this.transaction(page), rows, whole };
    this.leaves.set(page, leaf);
    return leaf;
  }

  /** All the rows in a page, with those that earlier pages left in its free space. */
  leftovers(page: number): Leaf {
    return { transaction: this.transaction(page), rows: this.search(page), whole: false };
  }

  private search(page: number): OldRow[] {
    const { pageBytes } = this.layout;
    const rows = new Map<string, OldRow>();
    for (let at = page * pageBytes; at < (page + 1) * pageBytes; at += 2) {
      const row = this.row(at);
      // Leftovers lie below the rows in use, so the later of two wins.
      if (row !== null) rows.set(row.key, row);
    }
    return [...rows.values()].sort((a, b) => (a.key < b.key ? -1 : 1));
  }

  private nodes(page: number): number[] {
    const { pageBytes, headerBytes, flagsAt } = this.layout;
    const listAt = page * pageBytes + headerBytes;
    const count = this.short(page * pageBytes + flagsAt + 2) >> 1;
    if (count > pageBytes / NODE_HEADER_BYTES) return [];
    return Array.from({ length: count }, (_, n) => listAt + this.short(listAt + 2 * n));
  }

  private row(at: number): OldRow | null {
    const { file, layout } = this;
    const [flags, keyBytes] = [this.short(at + 4), this.short(at + 6)];
    if (flags > ON_OVERFLOW_PAGES || keyBytes < 1 || keyBytes > MAX_KEY_BYTES) return null;
    const bytes = this.number(at, 4);
    const keyAt = at + NODE_HEADER_BYTES;
    const after = keyAt + keyBytes;
    const start = flags === 0 ? after : this.word(after) * layout.pageBytes + layout.headerBytes;
    const fits = flags === ON_OVERFLOW_PAGES || bytes < layout.pageBytes;
    if (!fits || bytes < CHECKSUM_BYTES || start < 0 || start + bytes > file.length) return null;
    const body = new Uint8Array(file.buffer, file.byteOffset + start + CHECKSUM_BYTES, bytes - CHECKSUM_BYTES);
    const checksum = file.readUInt32LE(start);
    if (checksum !== crc32(body, crc32(file.subarray(keyAt, after)))) return null;
    return { key: file.toString("latin1", keyAt, after), body, checksum };
  }

  /** Six bytes hold any page or transaction number that can occur. */
  private word(at: number, layout: Layout = this.layout): number {
    return this.number(at, Math.min(layout.wordBytes, 6));
  }

  private short(at: number): number {
    return this.number(at, 2);
  }

  /** -1 beyond the file. */
  private number(at: number, bytes: number): number {
    return at >= 0 && at + bytes <= this.file.length ? this.file.readUIntLE(at, bytes) : -1;
  }
}
