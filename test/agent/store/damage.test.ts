import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { randomBytes, randomInteger, seededRandom } from "../../../hil/random.js";
import { Fleet } from "../../../hil/sim/fleet.js";
import { rowCbor } from "../../../src/agent/store/disk-store.js";
import { readOldStore } from "../../../src/agent/store/lmdb/old-store.js";
import { MemoryStore } from "../../../src/network/store.js";
import { fleetAt, send } from "../../support/fleets.js";
import { LONG } from "../../support/long.js";
import { BACKLOG, FLEET_KEY, opened, plant, quickDir, releasedFile, reopened, textOf } from "./stores.js";

const SEED = Number(process.env.SEAHOP_SEED ?? 1);
const PLACES = [[0], [500]];
/** Delivering the queue takes far longer than starting on it, so only some cases go that far. */
const DELIVER_EVERY = 500;

/** Another seed than the one that wrote the stores, or the peer would draw its old salt and be taken for a replay. */
const PEER_SEED = 2;

function nodesOn(first, second = new MemoryStore()) {
  return { key: FLEET_KEY, keepInbox: true, store: (id) => (id === 1 ? first : second) };
}

/** One kind of damage at one place, to be done to any file. */
function drawDamage(random, usedBytes) {
  const at = randomInteger(random, 0, usedBytes - 1);
  const [unit, count] = [random() < 0.5 ? 512 : 4096, random() < 0.8 ? 1 : randomInteger(random, 2, 8)];
  const [from, elsewhere] = [at, randomInteger(random, 0, usedBytes - 1)].map((place) => place - (place % unit));
  const fill = (content) => (file) =>
    file.fill(content, Math.min(from, file.length), Math.min(from + count * unit, file.length));
  const flip = (bits) => {
    const flips = Array.from({ length: bits }, () => randomInteger(random, 0, 8 * usedBytes - 1));
    return (file) => {
      for (const bit of flips) file[bit >> 3] ^= 1 << (bit & 7);
      return file;
    };
  };
  const kinds = [
    flip(1),
    flip(randomInteger(random, 2, 12)),
    fill(0),
    fill(0xff),
    fill(randomBytes(random, count * unit)),
    (file) => file.copyWithin(from, elsewhere, elsewhere + unit),
    (file) => file.subarray(0, at),
    (file) => file.subarray(0, from),
  ];
  return kinds[randomInteger(random, 0, kinds.length - 1)];
}

/** For each message, the bytes of the rows that hold it. It is whole if the files still have them all. */
function bytesOfMessages(rows) {
  const bodies = [...rows].map(([key, value]) => [Buffer.from(key), Buffer.from(rowCbor.encode(value))]);
  const messages = [...BACKLOG.queue, ...BACKLOG.inbox].map((text) => bodies.filter(([, body]) => body.includes(text)));
  expect(messages.filter((parts) => parts.length > 0)).toHaveLength(200);
  return messages.map((parts) => parts.flat());
}

/** A damaged file of 0.1.0 may not say whether an inbox message was read. Those wait for `seahop salvage`. */
function inboxLeftForSalvage(file) {
  const texts = [...readOldStore(file).unsure.values()].map((body) => textOf(rowCbor.decode(body)));
  return texts.filter((text) => BACKLOG.inbox.includes(text)).length;
}

