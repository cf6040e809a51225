import { type Leaf, type OldRow, PAGE, Pages } from "./pages.js";

export const LMDB_FILE = "data.mdb";
/** The row that counts and sums all the others. It sorts first. */
export const SEAL_KEY = " seal";

interface Seal {
  layout: number;
  rows: number;
  /** Every row's checksum, by exclusive or. */
  sum: number;
}

export interface OldStore {
  /** The version of the file's format, if its seal was found. */
  version: number | null;
  rows: Map<string, Uint8Array>;
  /** `sound`: undamaged. `whole`: damaged, with every row found. `behind`: the same, but perhaps one commit old. */
  state: "sound" | "whole" | "behind" | "partial";
  /** Of a partial store: how many rows are missing, if its seal was found. */
  missing: number | null;
  /** Inbox rows, left out of `rows`, that may have been acknowledged already. */
  unsure: Map<string, Uint8Array>;
}

/** Rows gathered from leaves, the most trusted first. A leaf also proves that it holds all the rows of its range. */
class Gathering {
  readonly rows: Map<string, OldRow> = new Map();
  sealTransaction = 0;
  private readonly ranges: [string, string][] = [];

  get seal(): Seal | null {
    const row = this.rows.get(SEAL_KEY);
    return row ? JSON.parse(Buffer.from(row.body).toString()) : null;
  }

  /** These are exactly the rows of some commit. */
  get matchesSeal(): boolean {
    let sum = 0;
    for (const { key, checksum } of this.rows.values()) if (key !== SEAL_KEY) sum ^= checksum;
    return this.seal?.rows === this.rows.size - 1 && this.seal.sum === sum >>> 0;
  }

  /** Leaves that follow each other in a tree also prove that no row lies between them. */
  addTree(leaves: (Leaf | null)[]): this {
    let range: [string, string] | null = null;
    for (const leaf of leaves) {
      if (leaf?.whole) {
        this.take(leaf, leaf.rows);
        if (range === null) this.ranges.push([leaf.rows[0].key, ""]);
        range = this.ranges[this.ranges.length - 1];
        range[1] = leaf.rows[leaf.rows.length - 1].key;
      } else range = null;
    }
    if (range !== null) range[1] = "\uffff";
    return this;
  }

  /** With `disjoint`, a leaf is passed over if a better one shares any of its range, as it must then be an old one. */
  addLeaves(leaves: Leaf[], disjoint: boolean): this {
    for (const leaf of leaves) {
      const [first, last] = [leaf.rows[0].key, leaf.rows[leaf.rows.length - 1].key];
      const overlaps = this.ranges.filter(([from, to]) => from <= last && first <= to);
      if (disjoint && overlaps.length > 0) continue;
      this.take(
        leaf,
        leaf.rows.filter(({ key }) => !overlaps.some(([from, to]) => from <= key && key <= to)),
      );
      if (leaf.whole) this.ranges.push([first, last]);
    }
    return this;
  }

  private take(leaf: Leaf, rows: OldRow[]): void {
    for (const row of rows) {
      if (this.rows.has(row.key)) continue;
      this.rows.set(row.key, row);
      if (row.key === SEAL_KEY) this.sealTransaction = leaf.transaction;
    }
  }
}

function resultOf({ rows, seal }: Gathering, state: OldStore["state"]): OldStore {
  const bodies = new Map([...rows.values()].map(({ key, body }) => [key, body]));
  bodies.delete(SEAL_KEY);
  return { version: seal?.layout ?? null, rows: bodies, state, missing: null, unsure: new Map() };
}

/**
 * A row that is not in the latest tree may have been deleted since. For a message that has left the queue, 0.1.0
 * wrote another row that says so. Nothing records that an inbox row was acknowledged.
 */
function withoutDeleted(found: Gathering, current: Set<string>): OldStore {
  const store = resultOf(found, "partial");
  const { rows, unsure } = store;
  for (const [key, body] of rows) {
    if (current.has(key)) continue;
    const [table, id] = key.split("/");
    const closed = (table === "queue" || table === "open") && rows.has(`closed/${id}`);
    if (closed || (table === "queue" && rows.has(key.replace("queue", "passed")))) rows.delete(key);
    if (table === "inbox" && rows.delete(key)) unsure.set(key, body);
  }
  store.missing = found.seal === null ? null : Math.max(0, found.seal.rows - rows.size);
  return store;
}

/**
 * Reads a store of release 0.1.0, damaged or not. LMDB never changes a page in place, so the file also holds old
 * versions of its pages, with rows that were deleted since. The seal tells when a choice of pages is the right one.
 */
export function readOldStore(file: Buffer): OldStore {
  const pages = new Pages(file);
  const metas = pages.metas();
  const tree = metas.length > 0 ? pages.tree(metas[0].root) : [];
  const fromTree = new Gathering().addTree(tree);
  const numbers = pages.numbers();
  // Damage can also turn the latest meta page into the older one. A commit cut short looks the same, but for its number.
  const inOrder = metas.length === 2 && metas[0].transaction === metas[1].transaction + 1;
  if (inOrder && fromTree.matchesSeal && fromTree.sealTransaction === metas[0].transaction) {
    return resultOf(fromTree, "sound");
  }

  const leaves = numbers
    .map((page) => pages.leaf(page))
    .filter((leaf) => leaf.rows.length > 0)
    .sort((a, b) => b.transaction - a.transaction);
  // Every commit rewrites the seal, and the root above it.
  const sealed = leaves.find((leaf) => leaf.rows[0].key === SEAL_KEY)?.transaction ?? 0;
  const latest = inOrder ? metas[0].transaction : Math.max(sealed, ...metas.map((meta) => meta.transaction));
  const current = metas[0]?.transaction === latest ? tree : [];
  const roots = numbers.filter((page) => pages.kind(page) === PAGE.branch && pages.transaction(page) === latest);
  const damaged = leaves.filter((leaf) => !leaf.whole);
  const damagedInTree = current.filter((leaf): leaf is Leaf => leaf?.whole === false && leaf.rows.length > 0);
  const start = (): Gathering => new Gathering().addTree(current).addLeaves(damagedInTree, false);
  const choices: (() => Gathering)[] = [
    start,
    ...roots.map((root) => (): Gathering => new Gathering().addTree(pages.tree(root))),
    (): Gathering => start().addLeaves(damaged, false),
    (): Gathering => start().addLeaves(leaves, true),
    (): Gathering => new Gathering().addLeaves(leaves, true),
  ];
  for (const choose of choices) {
    const choice = choose();
    const isLatest = choice.sealTransaction === latest || choice.sealTransaction === 0;
    if (isLatest && choice.matchesSeal) return resultOf(choice, inOrder ? "whole" : "behind");
  }
  const sure = new Set(start().rows.keys());
  const leftovers = numbers
    .filter((page) => pages.leaf(page).whole)
    .map((page) => pages.leftovers(page))
    .sort((a, b) => b.transaction - a.transaction);
  return withoutDeleted(start().addLeaves([...leaves, ...leftovers], false), sure);
}
