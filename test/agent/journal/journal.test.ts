import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeMultiple } from "cbor-x";
import { describe, expect, test } from "vitest";
import { FileJournal } from "../../../src/agent/journal/index.js";
import { scratchDir } from "../../support/cli.js";
import { entriesOf, feed, snapshotAt } from "../../support/log-records.js";

const sizes = (dir) => readdirSync(join(dir, "logs")).map((name) => statSync(join(dir, "logs", name)).size);
const total = (dir) => sizes(dir).reduce((sum, size) => sum + size, 0);
const times = (dir) => entriesOf(dir).flatMap((entry) => (entry.type === "step" ? [entry.atMs] : []));
const range = (from, to) => Array.from({ length: to - from }, (_, at) => from + at);

function begin(dir, options, state?) {
  const log = new FileJournal(dir, options);
  log.snapshot(snapshotAt(0, state));
  return log;
}

describe.each([true, false])("synchronous: %s", (synchronous) => {
  test("every kind of record reads back as it was given, though its bytes are reused at once", async () => {
    const dir = scratchDir();
    const log = begin(dir, { synchronous }, { farMs: Number.POSITIVE_INFINITY, share: 0.1, raw: Uint8Array.of(1) });
    const bytes = Uint8Array.of(0, 13, 10, 255);
    log.input(2 ** 40, { type: "serial", bytes });
    log.written(bytes);
    bytes.fill(7);
    log.committed(false);
    log.event({ type: "noise", bytes: 4 });
    log.input(2 ** 40 + 1, { type: "timer" });
    log.input(2 ** 40 + 2, { type: "send", request: { to: "all", payload: new Uint8Array(65_536), topic: "é" } });
    await log.close();

    const [opening, serial, timer, send, end] = entriesOf(dir);
    expect(opening.state).toEqual({ farMs: Number.POSITIVE_INFINITY, share: 0.1, raw: Uint8Array.of(1) });
    expect(serial).toMatchObject({ atMs: 2 ** 40, input: { type: "serial", bytes: Uint8Array.of(0, 13, 10, 255) } });
    expect(serial.outputs).toEqual([
      { type: "written", bytes: Uint8Array.of(0, 13, 10, 255) },
      { type: "committed", ok: false },
      { type: "noise", bytes: 4 },
    ]);
    expect(timer.input).toEqual({ type: "timer" });
    expect(send.input.request).toEqual({ to: "all", payload: new Uint8Array(65_536), topic: "é" });
    expect(end.type).toBe("end");
  });

  test("files rotate under both caps, each opens with a snapshot, and the newest steps are kept", async () => {
    const dir = scratchDir();
    const log = begin(dir, { synchronous, maxFileBytes: 20_000, maxTotalBytes: 100_000 });
    feed(log, 0, 8000);
    await log.close();

    expect(Math.max(...sizes(dir))).toBeLessThanOrEqual(20_000);
    expect(total(dir)).toBeLessThanOrEqual(100_000);
    expect(total(dir)).toBeGreaterThan(70_000);
    for (const name of readdirSync(join(dir, "logs")))
      expect(entriesOf(join(dir, "logs", name))[0].type).toBe("snapshot");
    expect(times(dir)).toEqual(range(times(dir)[0], 8000));
  });

  test("a snapshot larger than the file cap does not make a file of every step", async () => {
    const dir = scratchDir();
    const state = new Uint8Array(300_000);
    const log = begin(dir, { synchronous, maxFileBytes: 100_000 }, state);
    feed(log, 0, 2000, state);
    await log.close();

    expect(sizes(dir).length).toBeLessThan(6);
    expect(times(dir)).toEqual(range(0, 2000));
  });

  test("a directory that cannot be written pauses the log, which resumes by itself and marks the gap", async () => {
    const dir = scratchDir();
    writeFileSync(join(dir, "logs"), "in the way");
    const troubles = [];
    const log = begin(dir, { synchronous, onTrouble: (text) => troubles.push(text) });
    await expect.poll(() => troubles.length, { timeout: 30_000 }).toBe(1);
    feed(log, 0, 100);
    rmSync(join(dir, "logs"));
    feed(log, 30_000, 30_010);
    await log.close();

    expect(troubles).toEqual([expect.stringMatching(/^the session log is paused: EEXIST/)]);
    expect(entriesOf(dir)[0]).toMatchObject({ kind: "gap", text: expect.stringContaining("did not log 101 or more") });
    expect(times(dir)).toEqual(range(30_001, 30_010));
  });

  test("shedding frees the oldest files first, the open one last, and logging carries on later", async () => {
    const dir = scratchDir();
    const log = begin(dir, { synchronous, maxFileBytes: 20_000 });
    feed(log, 0, 1000);
    await expect.poll(() => sizes(dir).length > 1 && times(dir).at(-1) > 880, { timeout: 30_000 }).toBe(true);
    const [oldest] = sizes(dir);
    expect(log.shed()).toBe(oldest);
    expect(times(dir)[0]).toBeGreaterThan(0);
    while (log.shed() > 0);
    expect(sizes(dir)).toEqual([]);

    await expect
      .poll(() => log.input(40_000, { type: "timer" }) ?? log.wantsSnapshot(), { timeout: 30_000 })
      .toBe(true);
    feed(log, 40_000, 40_003);
    await log.close();
    expect(entriesOf(dir)[0].text).toContain("the disk is full");
    expect(times(dir)).toEqual([40_001, 40_002]);
  });
});

