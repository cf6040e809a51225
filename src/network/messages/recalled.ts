import type { Memory } from "../services.js";
import type { Rows } from "../storage/write-batch.js";
import { type Ages, type Birth, birthOf } from "./ages.js";
import { RecentRows } from "./recent-rows.js";

const REMEMBERED = 1024;
/** Ages are rough, so a message is taken for a later one with the same number only if it is this much younger. */
const YOUNGER_SHARE = 0.5;
const YOUNGER_MS = 30_000;

/** The messages that their sources have recalled. A copy that comes later is acknowledged and dropped. */
export class Recalled {
  private readonly rows: RecentRows<"recalled">;

  constructor(
    context: Memory & Rows,
    private readonly ages: Ages,
  ) {
    this.rows = new RecentRows(context, "recalled", REMEMBERED);
  }

  add(id: string, recall: Birth): void {
    this.rows.put({ key: id, ...birthOf(recall) });
  }

  has(id: string, message: Birth): boolean {
    const { ages } = this;
    const recall = this.rows.get(id);
    if (recall === undefined) return false;
    return ages.isLowerBound(message) || ages.ageMs(message) >= ages.ageMs(recall) * YOUNGER_SHARE - YOUNGER_MS;
  }
}
