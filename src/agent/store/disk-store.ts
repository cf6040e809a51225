import { dirname } from "node:path";
import { Encoder } from "cbor-x/index-no-eval";
import { RunError } from "../../../firmware-bridge/errors.js";
import type { Store, StoreChanges, StoreValue } from "../../network/store.js";
import { ifPossible } from "./disk-file.js";
import { describeFault, isNoRoom, spaceIsShort } from "./faults.js";
import { addSecondCopy, removeOlderLogs, writeLog } from "./log-files.js";
import { LOST_ROWS } from "./own-rows.js";
import type { Change } from "./record.js";
import { RESERVE_BYTES, type RowLog, RowsUnreadable } from "./row-log.js";
import { describeSetAside, keepDamaged, setAsideStores } from "./set-aside.js";

// Without `copyBuffers`, a payload would keep in memory all that was read with it.
export const rowCbor: Encoder = new Encoder({
  useRecords: false,
  variableMapSize: true,
  tagUint8Array: false,
  copyBuffers: true,
});

/** The log is rewritten when its stale records outweigh the live ones by this much. */
const SLACK_BYTES = 1 << 20;
/** Between rewrites, the log grows by at least this, so that one that fails is not tried at every commit. */
const REWRITE_AFTER_BYTES = 256 << 10;
/** A log that lacks a copy, or has a damaged one, does not wait for that growth for longer than this. */
const REPAIR_AFTER_MS = 600_000;
/** A disk that fails is tried again this often, this many times, before the store gives up. */
const RETRY_MS = 2000;
const RETRIES = 4;

export const REPAIRED = "one copy of the store was damaged, and the other made up for it: nothing was lost";

/** V8 keeps a decoded row of many fields as a hash table. Its copy takes a fraction of the memory. */
function compact(value: StoreValue): StoreValue {
  return value?.constructor === Object ? { ...(value as object) } : value;
}

export interface StoreHost {
  /** Takes a line for the operational log. */
  report(level: "warning" | "error", text: string): void;
  /** Frees some disk space, and says whether it did. */
  shed?(): boolean;
  /** The store cannot recover in this process. */
  giveUp?(text: string): void;
}

export interface StoreStatus {
  /** Why new messages are being refused, and the cure. */
  failure: string | null;
  /** The names of damaged stores in the data directory. */
  setAside: string[];
  /** What the operator should know and do, in sentences. */
  warnings: string[];
}

/** The node's store on disk. It chooses the cure for each fault, and when to rewrite the log. */
export class DiskStore implements Store {
  /** Why rows are being refused, or null. */
  private fault: unknown = null;
  /** How many rows the last commit would have deleted, if it failed. */
  private refusedDeletions: number = Number.POSITIVE_INFINITY;
  private rewriteFrom = 0;
  private repairAtMs = 0;
  private retryTimer: NodeJS.Timeout | undefined;
  private lossTaken = false;

  /** `damage` says what the scan of a damaged log found. `added` are rows for the next rewrite or commit to write. */
  constructor(
    private readonly path: string,
    private log: RowLog,
    private readonly host: StoreHost,
    private damage: string | null,
    private readonly added: Map<string, StoreValue>,
  ) {}

  /**
   * Whether rows were lost since a node last wrote to this store. It stays so, whoever repaired the store and however
   * often the agent restarts, until the node that asks has made its first commit.
   */
  takeLoss(): boolean {
    this.lossTaken = this.added.has(LOST_ROWS) || this.log.index.places.has(LOST_ROWS);
    return this.lossTaken;
  }

  /** Why the last commit was refused, and the cure; or null. */
  get failure(): string | null {
    return this.fault === null ? null : describeFault(this.fault);
  }

