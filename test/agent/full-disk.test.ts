import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openStore } from "../../dist/src/agent/store/open-store.js";
import { spawnAgent } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";

const mount = (dir, then) => ["-rm", "sh", "-c", `mount -t tmpfs -o size=4m none "$0" && ${then}`, dir];
const canMount = spawnSync("unshare", mount(tmpdir(), "true")).status === 0;

/** A real file system of 4 MB, in a mount namespace that ends with the test. */
async function smallDisk() {
  const dir = scratchDir();
  const keeper = spawn("unshare", mount(dir, "echo && exec cat"));
  onTestFinished(() => void keeper.kill());
  await once(keeper.stdout, "data");
  return `/proc/${keeper.pid}/root${dir}`;
}

function fill(path) {
  expect(() => writeFileSync(path, Buffer.alloc(5 << 20))).toThrow("ENOSPC");
}

async function sendUntilRefused(client, ids) {
  for (;;) {
    const result = await client.send({ to: 2, payload: new Uint8Array(2000) }).catch((error) => error);
    if (result instanceof Error) return result;
    ids.push(result.id);
  }
}

test.skipIf(!canMount)("a full disk costs the logs, then new messages, and nothing else (needs unshare)", async () => {
  const disk = await smallDisk();
  const dir = join(disk, "data");
  await (await spawnAgent({ dir })).stop("SIGTERM");
  const [oldLog] = readdirSync(join(dir, "logs"));
  const agent = await spawnAgent({ dir });
  const ids = [(await agent.client.send({ to: 2, text: "before" })).id];
  fill(join(disk, "sonar"));

  expect(await sendUntilRefused(agent.client, ids)).toMatchObject({ code: "store-failed" });
  expect(readdirSync(join(dir, "logs"))).not.toContain(oldLog);
  fill(join(disk, "more sonar"));
  expect((await agent.client.cancel(ids.shift())).state).toBe("cancelled");
  expect(await agent.client.status()).toMatchObject({ store: { failure: expect.stringContaining("full") } });

  await agent.stop();
  fill(join(disk, "the last of it"));
  const { client } = await spawnAgent({ dir });
  expect(await client.status()).toMatchObject({ queue: { length: ids.length }, store: { setAside: [] } });
  rmSync(join(disk, "sonar"));
  await client.send({ to: 2, text: "after" });
  expect((await client.status()).store.failure).toBeNull();
});

test.skipIf(!canMount)("on a full disk a deletion goes through, even beside rows that were just refused", async () => {
  const disk = await smallDisk();
  const store = await openStore(disk, { report: () => {} });
  const commit = (rows) => store.commit(new Map(Object.entries(rows)));
  const rows = { a: new Uint8Array(50_000), b: new Uint8Array(50_000) };
  expect(commit({ old: 1 })).toBe(true);
  fill(join(disk, "sonar"));
  expect([commit(rows), commit(rows), commit({ ...rows, old: undefined })]).toEqual([false, false, true]);
  expect([...store.entries()].map(([key]) => key)).toEqual(["a", "b"]);
  store.close();
});

test("a write that the system refuses is a refused message, and what was accepted survives", async () => {
  const limited = await spawnAgent({ prefix: ["sh", "-c", 'ulimit -f 512 && exec "$@"', "sh"] });
  const ids = [];
  expect(await sendUntilRefused(limited.client, ids)).toMatchObject({ code: "store-failed" });
  expect(ids.length).toBeGreaterThan(3);
  await limited.stop();
  const { client } = await spawnAgent({ dir: limited.dir });
  expect((await client.status()).queue.length).toBe(ids.length);
});

test.skipIf(!canMount)("on a full disk the store goes on for as long as its rows do not grow", async () => {
  const disk = await smallDisk();
  const store = await openStore(disk, { report: () => {} });
  store.commit(new Map([["kept", 1]]));
  for (let n = 0; n < 1000; n++) {
    if (n % 10 === 0) expect(() => appendFileSync(join(disk, "sonar"), Buffer.alloc(4 << 20))).toThrow("ENOSPC");
    expect(store.commit(new Map([["kept", new Uint8Array(1000).fill(n)]])), `commit ${n}`).toBe(true);
  }
  store.close();
  const again = await openStore(disk, { report: expect.unreachable });
  expect([...again.entries()]).toEqual([["kept", new Uint8Array(1000).fill(999)]]);
  again.close();
});
