import { hash32 } from "../frame/hash.js";
import type { StoreValue } from "../store.js";

// The rows of store version 2. Disks hold these names and values, so a change here needs a migration. Nothing is
// borrowed from the node's own types: if one of them is renamed, the code that stores it no longer compiles.

type Check<Value> = (value: unknown) => value is Value;
type Fields = Record<string, Check<unknown>>;
type Shape<Of extends Fields> = { [Name in keyof Of]: Of[Name] extends Check<infer Value> ? Value : never };

interface Format<Value> {
  /** The part of a row's key after `<table>/`; null for a table of one row, whose key is the table's name. */
  key(row: Value): string | null;
  /** What is wrong with a stored value; null if nothing is. */
  fault(value: unknown): string | null;
}

const number = (value: unknown): value is number => typeof value === "number";
const text = (value: unknown): value is string => typeof value === "string";
const flag = (value: unknown): value is boolean => typeof value === "boolean";
const bytes = (value: unknown): value is Uint8Array => value instanceof Uint8Array;
const numbers = (value: unknown): value is number[] => Array.isArray(value) && value.every(number);
const destination = (value: unknown): value is number | "all" => number(value) || value === "all";

function orNull<Value>(check: Check<Value>): Check<Value | null> {
  return (value: unknown): value is Value | null => value === null || check(value);
}

function oneOf<const Value>(...values: Value[]): Check<Value> {
  return (value: unknown): value is Value => values.includes(value as Value);
}

function table<Of extends Fields>(fields: Of, key: (row: Shape<Of>) => string | null): Format<Shape<Of>> {
  const names = Object.keys(fields);
  const fault = (value: unknown): string | null => {
    if (typeof value !== "object" || value === null) return "is not a set of fields";
    const wrong = names.find((name) => !fields[name]((value as Record<string, unknown>)[name]));
    return wrong === undefined ? null : `has no valid "${wrong}"`;
  };
  return { key, fault };
}

const ONE_NUMBER: Format<number> = {
  key: (): null => null,
  fault: (value: unknown): string | null => (number(value) ? null : "is not a number"),
};

const PRIORITY = oneOf("urgent", "high", "normal", "low");
/** `serial` is the order of writing. */
const RECENT = { key: text, serial: number };
const PIECE = {
  source: number,
  to: number,
  sequence: number,
  rank: number,
  reliable: flag,
  enveloped: flag,
  countOffTime: flag,
  offset: orNull(number),
  last: flag,
  totalBytes: orNull(number),
  lap: number,
  data: bytes,
};
/** A message's age when it came to this node. */
const BIRTH = { arrivedMs: number, ageMs: number, ageIsLowerBound: flag };
const OWN_MESSAGE = {
  ...RECENT,
  to: number,
  bytes: number,
  topic: orNull(text),
  priority: PRIORITY,
  createdMs: number,
  receiptByMs: orNull(number),
  idempotencyKey: orNull(text),
  hash: number,
  state: oneOf("queued", "forwarded", "sent", "delivered", "unconfirmed", "expired", "cancelled", "superseded"),
  reason: text,
  lifeMs: number,
  bodyBytes: number,
  progress: number,
  recipients: orNull(numbers),
  /** Of a message to all: the nodes that were around when it was sent. */
  fleet: numbers,
  confirmedBy: numbers,
  /** The destinations that have answered its recall; null unless it was recalled. 63 if it had reached nobody. */
  answered: orNull(numbers),
};

function idOf({ source, to, sequence }: Shape<typeof PIECE>): string {
  return `${source}-${to === 63 ? "all" : to}-${sequence}`;
}