/** Starts a node on each damaged store. Returns how many messages were whole, kept and lost in all. */
async function trial(runs, sound, messages, damagedFiles) {
  const { setup } = await fleetAt(PLACES, {}, { seed: PEER_SEED });
  const dir = quickDir();
  const totals = { whole: 0, kept: 0, forSalvage: 0, casesWithLoss: 0 };
  let startedIntact = false;
  const textIn = (row) => BACKLOG.queue.find((text) => rowCbor.encode(row).includes(text));
  const queuedTexts = new Map(
    [...sound].filter(([key]) => key.startsWith("queue/")).map(([key, row]) => [key, textIn(row)]),
  );
  const soundBodies = new Map([...sound].map(([key, row]) => [key, Buffer.from(rowCbor.encode(row))]));
  for (let run = 0; run < runs; run++) {
    const files = damagedFiles(seededRandom(SEED, "damage", run), run);
    for (const name of readdirSync(dir)) rmSync(join(dir, name), { recursive: true });
    plant(join(dir, "store"), files);
    const { store, reports } = await opened(dir);
    const rows = new Map(store.entries());
    // A migration dates the rows by the file, which is new in each case.
    const changed = [...rows].filter(
      ([key, row]) => key !== "wall" && !soundBodies.get(key)?.equals(rowCbor.encode(row)),
    );
    const delivers = run % DELIVER_EVERY === 3;
    // The node is deterministic, so one start on the undamaged rows stands for all.
    const intact = changed.length === 0 && [...sound.keys()].every((key) => rows.has(key));
    if (intact && startedIntact && !delivers) {
      store.close();
      totals.whole += 200;
      totals.kept += 200;
      continue;
    }
    startedIntact ||= intact;
    const read = { entries: () => rows, commit: (changes) => store.commit(changes) };
    const fleet = new Fleet(setup, nodesOn(read));
    const [node, peer] = fleet.nodes;
    const inbox = [...node.network.inbox()].map(textOf);
    const queued = node.status().queue.length;
    const kept = queued + inbox.length;
    const contents = Object.values(files);
    const isWhole = (parts) => parts.every((part) => contents.some((file) => file.includes(part)));
    const whole = kept === 200 ? 200 : messages.filter(isWhole).length;
    const name = `case ${run}`;
    expect(
      inbox.filter((text) => !BACKLOG.inbox.includes(text)),
      name,
    ).toEqual([]);
    const altered = changed.filter(
      ([key, row]) => key.startsWith("queue/") && !rowCbor.encode(row).includes(queuedTexts.get(key) ?? "none"),
    );
    expect(altered, name).toEqual([]);
    const forSalvage = kept < 200 ? inboxLeftForSalvage(files["data.mdb"]) : 0;
    if (intact) expect(kept, name).toBe(200);
    expect(kept + forSalvage, name).toBeGreaterThanOrEqual(Math.floor(0.95 * whole));
    if (kept < 200) expect(reports.join(), name).toMatch(/damaged.* lost/);
    if (delivers) {
      expect(
        fleet.runUntil(() => peer.status().inbox.length === queued, 20_000),
        name,
      ).toBe(true);
      expect(BACKLOG.queue, name).toEqual(expect.arrayContaining([...peer.network.inbox()].map(textOf)));
    }
    fleet.close();
    store.close();
    totals.whole += whole;
    totals.kept += Math.min(kept, whole);
    totals.forSalvage += forSalvage;
    totals.casesWithLoss += Number(kept < 200);
  }
  if (process.env.SEAHOP_SEED) console.log(totals);
  return totals;
}

async function backlogStore() {
  const dir = quickDir();
  const { store } = await opened(dir);
  const fleet = await fleetAt(PLACES, {}, nodesOn(store));
  const [node, peer] = fleet.nodes;
  const sendAll = (from, to, texts) => texts.map((text) => send(fleet, from, to, text, { ttlS: 86_400 }));
  sendAll(1, 2, BACKLOG.delivered);
  sendAll(2, 1, [...BACKLOG.acknowledged, ...BACKLOG.inbox]);
  expect(fleet.runUntil(() => node.status().inbox.length === 30 && node.status().queue.length === 0, 20_000)).toBe(
    true,
  );
  peer.powerOff();
  sendAll(1, 2, BACKLOG.queue);
  for (const message of [...node.network.inbox()]) {
    if (BACKLOG.acknowledged.includes(textOf(message))) node.give({ type: "acknowledge", serials: [message.serial] });
  }
  fleet.close();
  const rows = new Map(store.entries());
  store.close();
  const names = readdirSync(join(dir, "store")).sort();
  return { rows, files: names.map((name) => [name, readFileSync(join(dir, "store", name))]) };
}

const WAYS = Number(process.env.SEAHOP_RUNS ?? (LONG ? 1000 : 200));

test(`a store damaged in ${WAYS} ways always starts, keeps its whole messages, and invents none`, async () => {
  const { rows, files } = await backlogStore();
  const [marker, [firstName, first], [secondName, second]] = files;
  const usedBytes = first.findLastIndex((byte) => byte !== first.at(-1));
  const totals = await trial(WAYS, rows, bytesOfMessages(rows), (random, run) => {
    const [damage, other] = [drawDamage(random, usedBytes), drawDamage(random, usedBytes)];
    const [a, b] = [Buffer.from(first), Buffer.from(second)];
    const choices = [
      () => ({ [firstName]: damage(a), [secondName]: b }),
      () => ({ [firstName]: a, [secondName]: damage(b) }),
      () => ({ [firstName]: damage(a), [secondName]: other(b) }),
      () => ({ [firstName]: damage(a), [secondName]: damage(b) }),
      () => ({ [random() < 0.5 ? firstName : secondName]: damage(a) }),
    ];
    const [markerName, markerBytes] = marker;
    const markerDamage = run % 7 === 0 ? drawDamage(random, markerBytes.length) : (file) => file;
    return { [markerName]: markerDamage(Buffer.from(markerBytes)), ...choices[run % 6 === 5 ? 3 : run % 6]() };
  });
  expect(totals.casesWithLoss).toBeGreaterThan(WAYS / 5);
  expect(totals.kept / totals.whole).toBeGreaterThan(0.99);
});

test("so does a damaged store of release 0.1.0", async () => {
  const dir = quickDir();
  const file = releasedFile("backlog");
  plant(join(dir, "store"), { "data.mdb": file });
  const { rows } = await reopened(dir);
  const runs = Number(process.env.SEAHOP_RUNS ?? 125);
  const totals = await trial(runs, rows, bytesOfMessages(rows), (random) => ({
    "data.mdb": drawDamage(random, file.length)(Buffer.from(file)),
  }));
  expect(totals.casesWithLoss).toBeGreaterThan(runs / 10);
});
