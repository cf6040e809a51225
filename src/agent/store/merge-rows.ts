import type { StoreValue } from "../../network/store.js";

export type Rows = Map<string, StoreValue>;
type Fields = Record<string, unknown>;

// These describe the rows of release 0.1.0, which never change.
const TIME_FIELDS = ["arrivedMs", "expiresMs", "createdMs", "receiptByMs", "atMs", "usedMs"];
const EVERYONE = 63;
const URGENT_RANK = 0;
/** The other tables hold counters and epochs, of which the store in use has later ones. */
const MERGED_TABLES = ["queue", "open", "closed", "passed", "fragment", "delivered", "inbox", "salt"];

/** How long ago a store was last written. */
export interface Elapsed {
  /** What counts against the lifetime of an ordinary message. */
  ordinaryMs: number;
  /** And of a broadcast or an urgent one, which must not arrive late. */
  urgentMs: number;
}

export interface MergeCounts {
  /** Messages put back. */
  queue: number;
  inbox: number;
  /** Messages left out: their lifetime is over, or the store in use has a message with the same id. */
  expired: number;
  known: number;
}

export interface Merged extends MergeCounts {
  /** The keys of the expired messages' rows. */
  expiredKeys: string[];
}

export function clockOf(rows: Rows): number {
  return Number(rows.get("clock") ?? 0);
}

function partsOf(key: string): [table: string, id: string] {
  const [table, id] = key.split("/");
  return [table, id];
}

function idsIn(rows: Rows, tables: string[]): Set<string> {
  return new Set([...rows.keys()].map(partsOf).flatMap(([table, id]) => (tables.includes(table) ? [id] : [])));
}

function rowsOf(rows: Rows, table: string): Fields[] {
  return [...rows].flatMap(([key, row]) => (partsOf(key)[0] === table ? [row as Fields] : []));
}

function isUrgent({ to, rank, priority }: Fields): boolean {
  return to === EVERYONE || rank === URGENT_RANK || priority === "urgent";
}

/** The rows with their times on a clock that now reads `nowMs`. */
function onClock(old: Rows, nowMs: number, elapsed: Elapsed): Rows {
  const rows: Rows = new Map();
  for (const [key, value] of old) {
    if (!MERGED_TABLES.includes(partsOf(key)[0])) continue;
    const row = { ...(value as Fields) };
    const shiftMs = nowMs - clockOf(old) - (isUrgent(row) ? elapsed.urgentMs : elapsed.ordinaryMs);
    for (const name of TIME_FIELDS) if (typeof row[name] === "number") row[name] += shiftMs;
    rows.set(key, row);
  }
  return rows;
}

/** Drops the queued messages that cannot be sent any more. */
function siftQueue(rows: Rows, current: Rows, counts: Merged): void {
  const known = idsIn(current, ["queue", "open", "closed", "passed"]);
  const fates = new Map<string, keyof MergeCounts>();
  for (const [key, row] of rows) {
    const [table, id] = partsOf(key);
    if (table !== "queue") continue;
    const expired = Number((row as Fields).expiresMs) <= clockOf(current);
    fates.set(id, known.has(id) ? "known" : expired ? "expired" : "queue");
  }
  for (const fate of fates.values()) counts[fate]++;
  for (const key of rows.keys()) {
    const [table, id] = partsOf(key);
    const dropped =
      table === "queue" || table === "open" ? fates.get(id) !== "queue" : table === "closed" && known.has(id);
    if (dropped) rows.delete(key);
    if (dropped && fates.get(id) === "expired") counts.expiredKeys.push(key);
  }
}

/** Puts the inbox's messages behind those that are there now. Returns the last serial given. */
function renumberInbox(rows: Rows, current: Rows, known: Set<unknown>, counts: MergeCounts): number {
  const serials = rowsOf(current, "inbox").map((row) => Number(row.serial));
  let serial = serials.reduce((a, b) => Math.max(a, b), Number(current.get("inbox-serial") ?? 0));
  const messages = rowsOf(rows, "inbox").sort((a, b) => Number(a.serial) - Number(b.serial));
  for (const message of messages) rows.delete(`inbox/${message.serial}`);
  for (const message of messages) {
    counts[known.has(message.id) ? "known" : "inbox"]++;
    if (!known.has(message.id)) rows.set(`inbox/${++serial}`, { ...message, serial });
  }
  return serial;
}

/**
 * Adds the rows of a store of release 0.1.0 to `current`. `unsure` are inbox rows to add although the node may know
 * them as delivered.
 */
export function mergeRows(current: Rows, old: Rows, unsure: Rows, elapsed: Elapsed): Merged {
  const counts: Merged = { queue: 0, inbox: 0, expired: 0, known: 0, expiredKeys: [] };
  const rows = onClock(new Map([...old, ...unsure]), clockOf(current), elapsed);
  siftQueue(rows, current, counts);
  // A sender that missed the ack has sent its message again since.
  const known = new Set<unknown>(idsIn(current, ["delivered"]));
  for (const { id } of rowsOf(unsure, "inbox")) known.delete(id);
  for (const { id } of rowsOf(current, "inbox")) known.add(id);
  const serial = renumberInbox(rows, current, known, counts);
  for (const [key, row] of rows) if (!current.has(key)) current.set(key, row);
  if (counts.inbox > 0) current.set("inbox-serial", serial);
  return counts;
}
