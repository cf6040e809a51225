import type { Events, Memory, Random, Settings } from "../services.js";
import type { Rows } from "../storage/write-batch.js";

interface EpochRow {
  node: number;
  epoch: number;
  previous: number | null;
}

/** Each data directory draws an epoch. A new one under a known id is a wipe; two that alternate are twins. */
export class Epochs {
  private readonly rows: Map<number, EpochRow>;
  readonly ownEpoch: number;

  constructor(private readonly context: Random & Memory & Events & Settings & Rows) {
    this.rows = context.remember("epochs", () => new Map(context.batch.load("epoch").map((row) => [row.node, row])));
    if (!this.rows.has(context.id)) this.note(context.id, context.random(65_536));
    this.ownEpoch = (this.rows.get(context.id) as EpochRow).epoch;
  }

  /** From the node's own hello. True if that shows it to have been wiped. */
  heard(node: number, epoch: number): boolean {
    const known = this.rows.get(node);
    if (known?.epoch === epoch) return false;
    const twins = node === this.context.id || known?.previous === epoch;
    if (twins) this.context.warn("duplicate-id", `two nodes are using id ${node}; give each node an id of its own`);
    if (node !== this.context.id) this.note(node, epoch);
    return known !== undefined && !twins;
  }

  /** From another node's notice. True if it is news. */
  told(node: number, epoch: number): boolean {
    const known = this.rows.get(node);
    if (node === this.context.id || known?.epoch === epoch || known?.previous === epoch) return false;
    this.note(node, epoch);
    return true;
  }

  private note(node: number, epoch: number): void {
    const row = { node, epoch, previous: this.rows.get(node)?.epoch ?? null };
    this.rows.set(node, row);
    this.context.batch.put("epoch", row);
  }
}
