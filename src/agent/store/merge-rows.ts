import { countsOffTime, SEQUENCE_MODULUS, sequenceLead } from "../../network/messages/piece.js";
import { upgradeRows } from "../../network/storage/migrations.js";
import type { Row, Table } from "../../network/storage/rows.js";
import { clockOf, EARLIEST_UNIX_MS, lastRun, type Rows } from "./own-rows.js";

type Fields = Record<string, unknown>;

/** The other tables hold counters and epochs, of which the store in use has later ones. */
const MERGED_TABLES = ["queue", "open", "closed", "passed", "fragment", "delivered", "inbox", "salt"];
/** Running times at which something happened, and at which something will be over. */
const PAST_TIMES = ["createdMs", "atMs", "usedMs"];
const DEADLINES = ["expiresMs", "receiptByMs"];
/** File systems round a file's time, FAT to two seconds. */
const FILE_TIME_SLACK_MS = 2000;

/** Rows of release 0.1.0. */
export interface OldRows {
  rows: Rows;
  /** Inbox rows to add although the node may know them as delivered. */
  unsure: Rows;
  /** When they were last written: in their own running time, in that of the store in use, and by the computer's clock. */
  end: { clockMs: number; atMs: number; unixMs: number };
}

export interface MergeCounts {
  /** Messages put back. */
  queue: number;
  inbox: number;
  /** Messages left out: their lifetime is over, or the store in use has them. */
  expired: number;
  known: number;
}

export interface Merged extends MergeCounts {
  /** The keys of the expired messages' rows. */
  expiredKeys: string[];
}

/** From the last write of the old rows to that of the store in use. The node counts the time since, at its next start. */
interface Elapsed {
  runningMs: number;
  /** With the time that the node was off. */
  totalMs: number;
  /** From then until now. Infinite if the computer's clock is wrong, as a message may then be of any age. */
  sinceMs: number;
}

function partsOf(key: string): [table: string, id: string] {
  const [table, id] = key.split("/");
  return [table, id];
}

function idsIn(rows: Rows, tables: Table[]): Set<string> {
  return new Set([...rows.keys()].map(partsOf).flatMap(([table, id]) => (tables.includes(table as Table) ? [id] : [])));
}

function rowsOf<Name extends Table>(rows: Rows, table: Name): Row<Name>[] {
  return [...rows].flatMap(([key, row]) => (partsOf(key)[0] === table ? [row as Row<Name>] : []));
}

function elapsedSince({ atMs, unixMs }: OldRows["end"], current: Rows, clockMs: number, nowUnixMs: number): Elapsed {
  const [wall] = rowsOf(current, "wall");
  const stoppedUnixMs = wall ? wall.unixMs + clockMs - wall.runningMs : nowUnixMs;
  const runningMs = Math.max(0, clockMs - atMs);
  const offMs = rowsOf(current, "off").reduce((sum, gap) => sum + (gap.atMs > atMs ? gap.offMs : 0), 0);
  const believed = unixMs >= EARLIEST_UNIX_MS && nowUnixMs > unixMs - FILE_TIME_SLACK_MS;
  return {
    runningMs,
    totalMs: Math.max(runningMs + offMs, believed ? stoppedUnixMs - unixMs : 0),
    sinceMs: believed ? Math.max(0, nowUnixMs - stoppedUnixMs) : Number.POSITIVE_INFINITY,
  };
}

/** The rows in today's form, with their times on a clock that now reads `nowMs`. */
function onClock(old: OldRows, nowMs: number, elapsed: Elapsed, renew: boolean): Rows {
  const { clockMs } = old.end;
  const upgraded: Rows = new Map([...old.rows, ...old.unsure, ["clock", clockMs]]);
  upgradeRows(upgraded);
  const rows: Rows = new Map();
  for (const [key, value] of upgraded) {
    const [table] = partsOf(key);
    if (!MERGED_TABLES.includes(table)) continue;
    const row = { ...(value as Fields) };
    const shift = (names: string[], spentMs: number): void => {
      for (const name of names) if (typeof row[name] === "number") row[name] += nowMs - clockMs - spentMs;
    };
    const urgent = "rank" in row && countsOffTime(value as Row<"queue">);
    shift(PAST_TIMES, elapsed.runningMs);
    shift(DEADLINES, urgent ? elapsed.totalMs : renew ? 0 : elapsed.runningMs);
    // It arrives now, with its true age. At an earlier time, the node would add its times off to that age again.
    if (typeof row.arrivedMs === "number") {
      Object.assign(row, { ageMs: clockMs - row.arrivedMs + elapsed.totalMs, arrivedMs: nowMs });
    }
    rows.set(key, row);
  }
  return rows;
}

