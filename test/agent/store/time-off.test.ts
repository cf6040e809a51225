import { rmSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { salvage } from "../../../src/agent/store/salvage.js";
import { embedAgent } from "../../support/agent.js";
import { copiesIn, opened, overwrite, plant, quickDir, releasedFile } from "./stores.js";

// The released store holds two inbox messages, an ordinary message, and an urgent one with a lifetime of a day.
const HOUR_MS = 3_600_000;

function backdate(path, hours) {
  const time = new Date(Date.now() - hours * HOUR_MS);
  utimesSync(path, time, time);
}

function releasedStore(dir, name, hoursAgo) {
  plant(join(dir, name), { "data.mdb": releasedFile("store") });
  backdate(join(dir, name, "data.mdb"), hoursAgo);
  return dir;
}

/** What an agent that starts now would send, and the ages in its inbox. */
async function atStart(dir) {
  const { client, stop } = await embedAgent({ dataDir: dir });
  const queued = (await client.recentMessages()).filter(({ state }) => state === "queued");
  const hours = (await client.inbox()).map(({ ageS }) => Math.round(ageS / 3600));
  await stop();
  return { queued: queued.map(({ priority }) => priority).sort(), hours };
}

async function edit(dir, work) {
  const { store, commit } = await opened(dir);
  const result = await work({ store, commit, rows: new Map(store.entries()) });
  store.close();
  return result;
}

const merge = (dir, options = {}) => edit(dir, ({ store }) => salvage(dir, store, options));

test.each([
  [20, ["normal", "urgent"]],
  [30, ["normal"]],
])("the %i hours before an upgrade count against an urgent message, and towards ages", async (hours, queued) => {
  expect(await atStart(releasedStore(quickDir(), "store", hours))).toEqual({ queued, hours: [hours, hours] });
});

test("so does the time off of a store that has lost its reading of the clock", async () => {
  const dir = quickDir();
  const { client, stop } = await embedAgent({ dataDir: dir });
  await client.send({ to: "all", text: "abort", priority: "urgent" });
  await stop();
  for (const path of copiesIn(dir)) {
    overwrite(path, (bytes) => bytes.set(Buffer.from(bytes.toString("latin1").replaceAll("wall", "WALL"), "latin1")));
    backdate(path, 20);
  }
  expect((await atStart(dir)).queued).toEqual([]);
});

test.each([
  [20, false, ["normal", "urgent"]],
  [30, true, ["normal"]],
])("merged after %i hours (renew: %s), a message has its true age", async (hours, renew, queued) => {
  const dir = releasedStore(quickDir(), "store-damaged-1", hours);
  // The store in use has run for an hour, was off for five, ran for another, and has been off for ten since.
  const wall = { runningMs: 2 * HOUR_MS, unixMs: Date.now() - 10 * HOUR_MS, bootUnixMs: null };
  const off = { atMs: HOUR_MS, offMs: 5 * HOUR_MS, known: true };
  await edit(dir, ({ commit }) => commit({ clock: 2 * HOUR_MS, wall, [`off/${HOUR_MS}`]: off }));
  expect(await merge(dir, { renew })).toMatchObject([{ queue: queued.length }]);
  expect(await atStart(dir)).toEqual({ queued, hours: [hours, hours] });
});

test("the time from a merge to the next start counts too", async () => {
  const dir = releasedStore(quickDir(), "store-damaged-1", 0);
  expect(await merge(dir)).toMatchObject([{ queue: 2 }]);
  const later = (wall) => wall && { ...wall, unixMs: wall.unixMs - 30 * HOUR_MS };
  await edit(dir, ({ commit, rows }) => commit({ wall: later(rows.get("wall")) }));
  expect(await atStart(dir)).toEqual({ queued: ["normal"], hours: [30, 30] });
});

test("while the computer's clock is behind the file's, an urgent message waits for a later merge", async () => {
  const dir = releasedStore(quickDir(), "store-damaged-1", -1000);
  expect(await merge(dir)).toMatchObject([{ queue: 1, expired: 1 }]);
  backdate(join(dir, "store-damaged-1/data.mdb"), 1);
  expect(await merge(dir)).toMatchObject([{ queue: 1, expired: 0 }]);
});

test("a merge that was killed before its note is finished by the next", async () => {
  const dir = releasedStore(quickDir(), "store-damaged-1", 0);
  await merge(dir);
  rmSync(join(dir, "store-damaged-1/salvaged.txt"));
  await merge(dir);
  expect(await edit(dir, ({ store }) => store.status().warnings.join())).not.toContain("run seahop salvage");
});

test("a message that was sent again under its idempotency key is not put back", async () => {
  const dir = releasedStore(quickDir(), "store-damaged-1", 0);
  const { client, stop } = await embedAgent({ dataDir: dir });
  await client.send({ to: 2, text: "waiting", priority: "urgent", idempotencyKey: "first" });
  await stop();
  expect(await merge(dir)).toMatchObject([{ queue: 1, known: 1 }]);
});
