// What the store reads from the node's rows, and adds to them, when it migrates, repairs or merges.

import { upgradeRows } from "../../network/storage/migrations.js";
import { latestTimeMs, type Row, readRows } from "../../network/storage/rows.js";
import type { StoreValue } from "../../network/store.js";

export type Rows = Map<string, StoreValue>;

/** Says what damage has cost. The node never sees this row. */
export const LOST_ROWS = "lost-rows";
/** A clock that reads earlier than this (2025) was never set. */
export const EARLIEST_UNIX_MS = 1_735_689_600_000;

/** The running time at which the rows were last written, even if the clock's own row is lost. */
export function clockOf(rows: Iterable<[string, StoreValue]>): number {
  const upgraded = new Map(rows);
  upgradeRows(upgraded);
  return latestTimeMs(readRows(upgraded).tables);
}

/**
 * The node tells how long it was off from its last reading of the computer's clock. Release 0.1.0 kept none, and damage
 * can take it. The time at which the file was written then stands in, or yesterday's abort would be sent today.
 */
export function lastRun(entries: Iterable<[string, StoreValue]>, writtenUnixMs: number): Rows {
  const rows = new Map(entries);
  if (rows.size === 0 || rows.has("wall") || writtenUnixMs < EARLIEST_UNIX_MS) return new Map();
  const wall: Row<"wall"> = { runningMs: clockOf(rows), unixMs: Math.floor(writtenUnixMs), bootUnixMs: null };
  return new Map([["wall", wall]]);
}
