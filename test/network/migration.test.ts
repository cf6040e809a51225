import { expect, test } from "vitest";
import { upgradeRows } from "../../src/network/storage/migrations.js";
import { readRows, rowKey } from "../../src/network/storage/rows.js";
import { STORE_VERSION } from "../../src/network/store.js";
import { chain, restart, stateOf, unreadAt } from "../support/fleets.js";

const bytes = (text: string) => new TextEncoder().encode(text);

/** Node 1's rows in store version 1: a queued message for node 2, one that has left, and an unread one. */
function version1() {
  const piece = {
    source: 1,
    to: 2,
    sequence: 7,
    rank: 2,
    reliable: true,
    enveloped: false,
    offset: null,
    last: true,
    lap: 0,
    data: bytes("queued"),
  };
  const queued = {
    ...piece,
    serial: 0,
    arrivedMs: 900,
    expiresMs: 3_600_900,
    from: null,
    fromLap: 0,
    covered: null,
    parked: false,
  };
  const own = {
    serial: 0,
    to: 2,
    bytes: 6,
    topic: null,
    priority: "normal",
    createdMs: 900,
    receiptByMs: null,
    idempotencyKey: null,
    hash: 1,
    reason: "",
  };
  const unread = {
    serial: 1,
    id: "2-1-3",
    from: 2,
    to: 1,
    topic: null,
    format: "bytes",
    priority: "normal",
    payload: bytes("unread"),
  };
  return new Map<string, unknown>([
    ["clock", 1000],
    [rowKey("queue", queued), queued],
    ["open/1-2-7", { ...own, key: "1-2-7", state: "queued" }],
    ["closed/1-2-6", { ...own, key: "1-2-6", state: "delivered" }],
    ["passed/1-2-6/w/x", { key: "1-2-6/w/x", serial: 1, from: null, fromLap: 0, lap: 0, atMs: 950 }],
    ["inbox/1", unread],
  ]);
}

test("a migration that stopped after any row ends, when run again, as one that did not", () => {
  const whole = version1();
  const changes = [...upgradeRows(whole)];
  expect([readRows(version1()).damage === null, readRows(whole).damage]).toEqual([false, null]);
  for (let written = 0; written <= changes.length; written++) {
    const rows = new Map([...version1(), ...changes.slice(0, written)]);
    expect(upgradeRows(rows).size).toBe(changes.length - written);
    expect(rows).toEqual(whole);
  }
});

test("a node whose first start could not write its migrated rows loses nothing", async () => {
  const fleet = await chain(2, {}, { keepInbox: true });
  const node = fleet.node(1);
  node.kill();
  node.store.rows.clear();
  node.store.commit(version1());
  node.store.full = true;
  node.powerOn();
  expect(node.store.rows).toEqual(version1());
  node.store.full = false;
  restart(fleet, 1);
  fleet.runFor(300);
  expect([unreadAt(fleet, 1), unreadAt(fleet, 2)]).toEqual([["unread"], ["queued"]]);
  expect(["1-2-6", "1-2-7"].map((id) => stateOf(fleet, id).confirmedBy)).toEqual([[2], [2]]);
  expect(node.store.rows.get("format")).toBe(STORE_VERSION);
});

test("a store of a later release is refused, and left as it is", async () => {
  const node = (await chain(2)).node(1);
  node.kill();
  node.store.rows.set("format", STORE_VERSION + 1);
  const before = new Map(node.store.rows);
  expect(() => node.powerOn()).toThrow(/version 3.*upgrade seahop/);
  expect(node.store.rows).toEqual(before);
});
