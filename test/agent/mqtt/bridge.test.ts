import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { Aedes } from "aedes";
import { connectAsync } from "mqtt";
import { expect, onTestFinished, test } from "vitest";
import { TopicMap } from "../../../src/agent/mqtt/topic-map.js";
import { embedAgent, eventually } from "../../support/agent.js";
import { scratchDir } from "../../support/cli.js";
import { agentPair, inboxTexts } from "../pair.js";

async function door(broker) {
  const state = { open: true, sockets: new Set() };
  const server = createServer((socket) => {
    if (!state.open) return socket.destroy();
    state.sockets.add(socket);
    broker.handle(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const set = (open) => {
    state.open = open;
    for (const socket of state.sockets) socket.destroy();
  };
  onTestFinished(() => {
    set(false);
    server.close();
  });
  return { url: `mqtt://127.0.0.1:${server.address().port}`, set };
}

/** A real broker with an application on it, and a way in for the agent that can be shut. */
async function startBroker(options = {}) {
  const broker = await Aedes.createBroker(options);
  onTestFinished(() => void broker.close());
  const app = await connectAsync((await door(broker)).url, { reconnectPeriod: 0 });
  onTestFinished(() => app.endAsync(true));
  const seen = [];
  app.on("message", (topic, payload) => seen.push([topic, payload.toString("latin1")]));
  await app.subscribeAsync(["seahop/+/in/#", "seahop/+/error", "fleet/#"], { qos: 1 });
  return {
    ...(await door(broker)),
    seen,
    publish: (topic, text, more) => app.publishAsync(topic, text, { qos: 1, ...more }),
  };
}

const connected = (agent, state = true) =>
  eventually(async () => (await agent.client.status()).mqtt.connected).toBe(state);

test("topics map both ways, and nothing is lost while the broker is out of reach or the agent is dead", async () => {
  const broker = await startBroker();
  const mqtt = { url: broker.url, outbound: [{ mqttTopic: "nav/+", to: 2, topic: "fix", format: "json" }] };
  const { a, b, start } = await agentPair({ mqtt });
  await connected(a);
  await broker.publish("nav/gps", '{"depthM": 3}');
  await eventually(() => b.client.inbox()).toMatchObject([{ topic: "fix", value: { depthM: 3 } }]);
  await b.client.send({ to: 1, value: [1, "a"], topic: "ctd/raw" });
  await eventually(() => broker.seen).toEqual([["seahop/1/in/2/ctd/raw", '[1,"a"]']]);
  await eventually(() => a.client.inbox()).toEqual([]);

  broker.set(false);
  await connected(a, false);
  await broker.publish("seahop/1/out/2/cmd", "surface");
  await b.client.send({ to: 1, payload: new Uint8Array([0, 255]) });
  await eventually(() => a.client.inbox()).toHaveLength(1);
  await a.stop("SIGKILL");
  const again = await start(1, { mqtt });
  await b.client.send({ to: 1, text: "later" });
  await eventually(() => again.client.inbox()).toHaveLength(2);
  broker.set(true);
  await eventually(() => inboxTexts(b)).toEqual([undefined, "surface"]);
  await eventually(() => broker.seen.slice(1)).toEqual([
    ["seahop/1/in/2", "\x00\xff"],
    ["seahop/1/in/2", "later"],
  ]);
  await eventually(() => again.client.inbox()).toEqual([]);
});

test("what a full queue cannot take stays with the broker until it can", async () => {
  const broker = await startBroker();
  const agent = await embedAgent({ queue: { maxMessages: 2 }, mqtt: { url: broker.url } });
  await connected(agent);
  for (const topic of ["a", "b", "c", "d"]) await broker.publish(`seahop/1/out/2/${topic}`, "x");
  await eventually(() => agent.lines.join()).toContain("left with the broker");
  for (const { id } of await agent.client.recentMessages()) await agent.client.cancel(id);
  await eventually(async () => (await agent.client.recentMessages()).map((m) => m.topic)).toEqual(["d", "c", "b", "a"]);
});

test("a publication that can never be sent is answered on the error topic, and an old retained one is skipped", async () => {
  const broker = await startBroker();
  await broker.publish("seahop/1/out/2/stale", "x", { retain: true });
  const agent = await embedAgent({ mqtt: { url: broker.url } });
  await connected(agent);
  await broker.publish("seahop/1/out/99", "x");
  await broker.publish("seahop/1/out/2/good", "x");
  await eventually(() => broker.seen).toEqual([["seahop/1/error", expect.stringContaining("to is 99")]]);
  await eventually(() => agent.client.recentMessages()).toMatchObject([{ topic: "good" }]);
});

test("a refused password shows in status without being quoted, and is tried until the broker takes it", async () => {
  let known = "another";
  const authenticate = (_client, user, password, done) => done(null, !user || String(password) === known);
  const broker = await startBroker({ authenticate });
  const passwordFile = join(scratchDir(), "password");
  writeFileSync(passwordFile, "sea horse\r\n", { mode: 0o600 });
  const agent = await embedAgent({ mqtt: { url: broker.url, username: "auv", passwordFile } });
  await eventually(async () => (await agent.client.status()).mqtt.reason).toMatch(/not authorized/i);
  known = "sea horse";
  await connected(agent);
  expect(agent.lines.filter((line) => line.includes("no broker"))).toHaveLength(1);
  expect(agent.lines.join()).not.toContain(known);
});

test("a topic from the network cannot put a wildcard or a placeholder into the broker's", () => {
  const message = { from: 4, topic: "a/+/#\0%$&{from}", format: "bytes", payload: new Uint8Array() };
  const topics = new TopicMap(
    { outbound: [], inbound: [{ topic: "#", mqttTopic: "fleet/{from}/{topic}" }] },
    { config: {} },
  );
  expect(topics.toPublication(message).topic).toBe("fleet/4/a/%2B/%23%00%25$&{from}");
});