/** Each store counts the wraps of a flow's numbers from the first that it heard. The old rows take the count in use. */
function alignWraps(rows: Rows, current: Rows): void {
  const flowOf = ({ source, to }: Row<"delivered" | "fragment">): string => `${source}-${to}`;
  const numbered = (from: Rows): Row<"delivered" | "fragment">[] => [
    ...rowsOf(from, "delivered"),
    ...rowsOf(from, "fragment"),
  ];
  const newestIn = (from: Rows): Map<string, number> =>
    new Map(
      numbered(from)
        .sort((a, b) => a.number - b.number)
        .map((row) => [flowOf(row), row.number]),
    );
  const [oldNewest, newest] = [newestIn(rows), newestIn(current)];
  for (const row of numbered(rows)) {
    const [from, to] = [oldNewest.get(flowOf(row)) as number, newest.get(flowOf(row))];
    if (to !== undefined) row.number += to + sequenceLead(from % SEQUENCE_MODULUS, to) - from;
  }
}

/** The ids of the old messages that the store in use has a record of: by id, or sent again under the same key. */
function knownMessages(rows: Rows, current: Rows): Set<string> {
  const own = (from: Rows): Row<"open">[] => [...rowsOf(from, "open"), ...rowsOf(from, "closed")];
  const known = idsIn(current, ["open", "closed", "recalled"]);
  const keys = new Set(own(current).map(({ idempotencyKey }) => idempotencyKey));
  for (const { key, idempotencyKey } of own(rows))
    if (idempotencyKey !== null && keys.has(idempotencyKey)) known.add(key);
  return known;
}

/** Drops the queued messages that cannot be sent any more. */
function siftQueue(rows: Rows, current: Rows, isOver: (piece: Row<"queue">) => boolean, counts: Merged): void {
  const known = knownMessages(rows, current);
  const fates = new Map<string, keyof MergeCounts>();
  for (const [key, row] of rows) {
    const [table, id] = partsOf(key);
    if (table !== "queue") continue;
    // A relay may have been given one fragment again, and still be the only holder of the others.
    const has = known.has(id) || current.has(key) || current.has(key.replace("queue", "passed"));
    if (has) rows.delete(key);
    else fates.set(id, isOver(row as Row<"queue">) || fates.get(id) === "expired" ? "expired" : "queue");
    if (!fates.has(id)) fates.set(id, "known");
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
function renumberInbox(rows: Rows, current: Rows, known: Set<string>, counts: MergeCounts): number {
  const serials = rowsOf(current, "inbox").map((row) => row.serial);
  let serial = serials.reduce((a, b) => Math.max(a, b), Number(current.get("inbox-serial") ?? 0));
  const messages = rowsOf(rows, "inbox").sort((a, b) => a.serial - b.serial);
  for (const message of messages) rows.delete(`inbox/${message.serial}`);
  for (const message of messages) {
    counts[known.has(message.id) ? "known" : "inbox"]++;
    if (!known.has(message.id)) rows.set(`inbox/${++serial}`, { ...message, serial });
  }
  return serial;
}

/** Adds old rows to `current`. With `renew`, the time since then does not count against ordinary messages. */
export function mergeRows(current: Rows, old: OldRows, nowUnixMs: number, renew: boolean): Merged {
  const counts: Merged = { queue: 0, inbox: 0, expired: 0, known: 0, expiredKeys: [] };
  upgradeRows(current);
  for (const [key, row] of lastRun(current, nowUnixMs)) current.set(key, row);
  const nowMs = clockOf(current);
  const elapsed = elapsedSince(old.end, current, nowMs, nowUnixMs);
  const rows = onClock(old, nowMs, elapsed, renew);
  alignWraps(rows, current);
  siftQueue(rows, current, (piece) => piece.expiresMs <= nowMs + (countsOffTime(piece) ? elapsed.sinceMs : 0), counts);
  // A sender that missed the ack has sent its message again since.
  const known = idsIn(current, ["delivered"]);
  for (const { id } of rowsOf(old.unsure, "inbox")) known.delete(id);
  for (const { id } of rowsOf(current, "inbox")) known.add(id);
  const serial = renumberInbox(rows, current, known, counts);
  for (const [key, row] of rows) if (!current.has(key)) current.set(key, row);
  if (counts.inbox > 0) current.set("inbox-serial", serial);
  return counts;
}
