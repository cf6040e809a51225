import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { open } from "lmdb";
import { expect, test } from "vitest";
// The built module, since it starts the built inspector.
import { openStore } from "../../../dist/src/agent/store/open-store.js";
import { scratchDir } from "../../support/cli.js";

const PAGE = 4096;
const ROWS = new Map(Array.from({ length: 100 }, (_, n) => [`m${n}`, { n, payload: new Uint8Array(40).fill(n) }]));

async function filled() {
  const dir = scratchDir();
  const store = await openStore(dir, expect.unreachable);
  expect(store.commit(new Map([...ROWS, ["needle", "find-this-row"]]))).toBe(true);
  await store.close();
  return { dir, file: join(dir, "store/data.mdb") };
}

async function reopen(dir) {
  const reports = [];
  const store = await openStore(dir, (text) => reports.push(text));
  const rows = new Map(store.entries());
  expect(store.commit(new Map([["after", 1]]))).toBe(true);
  await store.close();
  return { rows, reports };
}

async function editRaw(dir, edit) {
  const db = open({ path: join(dir, "store"), encoding: "binary", keyEncoding: "binary", overlappingSync: false });
  db.transactionSync(() => void edit(db));
  await db.close();
}

function overwrite(file, change) {
  const bytes = readFileSync(file);
  change(bytes);
  writeFileSync(file, bytes);
}

test("rows come back as they were committed, with later changes and deletions applied", async () => {
  const dir = scratchDir();
  const value = {
    a: [1, -2.5, null, true, "é"],
    big: 2 ** 53 - 1,
    far: Infinity,
    bytes: new Uint8Array(70_000).fill(7),
  };
  const store = await openStore(dir, expect.unreachable);
  store.commit(new Map(Object.entries({ kept: 1, gone: 2 })));
  store.commit(new Map(Object.entries({ kept: value, gone: undefined, never: undefined })));
  await store.close();
  const { rows, reports } = await reopen(dir);
  expect(rows).toStrictEqual(new Map([["kept", value]]));
  expect(reports).toEqual([]);
});

test.each([
  ["an empty file", ({ file }) => truncateSync(file, 0)],
  ["a missing file", ({ file }) => rmSync(file)],
  ["a file cut short, on which LMDB takes SIGBUS", ({ file }) => truncateSync(file, 3 * PAGE)],
  ["garbage throughout", ({ file }) => overwrite(file, (bytes) => bytes.fill("garbage"))],
  ["garbage behind sound meta pages", ({ file }) => overwrite(file, (bytes) => bytes.fill(0xa5, 2 * PAGE))],
  ["one changed letter", ({ file }) => overwrite(file, (bytes) => bytes.write("F", bytes.indexOf("find-this-row")))],
  ["a lost row", ({ dir }) => editRaw(dir, (db) => db.removeSync(Buffer.from("m7")))],
])("a store with %s is set aside and reported, and a new one works", async (_name, damage) => {
  const made = await filled();
  await damage(made);
  const damaged = existsSync(made.file) ? statSync(made.file).size : null;
  const { rows, reports } = await reopen(made.dir);
  expect(rows.size).toBe(0);
  expect(reports).toEqual([expect.stringContaining(join(made.dir, "store-damaged-1"))]);
  expect(statSync(join(made.dir, "store-damaged-1/data.mdb"), { throwIfNoEntry: false })?.size ?? null).toBe(damaged);
});

test("a second damaged store does not replace the first", async () => {
  const { dir, file } = await filled();
  cpSync(join(dir, "store"), join(dir, "store-damaged-1"), { recursive: true });
  truncateSync(file, 0);
  expect((await reopen(dir)).reports[0]).toContain("store-damaged-2");
  expect(statSync(join(dir, "store-damaged-1/data.mdb")).size).toBeGreaterThan(0);
});

test("damage to any one page loses nothing or is reported", async () => {
  const { dir, file } = await filled();
  const sound = readFileSync(file);
  const outcomes = new Set();
  for (let at = 0; at < sound.length; at += PAGE) {
    writeFileSync(file, Buffer.from(sound).fill(0, at, at + PAGE));
    const { rows, reports } = await reopen(dir);
    if (reports.length === 0) expect(rows).toEqual(new Map([...ROWS, ["needle", "find-this-row"]]));
    outcomes.add(reports.length);
  }
  expect(outcomes).toEqual(new Set([0, 1]));
});

test("the space that a backlog took is given back at the next start", async () => {
  const dir = scratchDir();
  const store = await openStore(dir, expect.unreachable);
  store.commit(new Map([["big", new Uint8Array(5 << 20)]]));
  store.commit(new Map([["big", undefined]]));
  await store.close();
  await reopen(dir);
  expect(statSync(join(dir, "store/data.mdb")).size).toBeLessThan(1 << 20);
  expect(readdirSync(dir).sort()).toEqual(["reserve", "store"]);
});

test("a ruined lock file costs nothing", async () => {
  const { dir } = await filled();
  overwrite(join(dir, "store/lock.mdb"), (bytes) => bytes.fill(0xa5));
  expect((await reopen(dir)).rows.size).toBe(ROWS.size + 1);
});

test("a store from a newer release is refused and left where it is", async () => {
  const { dir, file } = await filled();
  await editRaw(dir, (db) => {
    const key = Buffer.from(" seal");
    const row = Buffer.concat([Buffer.alloc(4), Buffer.from('{"layout":1,"version":99}')]);
    row.writeUInt32LE(crc32(row.subarray(4), crc32(key)));
    db.putSync(key, row);
  });
  const before = readFileSync(file);
  await expect(openStore(dir, expect.unreachable)).rejects.toThrow(/from a newer seahop.*upgrade/);
  expect(readFileSync(file).equals(before)).toBe(true);
});

const traced = spawnSync("strace", ["-o", "/dev/null", "true"]).status === 0;

test.skipIf(!traced)("a commit returns only after a flush (needs strace)", () => {
  const dir = scratchDir();
  const module = new URL("../../../dist/src/agent/store/open-store.js", import.meta.url);
  const script = `const store = await (await import("${module}")).openStore(process.argv[1]);
    console.log("BEGIN"); store.commit(new Map([["a", 1]])); console.log("END");`;
  const trace = ["-o", join(dir, "trace"), "-e", "trace=write,fsync,fdatasync"];
  execFileSync("strace", [...trace, process.execPath, "--input-type=module", "-e", script, dir]);
  expect(readFileSync(join(dir, "trace"), "utf8")).toMatch(/BEGIN.*sync\(.*END/s);
});
