/** The version of the keys and values that a node stores. */
export const STORE_VERSION = 2;

/** Objects, arrays, strings, numbers, booleans, null and Uint8Array, nested at will. */
export type StoreValue = unknown;

/** Keys are short ASCII strings. A value of `undefined` deletes its key. */
export type StoreChanges = ReadonlyMap<string, StoreValue | undefined>;

/** Where a node keeps what must outlive it. It reads once, at start, and never changes a value it has handed over. */
export interface Store {
  /** In any order. */
  entries(): Iterable<[string, StoreValue]>;
  /** Applies all changes or none, and returns true only once they are on disk. Never throws. */
  commit(changes: StoreChanges): boolean;
}

export class MemoryStore implements Store {
  readonly rows: Map<string, StoreValue> = new Map();
  /** While true, every commit fails as on a full disk. */
  full = false;

  entries(): Iterable<[string, StoreValue]> {
    return this.rows.entries();
  }

  commit(changes: StoreChanges): boolean {
    if (this.full) return false;
    for (const [key, value] of changes) {
      if (value === undefined) this.rows.delete(key);
      else this.rows.set(key, value);
    }
    return true;
  }
}
