import type { StoreChanges, StoreValue } from "../store.js";
import { type Row, type RowChange, rowKey, type Table } from "./rows.js";

export interface WriteBatchState {
  /** Not yet on disk. Null deletes. */
  staged: Map<string, StoreValue | null>;
  failing: boolean;
  committedMs: number;
}

/** Gathers the changes of one input into one commit, and keeps them for another try while the store fails. */
export class WriteBatch {
  constructor(
    private readonly state: WriteBatchState,
    private readonly rows: Map<Table, StoreValue[]>,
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
  load<Name extends Table>(table: Name): Row<Name>[] {
    const rows = this.rows.get(table) ?? [];
    this.rows.delete(table);
    return rows as Row<Name>[];
  }

  /** The row must not change afterwards. */
  put<Name extends Table>(table: Name, row: Row<Name>): void {
    this.state.staged.set(rowKey(table, row), row);
  }

  remove<Name extends Table>(table: Name, row: Row<Name>): void {
    this.state.staged.set(rowKey(table, row), null);
  }

  /** True if everything staged is on disk. */
  flush(): boolean {
    return (this.state.staged.size === 0 && !this.state.failing) || this.flushWith([]);
  }

  /** Commits these rows with all that is staged. Unlike staged rows, they are forgotten if that fails. */
  flushWith(rows: Iterable<RowChange>): boolean {
    const changes = new Map<string, StoreValue | undefined>();
    for (const [key, value] of [...this.state.staged, ...rows]) changes.set(key, value ?? undefined);
    // Lifetimes are counted in running time, so that no wall clock is needed. It carries on from here after a restart.
    changes.set(rowKey("clock", this.nowMs()), this.nowMs());
    this.state.committedMs = this.nowMs();
    this.state.failing = !this.commit(changes);
    if (!this.state.failing) this.state.staged.clear();
    return !this.state.failing;
  }
}
