import type { StoreChanges, StoreValue } from "./store.js";

export interface LedgerState {
  /** Not yet on disk. Null deletes. */
  staged: Map<string, StoreValue | null>;
  failing: boolean;
  committedMs: number;
}

export const CLOCK_KEY = "clock";

/** Stored rows by the part of their key before the first slash, in key order whatever order the store has. */
export function groupRows(entries: Iterable<[string, StoreValue]>): Map<string, StoreValue[]> {
  const groups = new Map<string, StoreValue[]>();
  for (const [key, value] of [...entries].sort(([a], [b]) => (a < b ? -1 : 1))) {
    const table = key.split("/", 1)[0];
    const rows = groups.get(table) ?? [];
    groups.set(table, rows);
    rows.push(value);
  }
  return groups;
}

/** Gathers the changes of one input into one commit, and keeps them for another try while the store fails. */
export class Ledger {
  constructor(
    private readonly state: LedgerState,
    private readonly rows: Map<string, StoreValue[]>,
    private readonly commit: (changes: StoreChanges) => boolean,
    private readonly nowMs: () => number,
  ) {}

  get failing(): boolean {
    return this.state.failing;
  }

  get committedMs(): number {
    return this.state.committedMs;
  }

  /** The rows found at start. Each table can be taken once. */
  load<Row>(table: string): Row[] {
    const rows = this.rows.get(table) ?? [];
    this.rows.delete(table);
    return rows as Row[];
  }

  /** The value must not change afterwards. */
  put(key: string, value: StoreValue): void {
    this.state.staged.set(key, value);
  }

  remove(key: string): void {
    this.state.staged.set(key, null);
  }

  /** True if everything staged is on disk. */
  flush(): boolean {
    return (this.state.staged.size === 0 && !this.state.failing) || this.flushWith([]);
  }

  /** Commits these rows with all that is staged. Unlike staged rows, they are forgotten if that fails. */
  flushWith(rows: Iterable<[string, StoreValue | null]>): boolean {
    const changes = new Map<string, StoreValue | undefined>();
    for (const [key, value] of [...this.state.staged, ...rows]) changes.set(key, value ?? undefined);
    // Lifetimes are counted in running time, so that no wall clock is needed. It carries on from here after a restart.
    changes.set(CLOCK_KEY, this.nowMs());
    this.state.committedMs = this.nowMs();
    this.state.failing = !this.commit(changes);
    if (!this.state.failing) this.state.staged.clear();
    return !this.state.failing;
  }
}
