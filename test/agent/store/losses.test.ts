import { readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { embedAgent } from "../../support/agent.js";
import { failingDisk } from "./failing-disk.js";
import { copiesIn, opened, overwrite, plant, quickDir, releasedFile, reopened } from "./stores.js";

/** A store with one commit for each name. Returns its copies as they were after each. */
async function history(dir, ...names) {
  const { store, commit } = await opened(dir);
  const states = names.map((name) => {
    commit({ [name]: name });
    return copiesIn(dir).map((path) => readFileSync(path));
  });
  store.close();
  return states;
}

/** The serial of the last inbox message, once an agent has run. It leaps when the node is told of a loss. */
async function serialAfterRun(dir) {
  await (await embedAgent({ dataDir: dir })).stop();
  return (await reopened(dir)).rows.get("inbox-serial") ?? 0;
}

test("the node learns of a loss once, even if another process repaired the store", async () => {
  const dir = quickDir();
  await history(dir, "first", "second", "third");
  for (const path of copiesIn(dir)) overwrite(path, (bytes) => bytes.write("X", bytes.indexOf("second")));
  await reopened(dir);
  const { reports } = await reopened(dir);
  const serial = await serialAfterRun(dir);
  expect(serial).toBeGreaterThan(1e9);
  expect(reports).toEqual([expect.stringContaining("lost 1 change")]);
  expect(await serialAfterRun(dir)).toBe(serial);
});

test("damage that cost nothing is not a loss to the node", async () => {
  const dir = quickDir();
  await history(dir, "first");
  truncateSync(copiesIn(dir)[0], 0);
  expect(await serialAfterRun(dir)).toBe(0);
});

test.each([0, 1])("an old copy (%i) does not hide that the other has lost its end", async (old) => {
  const dir = quickDir();
  const [early] = await history(dir, "first", "second", "third", "fourth");
  const paths = copiesIn(dir);
  writeFileSync(paths[old], early[old]);
  truncateSync(paths[1 - old], readFileSync(paths[1 - old]).indexOf("fourth"));
  expect((await reopened(dir)).reports).toEqual([expect.stringContaining("lost its latest changes")]);
});

test("a second copy that was left behind does not pass for the whole store", async () => {
  const dir = quickDir();
  const disk = failingDisk(dir);
  const { store, commit } = await opened(dir);
  commit({ a: 1 });
  disk.decide = ({ name, path }) => name === "writeSync" && !path.endsWith(".a") && "EIO";
  expect([commit({ b: 2 }), commit({ c: 3 })]).toEqual([true, true]);
  store.close();
  disk.decide = () => null;
  rmSync(copiesIn(dir)[0]);
  expect((await reopened(dir)).reports).toEqual([expect.stringContaining("lost its latest changes")]);
});

test("a refused commit in an old first copy does not take the place of the one that was accepted", async () => {
  const dir = quickDir();
  const disk = failingDisk(dir);
  const { store, commit } = await opened(dir);
  const [first] = copiesIn(dir);
  let old = null;
  disk.decide = ({ name }) => {
    if (name !== "fdatasyncSync") return null;
    old ??= readFileSync(first);
    return "EIO";
  };
  expect(commit({ row: "refused" })).toBe(false);
  disk.decide = () => null;
  expect(commit({ row: "accepted" })).toBe(true);
  store.close();
  writeFileSync(first, old);
  expect((await reopened(dir)).rows).toEqual(new Map([["row", "accepted"]]));
});

test("a copy whose reads fail now here and now there does not keep the agent from the sound one", async () => {
  const dir = quickDir();
  const { store, commit } = await opened(dir);
  commit({ a: new Uint8Array(40_000) });
  store.close();
  const [first] = copiesIn(dir);
  let opens = 0;
  failingDisk(dir).decide = ({ name, path, args }) => {
    if (path === first && name === "openSync") opens++;
    return path === first && name === "readSync" && args[4] < 4096 * (1 + (opens % 2)) && "EIO";
  };
  expect(await reopened(dir)).toMatchObject({ reports: [expect.stringContaining("nothing was lost")] });
});

test("a migration that was cut short starts again with room for one copy", async () => {
  const dir = quickDir();
  plant(join(dir, "store"), { "data.mdb": releasedFile("backlog") });
  const disk = failingDisk(dir);
  disk.decide = () => copiesIn(dir).length > 0 && "EIO";
  await expect(opened(dir)).rejects.toThrow("the disk is failing");
  const isOld = () => readFileSync(join(dir, "store/data.mdb")).length > 100_000;
  disk.decide = ({ name }) => name === "writeSync" && copiesIn(dir).length > 0 && isOld() && "ENOSPC";
  expect((await reopened(dir)).rows.size).toBe(456);
  expect(copiesIn(dir)).toHaveLength(2);
});

test("an old page that shows up in the marker does not replace the store", async () => {
  const dir = quickDir();
  await history(dir, "kept");
  const old = releasedFile("backlog");
  const page = old.indexOf("queue/1-2-") & ~4095;
  overwrite(join(dir, "store/data.mdb"), (marker) => old.copy(marker, 8192, page, page + 4096));
  expect([...(await reopened(dir)).rows.keys()]).toEqual(["kept"]);
});
