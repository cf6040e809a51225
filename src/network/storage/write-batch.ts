import type { NodeHost } from "../host.js";
import type { Clock, Events, Memory } from "../services.js";
import type { StoreChanges, StoreValue } from "../store.js";
import { type Row, type RowChange, rowKey, type Table } from "./rows.js";

interface WriteBatchState {
  /** Not yet on disk. Null deletes. */
  staged: Map<string, StoreValue | null>;
  failing: boolean;
  committedMs: number;
}

/** For a part that keeps rows. What it puts or removes goes to disk with the next commit. */
export interface Rows {
  readonly batch: Pick<WriteBatch, "load" | "put" | "remove">;
}

/** For a part that must have its rows on disk before it answers. */
export interface DurableRows {
  readonly batch: Pick<WriteBatch, "load" | "put" | "remove" | "failing" | "flush" | "flushWith">;
}

/**
 * The one place that commits to the store. It gathers the changes of an input into one commit, and keeps them for
 * another try while the store fails.
 */
export class WriteBatch {
  private readonly state: WriteBatchState;

  constructor(
    private readonly context: Clock & Memory & Events,
    private readonly host: Pick<NodeHost, "store" | "journal">,
    private readonly rows: Map<Table, StoreValue[]>,
  ) {
    this.state = context.remember("write-batch", () => ({
      staged: new Map(),
      failing: false,
      committedMs: context.nowMs,
    }));
  }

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

  /** Stages rows by key, as a migration gives them. */
  putAll(rows: Iterable<[string, StoreValue]>): void {
    for (const [key, value] of rows) this.state.staged.set(key, value);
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
    changes.set(rowKey("clock", this.context.nowMs), this.context.nowMs);
    this.state.committedMs = this.context.nowMs;
    this.state.failing = !this.commit(changes);
    if (!this.state.failing) this.state.staged.clear();
    return !this.state.failing;
  }

  private commit(changes: StoreChanges): boolean {
    const ok = this.host.store.commit(changes);
    this.host.journal?.committed(ok);
    if (!ok) this.context.warn("store-failed", "the store cannot be written, so new messages are refused");
    return ok;
  }
}
