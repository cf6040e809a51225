import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDir } from "../../support/cli.js";
import { copiesIn, opened, overwrite, plant, quickDir, reopened } from "./stores.js";

const ROWS = new Map(Array.from({ length: 100 }, (_, n) => [`m${n}`, { n, payload: new Uint8Array(40).fill(n) }]));

async function filled(dir = quickDir()) {
  const { store } = await opened(dir);
  for (const row of ROWS) expect(store.commit(new Map([row]))).toBe(true);
  store.close();
  return dir;
}

const spoil = (text) => (path) => overwrite(path, (bytes) => bytes.write("X", bytes.indexOf(text)));

test("rows come back as they were committed, with later changes and deletions applied", async () => {
  const dir = quickDir();
  const value = {
    a: [1, -2.5, null, true, "é"],
    big: 2 ** 53 - 1,
    far: Infinity,
    bytes: new Uint8Array(70_000).fill(7),
  };
  const { store, commit } = await opened(dir);
  commit({ kept: 1, gone: 2 });
  commit({ kept: value, gone: undefined, never: undefined });
  store.close();
  const { rows, reports } = await reopened(dir);
  expect(rows).toStrictEqual(new Map([["kept", value]]));
  expect(reports).toEqual([]);
});

test.each([
  ["emptied", (path) => truncateSync(path, 0)],
  ["removed", (path) => rmSync(path)],
  ["garbage throughout", (path) => overwrite(path, (bytes) => bytes.fill("garbage"))],
  ["changed in one letter", spoil("m42")],
])("with either copy %s, nothing is lost and both are whole again", async (_name, damage) => {
  const dir = await filled();
  for (const copy of [0, 1]) {
    damage(copiesIn(dir)[copy]);
    expect(await reopened(dir)).toMatchObject({ rows: ROWS, reports: [expect.stringContaining("nothing was lost")] });
    expect(await reopened(dir)).toMatchObject({ rows: ROWS, reports: [] });
  }
});

test("a row that both copies have lost is counted, in the log and in status", async () => {
  const dir = await filled();
  copiesIn(dir).forEach(spoil("m42"));
  const { rows, reports, status } = await reopened(dir);
  expect([rows.size, rows.has("m42")]).toEqual([99, false]);
  expect(reports).toEqual([expect.stringMatching(/lost 1 change .*99 rows are kept.*set aside as .*store-damaged-1/)]);
  expect(status).toMatchObject({ setAside: ["store-damaged-1"], warnings: [expect.stringContaining("lost 1 change")] });
});

test("a deleted row stays deleted when both copies lose the deletion", async () => {
  const dir = await filled();
  const { store, commit } = await opened(dir);
  commit({ cut: "from here" });
  commit({ m7: undefined });
  store.close();
  for (const path of copiesIn(dir)) truncateSync(path, readFileSync(path).indexOf("from here"));
  const { rows } = await reopened(dir);
  expect([rows.size, rows.has("m7")]).toEqual([99, false]);
});

test("the latest three damaged stores are kept, and one that was never salvaged is never removed", async () => {
  const dir = await filled();
  plant(join(dir, "store-damaged-1"), { "data.mdb": "set aside by 0.1.0" });
  for (let round = 0; round < 5; round++) {
    spoil("m42")(copiesIn(dir)[0]);
    await reopened(dir);
  }
  const { status } = await reopened(dir);
  expect(status.setAside).toEqual([1, 4, 5, 6].map((n) => `store-damaged-${n}`));
  expect(status.warnings[0]).toContain("run seahop salvage");
});

test("a store whose two copies are both gone starts empty and says so", async () => {
  const dir = await filled();
  for (const path of copiesIn(dir)) rmSync(path);
  expect(await reopened(dir)).toMatchObject({ rows: new Map(), reports: [expect.stringContaining("were missing")] });
});

test("the files stay bounded under churn, and give back what a backlog took", async () => {
  const dir = quickDir();
  const { store, commit } = await opened(dir);
  const largest = () => Math.max(...copiesIn(dir).map((path) => statSync(path).size));
  commit({ big: new Uint8Array(5 << 20) });
  commit({ big: undefined });
  for (let n = 0; n < 2000; n++) {
    commit({ [`m${n}`]: new Uint8Array(2000), [`m${n - 10}`]: undefined });
    if (n % 20 === 0) expect(largest()).toBeLessThan(1.3 * 2 ** 20);
  }
  store.close();
  expect(readdirSync(join(dir, "store"))).toHaveLength(3);
  expect((await reopened(dir)).rows.size).toBe(10);
});

test("a store from a newer release is refused and left as it is", async () => {
  const dir = await filled();
  writeFileSync(join(dir, "store/rows-v3-anything"), "");
  const names = readdirSync(join(dir, "store"));
  await expect(opened(dir)).rejects.toThrow(/from a newer seahop.*upgrade/);
  expect(readdirSync(join(dir, "store"))).toEqual(names);
});

const traced = spawnSync("strace", ["-o", "/dev/null", "true"]).status === 0;

test.skipIf(!traced)("a commit returns only after both copies are flushed (needs strace)", () => {
  const dir = scratchDir();
  const module = new URL("../../../dist/src/agent/store/open-store.js", import.meta.url);
  const script = `const store = await (await import("${module}")).openStore(process.argv[1], {});
    console.log("BEGIN"); store.commit(new Map([["a", 1]])); console.log("END");`;
  const trace = ["-o", join(dir, "trace"), "-e", "trace=write,fsync,fdatasync"];
  execFileSync("strace", [...trace, process.execPath, "--input-type=module", "-e", script, dir]);
  expect(readFileSync(join(dir, "trace"), "utf8")).toMatch(/BEGIN.*fdatasync\(.*fdatasync\(.*END/s);
});