  status(): StoreStatus {
    if (isNoRoom(this.fault)) {
      ifPossible((): void => {
        this.log.makeRoom(RESERVE_BYTES, false);
        this.fault = null;
      });
    }
    const status: StoreStatus = { failure: this.failure, setAside: [], warnings: [] };
    if (this.damage !== null) status.warnings.push(this.damage);
    if (!this.log.mirrored) status.warnings.push(this.describeSingleCopy());
    ifPossible((): void => {
      const stores = setAsideStores(dirname(this.path));
      status.setAside = stores.map(({ name }) => name);
      status.warnings.push(...stores.map(describeSetAside));
    });
    return status;
  }

  *entries(): Iterable<[string, StoreValue]> {
    try {
      for (const [key, body] of this.rows()) if (key !== LOST_ROWS) yield [key, compact(rowCbor.decode(body))];
    } catch (error) {
      throw new RunError(`cannot read the store ${this.path}: ${describeFault(error)}`);
    }
  }

  commit(changes: StoreChanges): boolean {
    const { places } = this.log.index;
    const rows: Change[] = [];
    let [additions, deletions] = [0, 0];
    // Each commit of the node has its clock.
    const taken: Change[] = this.lossTaken && changes.has("clock") ? [[LOST_ROWS, undefined]] : [];
    for (const [key, value] of this.added.size + taken.length > 0
      ? new Map([...this.added, ...taken, ...changes])
      : changes) {
      if (value === undefined && !places.has(key)) continue;
      if (value === undefined) deletions++;
      else if (!places.has(key)) additions++;
      rows.push([key, value === undefined ? undefined : rowCbor.encode(value)]);
    }
    // The node brings a failed commit's rows again with the next. They must not hold up a deletion that joins them.
    const done = this.write(rows, additions <= deletions || deletions > this.refusedDeletions);
    this.refusedDeletions = done ? Number.POSITIVE_INFINITY : deletions;
    if (!done) return false;
    this.added.clear();
    if (taken.length > 0) this.lossTaken = false;
    if (this.wantsRewrite()) this.tidy();
    return true;
  }

  /** Rewrites the log if the disk allows. The present one stays in use if not. */
  tidy(): void {
    try {
      this.rewrite(false);
      this.added.clear();
    } catch (error) {
      if (this.damage !== null) this.host.report("error", this.damage);
      if (error instanceof RowsUnreadable) this.giveUp(error);
      else if (!isNoRoom(error)) this.host.report("warning", `the store was not rewritten: ${describeFault(error)}`);
    }
    this.rewriteFrom = this.log.end + REWRITE_AFTER_BYTES;
    this.repairAtMs = performance.now() + REPAIR_AFTER_MS;
  }

  close(): void {
    clearTimeout(this.retryTimer);
    ifPossible(() => this.log.settle());
    this.log.close();
  }

  private *rows(): Generator<[string, Uint8Array]> {
    for (const row of this.log.rows()) if (!this.added.has(row[0])) yield row;
    for (const [key, value] of this.added) yield [key, rowCbor.encode(value)];
  }

  private wantsRewrite(): boolean {
    const { log } = this;
    const grown = log.end >= this.rewriteFrom;
    if (!log.mirrored || log.damaged) return grown || performance.now() >= this.repairAtMs;
    return grown && log.staleBytes > log.index.liveBytes + SLACK_BYTES;
  }

  private write(rows: Change[], useReserve: boolean): boolean {
    const { mirrored } = this.log;
    try {
      this.insist(rows, useReserve);
    } catch (error) {
      if (error instanceof RowsUnreadable) this.giveUp(error);
      else if (describeFault(error) !== this.failure) {
        this.host.report("error", `the store cannot be written: ${describeFault(error)}`);
      }
      this.fault = error;
      if (!isNoRoom(error) && this.retryTimer === undefined) this.retryLater(RETRIES);
      return false;
    }
    if (mirrored && !this.log.mirrored) this.rewriteFrom = 0;
    if (this.fault !== null && !(useReserve && isNoRoom(this.fault))) {
      this.fault = null;
      this.host.report("warning", "the store can be written again");
    }
    return true;
  }

