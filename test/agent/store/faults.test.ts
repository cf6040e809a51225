import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { startAgent } from "../../../dist/src/index.js";
import { randomBytes, seededRandom } from "../../../hil/random.js";
import { eventually, spawnAgent } from "../../support/agent.js";
import { failingDisk } from "./failing-disk.js";
import { copiesIn, opened, overwrite, plant, quickDir, releasedFile, reopened } from "./stores.js";

const OLD_LOG = "session-000001.cbor";
const CURES = { EIO: /disk is failing/, EROFS: /read-only/, ENOSPC: /disk is full/ };

/** A file grows by many writes of one page, all alike. Only a few of them are given a turn to fail. */
const isMoreOfTheSame = ({ name, args }) => name === "writeSync" && args[3] === 4096 && args[4] % (128 << 10) !== 0;

function fakeTimeouts() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => void vi.useRealTimers());
}

/** One life of an agent: it starts, is given two messages, and has time to recover or give up. */
async function life(dir) {
  const [ids, lines] = [[], []];
  const config = { id: 1, modem: "nm3", port: join(dir, "absent"), dataDir: dir };
  const agent = await startAgent(config, { log: (_level, text) => lines.push(text) }).catch((error) => error);
  if (agent instanceof Error) return { ids, said: agent.message, end: "exited" };
  let failure = null;
  void agent.ended.then((error) => (failure = error));
  const send = () =>
    agent.client.send({ to: 2, text: "x" }).then(
      ({ id }) => ids.push(id),
      () => 0,
    );
  await send();
  await send();
  await vi.advanceTimersByTimeAsync(10_000);
  const working = await send();
  await vi.advanceTimersByTimeAsync(10_000);
  await agent.stop();
  return {
    ids,
    said: [...lines, failure?.message].join("\n"),
    end: working ? "working" : failure ? "exited" : "refusing",
  };
}

async function filesOfOneLife(dir) {
  plant(join(dir, "store"), { "data.mdb": releasedFile("store") });
  await life(dir);
  return Object.fromEntries(
    readdirSync(join(dir, "store")).map((name) => [name, readFileSync(join(dir, "store", name))]),
  );
}

const STARTS = {
  "a store of 0.1.0": async () => [{ "data.mdb": releasedFile("store") }, 2],
  "a sound store": async (dir) => [await filesOfOneLife(dir), 5],
  "a store with one copy damaged": async (dir) => {
    const files = await filesOfOneLife(dir);
    files[Object.keys(files).find((name) => name.endsWith(".a"))].fill(0, 0, 512);
    return [files, 5];
  },
};

test.each([
  ["a store of 0.1.0", "EIO", "once"],
  ["a store of 0.1.0", "EIO", "for good"],
  ["a sound store", "EIO", "once"],
  ["a sound store", "EIO", "for good"],
  ["a sound store", "EROFS", "for good"],
  ["a sound store", "ENOSPC", "once"],
  ["a store with one copy damaged", "EIO", "once"],
  ["a store with one copy damaged", "EIO", "for good"],
])("on %s, each operation fails in turn with %s, %s", async (start, code, lasting) => {
  const dir = quickDir();
  fakeTimeouts();
  const disk = failingDisk(dir);
  const [files, queued] = await STARTS[start](dir);
  let calls = Number.POSITIVE_INFINITY;
  const ends = new Set();
  for (let failing = 0; failing < calls; failing++) {
    for (const name of readdirSync(dir)) rmSync(join(dir, name), { recursive: true });
    plant(join(dir, "store"), files);
    plant(join(dir, "logs"), { [OLD_LOG]: "an earlier dive" });
    let [count, name] = [0, "no fault"];
    disk.decide = (call) => {
      // The lock on the directory is taken before the store is touched.
      if (count === 0 && call.path === dir) return null;
      if (isMoreOfTheSame(call)) return lasting === "for good" && count > failing ? code : null;
      if (count === failing) name = `${call.name} of ${call.path}, call ${failing}`;
      return count++ === failing || (lasting === "for good" && count > failing) ? code : null;
    };
    const { ids, said, end } = await life(dir);
    disk.decide = () => null;
    if (count <= failing) calls = count;
    ends.add(end);
    expect(lasting === "once" ? ["working"] : ["working", "exited"], name).toContain(end);
    if (lasting === "once") expect(ids, name).toHaveLength(3);
    if (end === "exited") expect(said, name).toMatch(CURES[code]);
    expect(existsSync(join(dir, "logs", OLD_LOG)), name).toBe(true);

    const { rows, status } = await reopened(dir);
    const idsIn = (table) =>
      new Set([...rows.keys()].flatMap((key) => (key.startsWith(table) ? key.split("/")[1] : [])));
    for (const id of ids)
      expect([rows.get(`open/${id}`)?.state, idsIn("queue/").has(id)], name).toEqual(["queued", true]);
    // A write that was refused may have reached the disk, if the disk then refuses to take it back.
    expect(lasting === "once" ? [0] : [0, 1], name).toContain(idsIn("queue/").size - queued - ids.length);
    expect(idsIn("inbox/").size, name).toBe(2);
    if (!start.includes("damaged")) expect(status.setAside, name).toEqual([]);
  }
  expect(calls).toBeGreaterThan(20);
  expect(ends.has("exited")).toBe(lasting === "for good");
});