test("a backlog for the disk is bounded: steps are dropped, and the gap is marked", async () => {
  const dir = scratchDir();
  const log = begin(dir, {});
  // Nothing can be written while this loop holds the thread.
  for (let atMs = 0; atMs < 400; atMs++) log.input(atMs, { type: "serial", bytes: new Uint8Array(50_000) });
  await expect.poll(() => log.wantsSnapshot(), { timeout: 30_000 }).toBe(true);
  feed(log, 400, 403);
  await log.close();

  expect(total(dir)).toBeLessThan(4.5 * 2 ** 20);
  const gaps = entriesOf(dir).filter((entry) => entry.type === "notice");
  expect(gaps).toHaveLength(1);
  expect(gaps[0].text).toContain(`did not log ${403 - times(dir).length} or more steps`);
  expect(gaps[0].text).toContain("the disk is too slow");
});

test("a node that never gives a snapshot cannot fill the disk", () => {
  const dir = scratchDir();
  const log = begin(dir, { synchronous: true, maxFileBytes: 1 << 20 });
  for (let atMs = 0; atMs < 1000; atMs++) log.input(atMs, { type: "serial", bytes: new Uint8Array(10_000) });
  log.close();
  expect(total(dir)).toBeLessThan(2.1 * 2 ** 20);
  expect(entriesOf(dir).at(-2).text).toContain("never at rest");
});

test("steps reach the disk without a close", async () => {
  const dir = scratchDir();
  mkdirSync(join(dir, "logs"));
  const log = begin(dir, {});
  feed(log, 0, 3);
  await expect.poll(() => sizes(dir).length > 0 && times(dir), { timeout: 30_000 }).toEqual([0, 1, 2]);
  await log.close();
});

test("files are in order of number, whatever their dates and however many digits", () => {
  const dir = scratchDir();
  mkdirSync(join(dir, "logs"));
  writeFileSync(join(dir, "logs", "session-999998.cbor"), "");
  for (const run of [0, 1, 2]) {
    const log = begin(dir, { synchronous: true }, run);
    feed(log, run, run + 1);
    log.close();
  }
  utimesSync(join(dir, "logs", "session-1000001.cbor"), 0, 0);
  expect(times(dir)).toEqual([0, 1, 2]);
});

test("a log is a CBOR sequence that any decoder reads, and does not hold the key", () => {
  const dir = scratchDir();
  const key = Buffer.from("0123456789abcdefghijklmnopqrstuv");
  const log = begin(dir, { synchronous: true, key });
  feed(log, 0, 1);
  log.close();

  const bytes = readFileSync(join(dir, "logs", "session-000001.cbor"));
  const blocks = decodeMultiple(bytes);
  expect(
    blocks.map(([marker, version, , sequence, kind, body]) => [marker, version, sequence, kind, body.tag]),
  ).toEqual([
    ["seahop", 1, 0, 0, 24],
    ["seahop", 1, 1, 1, 24],
    ["seahop", 1, 2, 2, 24],
  ]);
  expect(bytes.includes(key.subarray(0, 6))).toBe(false);
  expect(bytes.includes(key.toString("hex").slice(0, 12))).toBe(false);
  expect(statSync(join(dir, "logs", "session-000001.cbor")).mode & 0o007).toBe(0);
});
