import { copyFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { sealBlock } from "../../src/agent/journal/format.js";
import { FileJournal } from "../../src/agent/journal/index.js";
import { findLogs } from "../../src/replay/log/find.js";
import { scratchDir } from "../support/cli.js";
import { entriesOf, feed, snapshotAt } from "../support/log-records.js";

function writeLog(steps, options = {}, state = null) {
  const dir = scratchDir();
  const log = new FileJournal(dir, { synchronous: true, ...options });
  log.snapshot(snapshotAt(0, state));
  feed(log, 0, steps);
  log.close();
  const path = join(dir, "logs", "session-000001.cbor");
  return { dir, path, bytes: readFileSync(path) };
}

function read(path, bytes?) {
  if (bytes !== undefined) writeFileSync(path, bytes);
  const entries = entriesOf(path);
  return {
    times: entries.flatMap((entry) => (entry.type === "step" ? [entry.atMs] : [])),
    notices: entries.filter((entry) => entry.type === "notice"),
  };
}

test("a log cut anywhere, with or without zeros after it, gives its whole steps and at most a torn tail", () => {
  const { path, bytes } = writeLog(400);
  const property = fc.property(fc.nat(bytes.length - 1), fc.constantFrom(0, 0, 9, 4096), (cut, zeros) => {
    const { times, notices } = read(path, Buffer.concat([bytes.subarray(0, cut), Buffer.alloc(zeros)]));
    expect(times).toEqual(times.map((_, at) => at));
    expect(notices.map((notice) => notice.kind).join()).toMatch(/^(torn)?$/);
    expect(cut - (notices[0]?.offset ?? cut)).toBeLessThan(4300);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a byte changed, added or removed anywhere is located, and costs one block", () => {
  const { path, bytes } = writeLog(600);
  const whole = read(path).times;
  const property = fc.property(fc.nat(bytes.length - 40), fc.constantFrom("change", "add", "remove"), (at, how) => {
    const middle = { change: [bytes[at] ^ 0x10], add: [0x55, bytes[at]], remove: [] }[how];
    const { times, notices } = read(
      path,
      Buffer.concat([bytes.subarray(0, at), Buffer.from(middle), bytes.subarray(at + 1)]),
    );
    expect(notices).toMatchObject([{ kind: "damaged" }]);
    // Of two equal bytes side by side, nobody can tell which was removed.
    expect(notices[0].offset).toBeLessThanOrEqual(how === "remove" && bytes[at] === bytes[at + 1] ? at + 1 : at);
    expect(notices[0].offset + notices[0].bytes).toBeGreaterThanOrEqual(at);
    expect(whole.length - times.length).toBeLessThan(130);
    expect(new Set(times).size).toBe(times.length);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a long stretch of garbage is crossed", () => {
  const { path, bytes } = writeLog(600);
  const { times, notices } = read(
    path,
    Buffer.concat([bytes.subarray(0, 9000), Buffer.alloc(300_001, "\x87fseahop", "latin1"), bytes.subarray(9000)]),
  );
  expect(notices).toMatchObject([{ kind: "damaged" }]);
  expect(times.at(-1)).toBe(599);
});

test("another log sent as a payload is not taken for this one after damage", () => {
  const inner = writeLog(5, {}, "inner").bytes;
  const dir = scratchDir();
  const log = new FileJournal(dir, { synchronous: true });
  log.snapshot(snapshotAt(0));
  log.input(1000, { type: "send", request: { to: 2, payload: inner } });
  feed(log, 1001, 1400);
  log.close();
  const path = join(dir, "logs", "session-000001.cbor");
  const bytes = readFileSync(path);
  bytes[bytes.indexOf(inner) - 10] ^= 1;

  const { times, notices } = read(path, bytes);
  expect(notices).toHaveLength(1);
  expect(times[0]).toBeGreaterThan(1000);
});

test("logs joined end to end are read, even if the first is torn", () => {
  const [first, second] = [writeLog(300, {}, "a"), writeLog(7, {}, "b")];
  const { times, notices } = read(first.path, Buffer.concat([first.bytes.subarray(0, -500), second.bytes]));
  expect(notices).toHaveLength(1);
  expect(times.slice(-7)).toEqual([0, 1, 2, 3, 4, 5, 6]);
});

test("a file missing from the middle is noticed", () => {
  const { dir } = writeLog(2000, { maxFileBytes: 20_000 });
  expect(read(dir).notices).toEqual([]);
  rmSync(join(dir, "logs", "session-000002.cbor"));
  expect(read(dir).notices).toMatchObject([{ kind: "missing", file: join(dir, "logs", "session-000003.cbor") }]);
});

test("a block with a good checksum and senseless contents is damage", () => {
  const { path, bytes } = writeLog(3);
  for (const body of ["9f", "a0", "f6", "8182046178", "818200f6", "9bffffffffffffffff"]) {
    const { notices } = read(path, Buffer.concat([bytes, sealBlock(1, 1, 1, Buffer.from(body, "hex"))]));
    expect(notices, body).toMatchObject([{ kind: "damaged", offset: bytes.length }]);
  }
});

test("a later format is refused by its number", () => {
  const block = sealBlock(1, 0, 0, Uint8Array.of(0xf6));
  block[8] = 2;
  block.writeUInt32BE(crc32(block.subarray(0, -4)), block.length - 4);
  expect(() => read(join(scratchDir(), "new.cbor"), block)).toThrow(/log format 2 and this release reads 1; upgrade/);
});

test("a fleet's directories are found in any layout, and a file named twice counts once", () => {
  const { path } = writeLog(1);
  const root = scratchDir();
  for (const place of ["node-10/logs", "node-2/data/logs", "loose"]) {
    mkdirSync(join(root, place), { recursive: true });
    copyFileSync(path, join(root, place, "session-000004.cbor"));
  }
  const found = findLogs([root, join(root, "node-10")]).map((source) =>
    source.map((file) => file.path.slice(root.length)),
  );
  expect(found).toEqual([
    ["/loose/session-000004.cbor"],
    ["/node-2/data/logs/session-000004.cbor"],
    ["/node-10/logs/session-000004.cbor"],
  ]);
});
