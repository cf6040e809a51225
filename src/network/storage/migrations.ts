import { InputError } from "../../../firmware-bridge/errors.js";
import { STORE_VERSION, type StoreValue } from "../store.js";
import { tableOf } from "./rows.js";

type Fields = Record<string, unknown>;

const PIECE = { countOffTime: false, totalBytes: null };
/** Version 1 kept no ages, so all that is known is the time that a message has spent at this node. */
const UNKNOWN_AGE = { ageMs: 0, ageIsLowerBound: true };
const DEFAULT_LIFE_MS = 3_600_000;

function ownMessage({ state, to, bytes, receiptByMs, createdMs }: Fields): Fields {
  return {
    lifeMs: typeof receiptByMs === "number" ? (receiptByMs - Number(createdMs)) / 2 : DEFAULT_LIFE_MS,
    bodyBytes: bytes,
    progress: ["forwarded", "sent", "delivered", "unconfirmed"].includes(String(state)) ? 1 : 0,
    recipients: null,
    fleet: [],
    confirmedBy: state === "delivered" ? [to] : [],
    answered: null,
  };
}

/** For each table, the fields that version 2 added, with the values that a row of version 1 gets. */
const ADDED = new Map<string, (row: Fields, clockMs: number) => Fields>([
  ["queue", (): Fields => ({ ...PIECE, ...UNKNOWN_AGE, owed: false })],
  ["fragment", (): Fields => PIECE],
  ["passed", (): Fields => ({ arrivedMs: 0 })],
  ["open", ownMessage],
  ["closed", ownMessage],
  ["delivered", (): Fields => ({ confirmed: false })],
  ["inbox", (_: Fields, clockMs: number): Fields => ({ ...UNKNOWN_AGE, arrivedMs: clockMs, receivedUnixMs: null })],
]);
const ADDED_NAMES = new Map(Array.from(ADDED, ([table, added]) => [table, Object.keys(added({}, 0))]));

/**
 * Brings a store's rows up to the present version, and returns those that it changed. It goes by the shape of each
 * row, so it is safe on a store that was upgraded in part, or that has lost rows. A newer store is refused.
 */
export function upgradeRows(rows: Map<string, StoreValue>): Map<string, StoreValue> {
  const format = rows.get("format");
  if (typeof format === "number" && format > STORE_VERSION) {
    throw new InputError(
      `the store is of version ${format}, and this release reads up to ${STORE_VERSION}; upgrade seahop`,
    );
  }
  const changed = new Map<string, StoreValue>(format === STORE_VERSION ? [] : [["format", STORE_VERSION]]);
  const clockMs = Number(rows.get("clock")) || 0;
  for (const [key, row] of rows) {
    if (typeof row !== "object" || row === null) continue;
    const table = tableOf(key);
    if (!ADDED_NAMES.get(table)?.some((name) => !(name in row))) continue;
    changed.set(key, { ...ADDED.get(table)?.(row as Fields, clockMs), ...row });
  }
  for (const [key, row] of changed) rows.set(key, row);
  return changed;
}