  /** Tries the same write again, then frees space if that is what is short, and last of all moves to new files. */
  private insist(rows: Change[], useReserve: boolean): void {
    const bytes = rows.reduce((sum, [, body]) => sum + (body?.length ?? 0), 0);
    let firstError: unknown = null;
    let rewrite: "not tried" | "to new files" | "in place" | "done" = "not tried";
    for (;;) {
      try {
        if (rewrite === "to new files" || rewrite === "in place") {
          this.rewrite(rewrite === "in place");
          rewrite = "done";
        }
        this.log.append(rows, useReserve);
        break;
      } catch (error) {
        const repeated = firstError !== null;
        firstError ??= error;
        const wanted = bytes + (rewrite === "to new files" ? this.log.index.liveBytes : 0);
        if (!repeated || (spaceIsShort(error, this.path, wanted) && this.host.shed?.())) continue;
        const worthwhile = !isNoRoom(error) || this.log.staleBytes > (useReserve ? bytes : bytes + RESERVE_BYTES);
        if (rewrite !== "not tried" || !worthwhile) throw error;
        rewrite = isNoRoom(error) ? "in place" : "to new files";
      }
    }
    if (firstError !== null && !isNoRoom(firstError)) {
      const cure = rewrite === "done" ? "was moved to new files" : "took it at the second try";
      this.host.report("warning", `a write failed, and the store ${cure}: ${describeFault(firstError)}`);
    }
  }

  /** `inPlace` is for a full disk: each new copy is written over an old one, while the other holds the rows. */
  private rewrite(inPlace: boolean): void {
    const old = this.log;
    const spaces = inPlace && this.firstCopyIsWhole() ? old.copies.map(({ path }) => path) : [];
    if (spaces.length > 0) old.copies.pop()?.close();
    const log = writeLog(this.path, this.rows(), spaces[1]);
    this.log = log;
    this.rewriteFrom = 0;
    old.close();
    if (old.damaged) {
      const paths = old.copies.map(({ path }) => path);
      this.host.report("error", keepDamaged(dirname(this.path), paths, this.damage ?? REPAIRED));
      this.damage = null;
    }
    // The old files go after the first try, which may leave room for the second.
    for (const space of [spaces[0], undefined]) {
      try {
        if (!log.mirrored) addSecondCopy(this.path, log, space);
      } catch (error) {
        log.secondFault = error;
      }
      ifPossible(() => removeOlderLogs(this.path, log.generation));
    }
    // The reserve is taken now, before another program takes the room that the old files gave back.
    ifPossible(() => log.makeRoom(0, true));
    if (!log.mirrored) this.host.report("warning", this.describeSingleCopy());
    else if (old.secondFault !== null) {
      this.host.report(
        "warning",
        `the store's second copy failed, and is made again: ${describeFault(old.secondFault)}`,
      );
    }
  }

  private firstCopyIsWhole(): boolean {
    Array.from(this.log.rows(), (): null => null);
    return this.log.mirrored && !this.log.damaged;
  }

  private describeSingleCopy(): string {
    const { secondFault } = this.log;
    return `the store has only one of its two copies${secondFault === null ? "" : `: ${describeFault(secondFault)}`}`;
  }

  private retryLater(triesLeft: number): void {
    this.retryTimer = setTimeout((): void => {
      if (this.fault === null || this.write([], true) || isNoRoom(this.fault)) this.retryTimer = undefined;
      else if (triesLeft > 1) this.retryLater(triesLeft - 1);
      else this.giveUp(this.fault);
    }, RETRY_MS).unref();
  }

  private giveUp(error: unknown): void {
    this.host.giveUp?.(
      error instanceof RowsUnreadable
        ? `the store can no longer be read, so the agent stops; its next start saves what is whole: ${error.message}`
        : `the store has failed for ${(RETRIES * RETRY_MS) / 1000} s, so the agent stops: ${describeFault(error)}`,
    );
  }
}
