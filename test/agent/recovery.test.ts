import { existsSync, readdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { newKeyText } from "../../src/agent/secrets.js";
import { eventually, spawnAgent } from "../support/agent.js";
import { scratchDir, seahop } from "../support/cli.js";
import { agentPair, inboxTexts, modemPair } from "./pair.js";
import { copiesIn } from "./store/stores.js";

const modemOf = async (agent) => (await agent.client.status()).modem;

test("every message accepted before SIGKILL is queued after it, and its key is remembered", async () => {
  const first = await spawnAgent();
  const send = (client, n) => client.send({ to: 2, text: `m${n}`, idempotencyKey: `k${n}` });
  const ids = [];
  for (let n = 0; n < 20; n++) ids.push((await send(first.client, n)).id);
  await first.stop("SIGKILL");
  const { client } = await spawnAgent({ dir: first.dir });
  expect(await send(client, 19)).toEqual({ id: ids[19], repeated: true });
  expect((await client.status()).queue.length).toBe(20);
});

test("a second agent on the directory is refused, even while the first is frozen", async () => {
  const { dir, child, client } = await spawnAgent({
    dir: join(scratchDir(), "long".repeat(process.platform === "linux" ? 40 : 1)),
  });
  child.kill("SIGSTOP");
  const second = await seahop("run", "--id", "2", "--modem", "nm3", "--port", join(dir, "absent"), "--data", dir);
  child.kill("SIGCONT");
  expect(second).toMatchObject({ status: 1, stderr: expect.stringMatching(/^seahop: another agent is already .*\n$/) });
  expect((await client.status()).id).toBe(1);
});

test("SIGTERM stops it cleanly with clients still connected, and so does the loss of its parent", async () => {
  const agent = await spawnAgent();
  await agent.client.events();
  const waiting = agent.client.inbox({ waitS: 60 }).catch((error) => error.name);
  expect(await agent.stop("SIGTERM")).toBe(0);
  expect(await waiting).toBe("ApiError");
  expect(existsSync(join(agent.dir, "agent.sock"))).toBe(false);
  const again = await spawnAgent({ dir: agent.dir });
  again.child.disconnect();
  expect((await again.exited)[0]).toEqual([0, null]);
});

test("it outlives the reader of its log, and a hang-up as under nohup", async () => {
  const { child, client } = await spawnAgent({ args: ["--speed", "50"] });
  child.stderr.destroy().emit("end");
  child.kill("SIGHUP");
  const { id } = await client.send({ to: 2, text: "x", ttlS: 1 });
  await eventually(async () => (await client.message(id)).state).toBe("expired");
  expect((await client.status()).id).toBe(1);
});

test("a damaged store is reported in the log and in status, and the agent carries on", async () => {
  const first = await spawnAgent();
  await first.client.send({ to: 2, text: "x" });
  await first.stop();
  truncateSync(copiesIn(first.dir)[0], 0);
  const { client, output } = await spawnAgent({ dir: first.dir });
  await eventually(() => output.stderr).toMatch(
    /error: one copy of the store was damaged.* set aside as .*store-damaged-1/,
  );
  expect(await client.status()).toMatchObject({ queue: { length: 1 }, store: { setAside: ["store-damaged-1"] } });
  expect((await client.send({ to: 2, text: "y" })).repeated).toBe(false);
});

test("a modem that is absent at start is named once, and used when it appears", async () => {
  const { modems, start } = await modemPair();
  modems.modem(1).unplug();
  await eventually(() => existsSync(modems.port(1))).toBe(false);
  const [a, b] = await Promise.all([start(1), start(2)]);
  await a.client.send({ to: 2, text: "early" });
  await eventually(() => modemOf(a)).toMatchObject({
    connected: false,
    reason: expect.stringContaining("does not exist"),
  });
  await eventually(async () => (await a.client.status()).uptimeS).toBeGreaterThan(8);
  expect(a.output.stderr).toMatch(/^[^\n]*does not exist; plug the modem in[^\n]*\n$/);
  modems.modem(1).plug();
  await eventually(() => inboxTexts(b)).toEqual(["early"]);
});

test("a port that another program holds is taken once that lets go", async () => {
  const { modems, start } = await modemPair();
  const holder = await start(1);
  await eventually(() => modemOf(holder)).toMatchObject({ connected: true });
  const waiter = await spawnAgent({ id: 3, port: modems.port(1), args: ["--speed", "10"] });
  await eventually(() => modemOf(waiter)).toMatchObject({ reason: expect.stringContaining("is in use") });
  await holder.stop();
  await eventually(() => modemOf(waiter)).toMatchObject({ connected: true });
});

test.each([
  ["unplugged", "unplug", "plug"],
  ["mute", "powerOff", "powerOn"],
])("a modem that was %s is set up again with the queue intact", async (_name, fault, cure) => {
  const { modems, a, b } = await agentPair();
  await eventually(() => modemOf(a)).toMatchObject({ connected: true });
  modems.modem(1)[fault]();
  await a.client.send({ to: "all", text: "prod", reliable: false, topic: "prod" });
  await eventually(() => a.output.stderr).toContain("no modem on");
  await a.client.send({ to: 2, text: "kept" });
  modems.modem(1)[cure]();
  await eventually(() => inboxTexts(b)).toContain("kept");
});

test("the inbox keeps a message across SIGKILL until it is acknowledged, and not after", async () => {
  const { a, b, start } = await agentPair();
  await a.client.send({ to: 2, text: "once" });
  await eventually(() => inboxTexts(b)).toEqual(["once"]);
  await b.stop();
  const second = await start(2);
  const [message] = await second.client.inbox();
  expect(await second.client.acknowledge([message.serial])).toBe(1);
  await second.stop();
  expect(await inboxTexts(await start(2))).toEqual([]);
});

test("agents in configured slots deliver on the common time", async () => {
  const config = { access: "tdma", tdma: { slots: [1, 2] } };
  const { a, b } = await agentPair(config, config);
  await a.client.send({ to: 2, text: "slotted" });
  await eventually(() => inboxTexts(b)).toEqual(["slotted"]);
});

test("a fleet key lets its holders talk, shuts out another key, and reaches no file or log", async () => {
  const key = newKeyText().trim();
  const [keyFile, otherFile] = [join(scratchDir(), "k"), join(scratchDir(), "k")];
  writeFileSync(keyFile, `\ufeff${key.toUpperCase()}\r\n`);
  writeFileSync(otherFile, newKeyText());
  const { a, b, start } = await agentPair({ keyFile, logs: { level: "debug" } }, { keyFile });
  await a.client.send({ to: 2, text: "secret" });
  await eventually(() => inboxTexts(b)).toEqual(["secret"]);
  await b.stop();
  const stranger = await start(2, { keyFile: otherFile });
  await eventually(async () => (await a.client.status()).counters.framesUnauthentic).toBeGreaterThan(0);
  expect((await stranger.client.status()).counters.framesReceived).toBe(0);
  const status = JSON.stringify(await a.client.status());
  await a.stop("SIGTERM");
  const files = ["store", "logs"].flatMap((part) => readdirSync(join(a.dir, part)).map((name) => `${part}/${name}`));
  expect(files.length).toBeGreaterThan(3);
  const printed = Buffer.from((a.output.stdout + a.output.stderr + status).toLowerCase());
  for (const bytes of [printed, ...files.map((name) => readFileSync(join(a.dir, name)))]) {
    expect([bytes.includes(key), bytes.includes(Buffer.from(key, "hex"))]).toEqual([false, false]);
  }
});
