import { chownSync, readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mergeRows } from "../../../src/agent/store/merge-rows.js";
import { clockOf } from "../../../src/agent/store/own-rows.js";
import { MemoryStore } from "../../../src/network/store.js";
import { embedAgent } from "../../support/agent.js";
import { seahop } from "../../support/cli.js";
import { fleetAt } from "../../support/fleets.js";
import { BACKLOG, copiesIn, FLEET_KEY, opened, plant, quickDir, releasedFile, textOf } from "./stores.js";

/** As 0.1.0 left a directory: a store set aside, and a later one with two messages in the queue and two in the inbox. */
function afterDamage(file = releasedFile("backlog")) {
  const dir = quickDir();
  plant(join(dir, "store-damaged-1"), { "data.mdb": file });
  plant(join(dir, "store"), { "data.mdb": releasedFile("store") });
  return dir;
}

async function salvaged(dir, ...flags) {
  const { stdout, stderr } = await seahop("salvage", "--data", dir, "--json", ...flags);
  expect(stderr).toBe("");
  return JSON.parse(stdout).stores;
}

async function lengths(dir) {
  const { client, stop } = await embedAgent({ dataDir: dir });
  const { queue, inbox } = await client.status();
  await stop();
  return [queue.length, inbox.length];
}

test("a store that 0.1.0 set aside is merged into the one in use, once, and its queue is delivered", async () => {
  const dir = afterDamage();
  const agent = await embedAgent({ dataDir: dir });
  expect((await agent.client.status()).store.warnings).toEqual([expect.stringContaining("run seahop salvage")]);
  expect(await seahop("salvage", "--data", dir)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("stop it"),
  });
  await agent.stop();
  expect(await salvaged(dir)).toMatchObject([{ name: "store-damaged-1", queue: 180, inbox: 20, lostRows: 0 }]);
  expect(await salvaged(dir)).toEqual([]);
  // As if the command had been killed before it wrote its notes.
  for (const name of ["salvaged.txt", "left-behind.txt"]) rmSync(join(dir, "store-damaged-1", name));
  expect(await salvaged(dir)).toMatchObject([{ queue: 0, inbox: 0, known: 200 }]);

  const { store } = await opened(dir);
  // The simulated clock is years ahead, and the seed that wrote the store would give the peer its old salt.
  store.commit(new Map([["wall", undefined]]));
  const options = { seed: 2, key: FLEET_KEY, keepInbox: true, store: (id) => (id === 1 ? store : new MemoryStore()) };
  const fleet = await fleetAt([[0], [500]], {}, options);
  const [node, peer] = fleet.nodes;
  expect([...node.network.inbox()].map(textOf).slice(2)).toEqual(expect.arrayContaining(BACKLOG.inbox));
  expect(fleet.runUntil(() => peer.status().inbox.length === 182, 20_000)).toBe(true);
  expect([...peer.network.inbox()].map(textOf)).toEqual(expect.arrayContaining(BACKLOG.queue));
  store.close();
});

test("inbox messages that may have been read are put back only when asked for", async () => {
  // The cut takes the latest page of the inbox, and leaves an older one.
  const dir = afterDamage(releasedFile("backlog").subarray(0, 46 * 4096));
  const [first] = await salvaged(dir);
  expect(first).toMatchObject({ queue: 180, inbox: 0, unsure: 9 });
  expect(await lengths(dir)).toEqual([182, 2]);
  expect(await salvaged(dir, "--unsure")).toMatchObject([{ queue: 0, inbox: 9, unsure: 0 }]);
  expect(await salvaged(dir, "--unsure")).toEqual([]);
  expect(await lengths(dir)).toEqual([182, 11]);
});

test("the time since a store was set aside counts against lifetimes, unless they are renewed", async () => {
  const dir = afterDamage();
  await lengths(dir);
  const { store, commit } = await opened(dir);
  commit({ clock: 2 * 86_400_000 });
  store.close();
  const { stdout } = await seahop("salvage", "--data", dir);
  expect(stdout).toMatch(/put back 0 in the queue and 20 in the inbox\n {2}180 left out.*--renew/);
  expect(await salvaged(dir, "--renew")).toMatchObject([{ queue: 180, inbox: 0 }]);
  expect((await lengths(dir))[0]).toBe(180);
});

const PIECE = { source: 3, to: 2, sequence: 7, rank: 2, expiresMs: 3_600_000, arrivedMs: 0 };

/** Merges rows that were written a day ago. */
function merged(old, current = {}) {
  const rows = new Map(Object.entries(current));
  const end = { clockMs: 0, atMs: 0, unixMs: Date.now() - 86_400_000 };
  const counts = mergeRows(rows, { rows: new Map(Object.entries(old)), unsure: new Map(), end }, Date.now(), true);
  return { ...counts, rows };
}

test("a broadcast or an urgent message from the day before is never put back", () => {
  const queued = (change) => merged({ "queue/3-2-7/w/x": { ...PIECE, ...change } }).queue;
  expect([queued({}), queued({ to: 63 }), queued({ rank: 0 })]).toEqual([1, 0, 0]);
});

test("a relay gets back the fragments that it has not passed on, unless their message was recalled", () => {
  const old = { "queue/3-2-7/0/x": PIECE, "queue/3-2-7/50/y": PIECE };
  const queued = (current) => [...merged(old, current).rows.keys()].filter((key) => key.startsWith("queue/"));
  expect(queued({ "passed/3-2-7/50/y": {} })).toEqual(["queue/3-2-7/0/x"]);
  expect(queued({ "recalled/3-2-7": {} })).toEqual([]);
});

test("merged numbers count their wraps as the store in use does, so that its duplicates are still seen", () => {
  const row = (number) => ({ source: 3, to: 1, number });
  const old = { "delivered/3-1-65535": row(65_535), "delivered/3-1-2": row(65_538) };
  const { rows } = merged(old, { "delivered/3-1-9": row(9) });
  expect([65_535, 2, 9].map((sequence) => rows.get(`delivered/3-1-${sequence}`).number)).toEqual([-1, 2, 9]);
});

test("a store that has lost its clock is dated by its other rows", () => {
  expect(clockOf([["passed/x", { key: "x", serial: 1, from: null, fromLap: 0, lap: 0, atMs: 9000 }]])).toBe(9000);
});

test.runIf(process.geteuid?.() === 0)("run by root, it leaves the files to the agent's account", async () => {
  const dir = afterDamage();
  for (const name of [".", ...readdirSync(dir, { recursive: true })]) chownSync(join(dir, name), 4321, 4321);
  expect(await salvaged(dir)).toMatchObject([{ queue: 180 }]);
  expect(copiesIn(dir).map((path) => statSync(path).uid)).toEqual([4321, 4321]);
});