test("a power cut at any call, which ruins every sector not yet flushed, leaves each commit whole or absent", async () => {
  const dir = quickDir();
  fakeTimeouts();
  const disk = failingDisk(dir);
  // The large row makes the store rewrite itself half way.
  const commits = [
    { a: 1, b: 1 },
    { a: undefined, c: new Uint8Array(1_100_000) },
    { c: undefined, b: 2 },
    { a: 3, b: 3 },
  ];
  const states = [new Map()];
  for (const rows of commits) {
    const merged = new Map([...states.at(-1), ...Object.entries(rows)]);
    states.push(new Map([...merged].filter(([, value]) => value !== undefined)));
  }
  const shape = (rows) => JSON.stringify([...rows].map(([key, value]) => [key, value.length ?? value]).sort());
  let cut = 0;
  for (let reached = true; reached; cut++) {
    for (const name of readdirSync(dir)) rmSync(join(dir, name), { recursive: true });
    const { store, commit } = await opened(dir);
    let [count, unflushed] = [0, []];
    disk.decide = (call) => {
      const {
        name,
        path,
        args: [descriptor, , , length, at],
      } = call;
      if (!isMoreOfTheSame(call)) count++;
      if (count > cut) return "EIO";
      if (name === "writeSync") unflushed.push({ descriptor, path, at, length });
      if (name === "fdatasyncSync") unflushed = unflushed.filter((write) => write.descriptor !== descriptor);
      return null;
    };
    const done = commits.filter(commit).length;
    reached = count > cut;
    disk.decide = () => "EIO";
    store.close();
    disk.decide = () => null;
    const noise = randomBytes(seededRandom(cut), 512);
    for (const path of copiesIn(dir)) {
      overwrite(path, (file) => {
        for (const { at, length } of unflushed.filter((write) => write.path === path)) {
          file.fill(noise, at & ~511, Math.min(file.length, (at + length + 511) & ~511));
        }
      });
    }
    const { rows, reports } = await reopened(dir);
    expect(states.slice(done, done + 2).map(shape), `cut ${cut}, after ${done} commits`).toContain(shape(rows));
    expect(reports.join(), `cut ${cut}`).not.toContain("may be missing");
    if (!reached) expect(copiesIn(dir)[0]).toContain("rows-v2-2-");
  }
  expect(cut).toBeGreaterThan(30);
});

test("a sector that stays unreadable is read from the other copy, and the store moves to new files", async () => {
  const dir = quickDir();
  const { store, commit } = await opened(dir);
  commit({ a: new Uint8Array(9000), b: 2 });
  store.close();
  const [first] = copiesIn(dir);
  failingDisk(dir).decide = ({ name, path, args }) => name === "readSync" && path === first && args[4] < 4096 && "EIO";
  const { rows, reports } = await reopened(dir);
  expect([...rows.keys()]).toEqual(["a", "b"]);
  expect(reports).toEqual([expect.stringContaining("nothing was lost")]);
  expect(copiesIn(dir)).not.toContain(first);
});

test.each([".a", ".b"])(
  "a copy (%s) that can no longer be written is replaced, with no commit refused",
  async (copy) => {
    const dir = quickDir();
    const disk = failingDisk(dir);
    const { store, commit, reports } = await opened(dir);
    const bad = copiesIn(dir).find((path) => path.endsWith(copy));
    commit({ a: 1 });
    disk.decide = ({ name, path }) => name === "fdatasyncSync" && path === bad && "EIO";
    expect([commit({ b: 2 }), commit({ c: 3 })]).toEqual([true, true]);
    expect(reports).toEqual([expect.stringContaining("the disk is failing")]);
    expect(store.status()).toEqual({ failure: null, setAside: [], warnings: [] });
    store.close();
    expect((await reopened(dir)).rows.size).toBe(3);
  },
);

const traced = spawnSync("strace", ["-D", "-o", "/dev/null", "true"]).status === 0;

test.skipIf(!traced)("an agent whose flushes all fail exits 1, and says why (needs strace)", async () => {
  const dir = quickDir();
  const first = await spawnAgent({ dir });
  await first.client.send({ to: 2, text: "kept" });
  await first.stop("SIGTERM");
  const logs = readdirSync(join(dir, "logs"));
  const inject = ["-e", "trace=fdatasync", "-e", "inject=fdatasync:error=EIO"];
  const { client, exited, output } = await spawnAgent({ dir, prefix: ["strace", "-D", "-o", "/dev/null", ...inject] });
  await expect(client.send({ to: 2, text: "refused" })).rejects.toMatchObject({ code: "store-failed" });
  await eventually(async () => (await client.status()).store.failure).toContain("the disk is failing");
  expect((await exited)[0]).toEqual([1, null]);
  expect(output.stderr).toMatch(/seahop: the store has failed for 8 s, so the agent stops: the disk is failing/);
  expect(readdirSync(join(dir, "logs"))).toEqual(expect.arrayContaining(logs));
  expect((await (await spawnAgent({ dir })).client.status()).queue.length).toBe(1);
});

test.runIf(process.platform === "linux")("an agent starts with 1.3 GB of address space", async () => {
  const { client } = await spawnAgent({ prefix: ["sh", "-c", 'ulimit -v 1300000 && exec "$@"', "sh"] });
  expect((await client.send({ to: 2, text: "x" })).repeated).toBe(false);
});
