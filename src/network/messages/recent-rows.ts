import type { Memory } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";

/** A stored table that keeps only its latest rows. */
export class RecentRows<Name extends "passed" | "closed" | "delivered" | "newest" | "recalled"> {
  private readonly state: { rows: Map<string, Row<Name>>; serial: number };

  constructor(
    private readonly context: Memory & Rows,
    private readonly table: Name,
    private readonly capacity: number,
    /** Whether the oldest of this many rows can go although there is room for it. */
    private readonly isStale: (row: Row<Name>, rows: number) => boolean = (): boolean => false,
  ) {
    this.state = context.remember(table, () => {
      const rows = context.batch.load(table).sort((a, b) => a.serial - b.serial);
      return { rows: new Map(rows.map((row) => [row.key, row])), serial: (rows.at(-1)?.serial ?? 0) + 1 };
    });
  }

  get(key: string): Row<Name> | undefined {
    return this.state.rows.get(key);
  }

  /** Oldest first. */
  all(): Iterable<Row<Name>> {
    return this.state.rows.values();
  }

  /** Returns the old rows that it dropped. */
  put(fields: Omit<Row<Name>, "serial">): Row<Name>[] {
    const { rows } = this.state;
    // The spread comes last, or V8 gives every row a hidden class of its own.
    const row = { serial: 0, ...fields } as Row<Name>;
    row.serial = this.state.serial++;
    rows.delete(row.key);
    rows.set(row.key, row);
    this.context.batch.put(this.table, row);
    const dropped: Row<Name>[] = [];
    for (const oldest of rows.values()) {
      if (rows.size <= this.capacity && !this.isStale(oldest, rows.size)) break;
      this.remove(oldest.key);
      dropped.push(oldest);
    }
    return dropped;
  }

  remove(key: string): void {
    const row = this.get(key);
    if (row === undefined) return;
    this.state.rows.delete(key);
    this.context.batch.remove(this.table, row);
  }
}
