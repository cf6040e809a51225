import type { Context } from "../context.js";

export interface RecentRow {
  key: string;
  /** Order of writing. */
  serial: number;
}

/** A stored table that keeps only its latest rows. */
export class RecentRows<Row extends RecentRow> {
  private readonly state: { rows: Map<string, Row>; serial: number };

  constructor(
    private readonly context: Context,
    private readonly table: string,
    private readonly capacity: number,
  ) {
    this.state = context.remember(table, () => {
      const rows = context.ledger.load<Row>(table).sort((a, b) => a.serial - b.serial);
      return { rows: new Map(rows.map((row) => [row.key, row])), serial: (rows.at(-1)?.serial ?? 0) + 1 };
    });
  }

  get(key: string): Row | undefined {
    return this.state.rows.get(key);
  }

  /** Oldest first. */
  all(): Iterable<Row> {
    return this.state.rows.values();
  }

  /** Returns the row that had to make room, if any. */
  put(fields: Omit<Row, "serial">): Row | undefined {
    const { rows } = this.state;
    // The spread comes last, or V8 gives every row a hidden class of its own.
    const row = { serial: 0, ...fields } as Row;
    row.serial = this.state.serial++;
    rows.delete(row.key);
    rows.set(row.key, row);
    this.context.ledger.put(`${this.table}/${row.key}`, row);
    if (rows.size <= this.capacity) return undefined;
    const [oldest] = rows.values();
    this.remove(oldest.key);
    return oldest;
  }

  remove(key: string): void {
    if (this.state.rows.delete(key)) this.context.ledger.remove(`${this.table}/${key}`);
  }
}
