import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect } from "vitest";
import { eventually, spawnAgent } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";
import { replayJson } from "../support/dive.js";
import { longTest } from "../support/long.js";
import { ptyModems } from "../support/modems.js";

// A keyed line of three, as release 0.1.0 left it when it was killed, with that release's client. See record.mjs.
const FIXTURE = join(import.meta.dirname, "fixtures/0.1.0");
const MESSAGES = JSON.parse(readFileSync(join(FIXTURE, "messages.json"), "utf8"));
const IDS = [1, 2, 3];
const SPEED = 10;

function unpack(): string {
  const dir = scratchDir();
  for (const name of readdirSync(FIXTURE, { recursive: true }).filter((each) => each.endsWith(".gz"))) {
    const path = join(dir, name.replace(/\.gz$/, ""));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, gunzipSync(readFileSync(join(FIXTURE, name))), { mode: 0o600 });
  }
  return dir;
}

const byId = (a, b) => a.id.localeCompare(b.id);

/** What the node's inbox must come to hold: all that was sent to it, less what was read before the upgrade. */
function owedTo(node: number) {
  return MESSAGES.filter(({ from, request: { to }, readBy }) => {
    return (to === node || (to === "all" && from !== node)) && !readBy.includes(node);
  })
    .map(({ id, from, request: { receipt, newestOnly, idempotencyKey, ...asSent } }) => ({ id, from, ...asSent }))
    .sort(byId);
}

longTest(
  "a fleet of 0.1.0 that was killed in mid-dive is upgraded in place, and delivers each message once",
  async () => {
    const dir = unpack();
    const { Client: OldClient } = await import(join(dir, "client.mjs"));
    const clients = IDS.map((id) => new OldClient({ dataDir: join(dir, `node-${id}`) }));
    const modems = await ptyModems({ dir, modem: "nm3", nodes: 3, spacingM: 1000, rangeM: 1200, speed: SPEED });
    const timing = ["--speed", String(SPEED), "--time-origin-ms", String(Date.now())];
    const start = (id: number) => {
      const args = ["--config", join(dir, `node-${id}.yaml`), ...timing];
      return spawnAgent({ id, dir: join(dir, `node-${id}`), port: modems.port(id), args });
    };
    const statuses = () => Promise.all(clients.map((client) => client.status()));

    // The first start migrates the store. A second, before anything has moved, must find the same work in it.
    modems.channel.setLoss(1, 2, 1);
    modems.channel.setLoss(2, 1, 1);
    modems.channel.setLoss(2, 3, 1);
    modems.channel.setLoss(3, 2, 1);
    const first = await Promise.all(IDS.map(start));
    const left = await statuses();
    expect(left.map(({ inbox }) => inbox.length)).toEqual([1, 0, 2]);
    for (const status of left) expect(status).toMatchObject({ keyed: true, queue: { capacity: 500 } });
    await Promise.all(first.map((agent) => agent.stop()));
    const agents = await Promise.all(IDS.map(start));
    expect((await statuses()).map(({ queue }) => queue.length)).toEqual([3, 3, 1]);

    for (const { id, from, request } of MESSAGES.filter((each) => each.request.idempotencyKey)) {
      const client = clients[from - 1];
      expect(await client.send(request)).toMatchObject({ id, repeated: true });
      await expect(client.send({ ...request, text: "something else" })).rejects.toMatchObject({ code: "key-reused" });
    }

    for (const end of [1, 3]) {
      modems.channel.setLoss(end, 2, 0);
      modems.channel.setLoss(2, end, 0);
    }
    const request = { to: 3, text: "after the upgrade", receipt: true };
    const added = { id: (await clients[0].send(request)).id, from: 1, request };
    for (const { id, from } of [...MESSAGES, added].filter((each) => each.request.receipt)) {
      await eventually(async () => (await clients[from - 1].message(id)).state).toBe("delivered");
    }
    await eventually(async () => (await statuses()).map(({ queue }) => queue.length)).toEqual([0, 0, 0]);

    const expected = [owedTo(1), owedTo(2), [...owedTo(3), { id: added.id, text: request.text }].sort(byId)];
    for (const [at, client] of clients.entries()) {
      await eventually(async () => (await client.inbox()).sort(byId)).toMatchObject(expected[at]);
      const serials = (await client.inbox()).map(({ serial }) => serial);
      expect(await client.acknowledge(serials)).toBe(expected[at].length);
    }
    expect((await statuses()).flatMap(({ warnings }) => warnings)).toEqual([]);

    await Promise.all(agents.map((agent) => agent.stop("SIGTERM")));
    const relayed = MESSAGES.find(({ left }) => left === "relayed");
    const replay = await replayJson(dir, "--key-file", join(dir, "fleet.key"), "--message", relayed.id);
    expect(replay).toMatchObject({ status: 0, verified: false, mismatches: 0, otherReleases: ["0.1.0"] });
    expect(replay.stepsCompared).toBeGreaterThan(0);
    expect(replay.stories).toMatchObject([{ outcome: "delivered", path: [1, 2, 3] }]);
  },
);
