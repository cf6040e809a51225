import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readOldStore } from "../../../src/agent/store/lmdb/old-store.js";
import { eventually } from "../../support/agent.js";
import { inboxTexts, modemPair } from "../pair.js";
import { plant, quickDir, releasedFile, reopened } from "./stores.js";

/** Of the rows in the `backlog` file, as release 0.1.0 reads them through LMDB. */
const DIGEST = "a0c528bff543b37afd52309ed41a4a1edff16dc03957ba6ca4464fde280aea0b";

function digestOf(rows) {
  return createHash("sha256")
    .update(JSON.stringify([...rows].sort(([a], [b]) => (a < b ? -1 : 1))))
    .digest("hex");
}

test("a store from 0.1.0 opens whole, and its queue is delivered", async () => {
  const { root, start } = await modemPair();
  const keyFile = join(root, "fleet.key");
  writeFileSync(keyFile, "11".repeat(32));
  plant(join(root, "node-1/store"), { "data.mdb": releasedFile("store") });
  const { client } = await start(1, { keyFile });

  expect(await client.status()).toMatchObject({ queue: { length: 2 }, store: { setAside: [] } });
  expect(await client.inbox({ topic: "nav" })).toMatchObject([{ from: 2, value: { depthM: 42 } }]);
  expect(await client.inbox({ topic: "" })).toMatchObject([{ from: 2, hex: "0d0a00ff" }]);
  const sent = await client.recentMessages();
  expect(sent.map((message) => message.state)).toEqual(["queued", "queued", "cancelled", "delivered"]);
  const again = { to: 2, text: "waiting", topic: "cmd", priority: "urgent", ttlS: 86_400, idempotencyKey: "first" };
  expect(await client.send(again)).toEqual({ id: sent[1].id, repeated: true });

  const peer = await start(2, { keyFile });
  await eventually(async () => (await inboxTexts(peer)).sort()).toEqual(["long ".repeat(30), "waiting"]);
});

test("every row is carried over, and a marker is left that 0.1.0 takes for a newer format", async () => {
  const dir = quickDir();
  plant(dir, { reserve: "x" });
  plant(join(dir, "store"), { "data.mdb": releasedFile("backlog"), "lock.mdb": "x" });
  const { rows, reports } = await reopened(dir);
  expect([digestOf(rows), reports]).toEqual([DIGEST, []]);
  expect(readdirSync(dir)).toEqual(["store"]);
  expect(readOldStore(readFileSync(join(dir, "store/data.mdb")))).toMatchObject({ state: "sound", version: 2 });
});

test.each([
  ["its first page", 0, 4096],
  ["both of its first pages", 0, 8192],
])("one that has lost %s still gives every row", async (_name, from, to) => {
  const dir = quickDir();
  const file = releasedFile("backlog").fill(0, from, to);
  plant(join(dir, "store"), { "data.mdb": file });
  const { rows, reports } = await reopened(dir);
  expect([digestOf(rows), reports]).toEqual([DIGEST, [expect.stringContaining("456 rows are kept")]]);
  expect(readFileSync(join(dir, "store-damaged-1/data.mdb")).equals(file)).toBe(true);
});
