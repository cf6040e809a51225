import { statSync } from "node:fs";
import { join } from "node:path";
import { Encoder } from "cbor-x/index-no-eval";
import { messageOf } from "../../../firmware-bridge/errors.js";
import type { Store, StoreChanges, StoreValue } from "../../network/store.js";
import type { Reserve } from "./reserve.js";
import { type RowChanges, type Seal, Table } from "./table.js";

// Without `copyBuffers`, a payload would keep the whole of its row in memory.
const cbor = new Encoder({ useRecords: false, variableMapSize: true, tagUint8Array: false, copyBuffers: true });

const DISK_FULL = "the disk is full";
/** A file this many times larger than its rows has free pages inside it. */
const SPARSE = 4;

/** The node's store, in LMDB. A full disk costs first the logs, then new messages, and last of all the reserve. */
export class DiskStore implements Store {
  /** Frees some disk space, and says whether it did. */
  shed: () => boolean = (): boolean => false;
  /** LMDB found its own file at fault. Only the inspection at the next start can deal with that. */
  damaged: (reason: string) => void = (): void => {};
  /** How many rows the last commit would have deleted, if it failed. */
  private refusedDeletions: number = Number.POSITIVE_INFINITY;
  private refusal: string | null = null;
  private readonly table: Table;

  constructor(
    private readonly path: string,
    private readonly reserve: Reserve,
  ) {
    this.table = new Table(path);
    reserve.fill();
  }

  /** Why new rows are being refused, or null. */
  get failure(): string | null {
    if (this.refusal === DISK_FULL && this.reserve.fill()) this.refusal = null;
    return this.refusal;
  }

  *entries(): Iterable<[string, StoreValue]> {
    for (const [key, body] of this.table.rows()) yield [key, cbor.decode(body)];
  }

  commit(changes: StoreChanges): boolean {
    const rows = new Map<string, Uint8Array | undefined>();
    for (const [key, value] of changes) rows.set(key, value === undefined ? undefined : cbor.encode(value));
    // The node brings a failed commit's rows again with the next. They must not hold up a deletion that joins them.
    const deletions = [...rows.values()].filter((body) => body === undefined).length;
    const done = this.insist(rows, deletions > this.refusedDeletions);
    this.refusedDeletions = done ? Number.POSITIVE_INFINITY : deletions;
    return done;
  }

  close(): Promise<void> {
    return this.table.close();
  }

  private insist(rows: RowChanges, relieves: boolean): boolean {
    for (;;) {
      const outcome = this.attempt(rows, relieves);
      if (outcome === "done" || outcome === "damaged") return outcome === "done";
      if (this.shed()) continue;
      if (outcome === "no-room-to-add" || !this.reserve.release()) return false;
    }
  }

  private attempt(rows: RowChanges, relieves: boolean): "done" | "damaged" | "no-room" | "no-room-to-add" {
    let adds = true;
    let failure: string | null = DISK_FULL;
    const allow = (before: Seal, after: Seal): boolean => {
      adds = after.rows > before.rows && !relieves;
      return !adds || this.reserve.fill() || after.bytes * SPARSE < statSync(join(this.path, "data.mdb")).size;
    };
    try {
      if (this.table.write(rows, allow)) failure = null;
    } catch (error) {
      const { code } = error as { code?: unknown };
      // The system's error numbers are positive, and LMDB's own negative.
      if (code === undefined || Number(code) < 0) {
        this.damaged(messageOf(error));
        return "damaged";
      }
      failure = `the disk is full or failing (${messageOf(error).split(":")[0]})`;
    }
    if (adds || failure !== null) this.refusal = failure;
    if (failure === null) return "done";
    return adds ? "no-room-to-add" : "no-room";
  }
}