const FORMATS = {
  /** `STORE_VERSION`. A store without it is of version 1. */
  format: ONE_NUMBER,
  /** Running time at the last commit. All stored times are running times. */
  clock: ONE_NUMBER,
  /** One reading of the computer's clock in the latest run, and when by that clock the computer started. */
  wall: table({ runningMs: number, unixMs: number, bootUnixMs: orNull(number) }, () => null),
  /** Each time that the node was switched off. */
  off: table({ atMs: number, offMs: number, known: flag }, (row) => `${row.atMs}`),
  /** The frame counter has not passed this. */
  counter: ONE_NUMBER,
  /** Pieces that this node must pass on. */
  queue: table(
    {
      ...PIECE,
      ...BIRTH,
      serial: number,
      expiresMs: number,
      from: orNull(number),
      fromLap: number,
      covered: orNull(numbers),
      parked: flag,
      owed: flag,
    },
    (row) => `${idOf(row)}/${row.offset ?? "w"}/${hash32(row.data).toString(36)}`,
  ),
  /** Pieces that have left the queue, at `atMs`. */
  passed: table(
    { ...RECENT, from: orNull(number), fromLap: number, lap: number, arrivedMs: number, atMs: number },
    (row) => row.key,
  ),
  /** The next sequence number for each destination. */
  flow: table({ to: number, next: number }, (row) => `${row.to}`),
  /** This node's own messages: those still queued, and those that have left. */
  open: table(OWN_MESSAGE, (row) => row.key),
  closed: table(OWN_MESSAGE, (row) => row.key),
  /** Fragments that wait for the rest of their message. */
  fragment: table({ ...PIECE, offset: number, number, expiresMs: number }, (row) => `${idOf(row)}/${row.offset}`),
  /** Messages that have arrived, so that none arrives twice. */
  delivered: table(
    { ...RECENT, source: number, to: number, number, hash: number, atMs: number, confirmed: flag },
    (row) => row.key,
  ),
  /** The latest message of each newest-only stream. */
  newest: table({ ...RECENT, ...BIRTH, sequence: number }, (row) => row.key),
  /** Messages that were recalled, each with the birth of its recall. */
  recalled: table({ ...RECENT, ...BIRTH }, (row) => row.key),
  inbox: table(
    {
      serial: number,
      id: text,
      from: number,
      to: destination,
      topic: orNull(text),
      format: oneOf("bytes", "cbor"),
      priority: PRIORITY,
      payload: bytes,
      ...BIRTH,
      receivedUnixMs: orNull(number),
    },
    (row) => `${row.serial}`,
  ),
  "inbox-serial": ONE_NUMBER,
  /** The epoch of each node's data directory. */
  epoch: table({ node: number, epoch: number, previous: orNull(number) }, (row) => `${row.node}`),
  /** Under a fleet key, the highest frame number accepted with each salt of each sender. */
  salt: table(
    { sender: number, salt: bytes, number, usedMs: number },
    (row) => `${row.sender}/${Buffer.from(row.salt).toString("hex")}`,
  ),
};

export type Table = keyof typeof FORMATS;
export type Row<Name extends Table> = Parameters<(typeof FORMATS)[Name]["key"]>[0];

/** A key with its new value, or with null to delete it. */
export type RowChange = [string, StoreValue | null];

export function rowKey<Name extends Table>(name: Name, row: Row<Name>): string {
  const key = (FORMATS[name] as Format<unknown>).key(row);
  return key === null ? name : `${name}/${key}`;
}

export function tableOf(key: string): string {
  const slash = key.indexOf("/");
  return slash < 0 ? key : key.slice(0, slash);
}

export function written<Name extends Table>(name: Name, row: Row<Name>): RowChange {
  return [rowKey(name, row), row];
}

export function deleted<Name extends Table>(name: Name, row: Row<Name>): RowChange {
  return [rowKey(name, row), null];
}

export interface StoredRows {
  /** Each in key order, whatever order the store has. */
  tables: Map<Table, StoreValue[]>;
  /** Says which rows do not have their table's format; null if all do. They stay on disk and are not used. */
  damage: string | null;
}

export function readRows(stored: Map<string, StoreValue>): StoredRows {
  const tables = new Map<Table, StoreValue[]>();
  let [faults, firstFault] = [0, ""];
  for (const key of [...stored.keys()].sort()) {
    const name = tableOf(key) as Table;
    const value = stored.get(key) as StoreValue;
    if (!Object.hasOwn(FORMATS, name)) continue;
    const fault = FORMATS[name].fault(value);
    if (fault !== null) {
      if (faults++ === 0) firstFault = `${key} ${fault}`;
      continue;
    }
    const rows = tables.get(name) ?? [];
    tables.set(name, rows);
    rows.push(value);
  }
  return { tables, damage: faults === 0 ? null : `damaged rows in the store are not used (${faults}): ${firstFault}` };
}

/** The running time at which the store was last written. The clock's own row may have been lost, or be an old one. */
export function latestTimeMs(tables: StoredRows["tables"]): number {
  let latestMs = (tables.get("clock")?.[0] as number | undefined) ?? 0;
  for (const rows of tables.values()) {
    for (const row of rows as Partial<Record<"arrivedMs" | "atMs" | "createdMs", number>>[]) {
      latestMs = Math.max(latestMs, row.atMs ?? row.arrivedMs ?? row.createdMs ?? 0);
    }
  }
  return latestMs;
}
