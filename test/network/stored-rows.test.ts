import { expect, test } from "vitest";
import { readRows } from "../../src/network/storage/rows.js";
import { chain, converge, send, textsAt } from "../support/fleets.js";

test("every row that a keyed fleet stores has its table's format", async () => {
  const fleet = await chain(3, {}, { key: new Uint8Array(32).fill(7) });
  converge(fleet);
  send(fleet, 1, 3, "x".repeat(300), { receipt: true, topic: "image", idempotencyKey: "one" });
  send(fleet, 1, "all", "abort");
  const tables = new Set();
  for (let step = 0; step < 60; step++) {
    for (const id of [1, 2, 3]) {
      const rows = readRows(new Map(fleet.node(id).store.entries()));
      expect(rows.damage).toBeNull();
      for (const table of rows.tables.keys()) tables.add(table);
    }
    fleet.runFor(5);
  }
  // A simulated node empties its inbox at once, so that table is never seen here.
  expect([...tables].sort().join(" ")).toBe(
    "clock closed counter delivered epoch flow format fragment inbox-serial open passed queue salt wall",
  );
});

test("a damaged row is named in a warning and left on disk, and the other messages go", async () => {
  const fleet = await chain(2);
  const node = fleet.node(1);
  const damaged = send(fleet, 1, 2, "damaged");
  send(fleet, 1, 2, "whole");
  node.kill();
  const key = [...node.store.rows.keys()].find((name) => name.startsWith(`queue/${damaged}/`));
  node.store.rows.set(key, { ...node.store.rows.get(key), data: "text" });
  node.powerOn();
  fleet.runFor(300);
  expect(textsAt(fleet, 2)).toEqual(["whole"]);
  expect(node.store.rows.has(key)).toBe(true);
  expect(node.status().warnings).toMatchObject([
    { code: "store-damaged", text: expect.stringContaining(`${key} has no valid "data"`) },
  ]);
});
