import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { connectAsync } from "mqtt";
import { expect, onTestFinished } from "vitest";
import { embedAgent, eventually } from "../../support/agent.js";
import { scratchDir, seahop } from "../../support/cli.js";
import {
  bridgeConnects,
  bridgeOf,
  configsIn,
  freePort,
  startProgram,
  succeeds,
  testWith,
} from "../../support/peers.js";
import { agentPair, inboxTexts } from "../pair.js";

const PATH = `${process.env.PATH}:/usr/sbin`;
const test = testWith("Mosquitto", succeeds("env", `PATH=${PATH}`, "sh", "-c", "command -v mosquitto"));

/** Mosquitto on loopback. `start` takes further lines of its config. */
async function mosquitto(...first) {
  const [dir, port] = [scratchDir(), await freePort()];
  const url = `mqtt://127.0.0.1:${port}`;
  let running = null;
  const start = async (...lines) => {
    const base = [`user ${userInfo().username}`, "persistence true", `persistence_location ${dir}/`];
    const open = [`listener ${port} 127.0.0.1`, "allow_anonymous true"];
    writeFileSync(join(dir, "conf"), `${[...base, ...open, ...lines].join("\n")}\n`);
    running = startProgram("mosquitto", ["-c", join(dir, "conf")], { PATH });
    await eventually(() => running.output).toContain("running");
  };
  /** An application, whose session lasts. */
  const app = async (...filters) => {
    const session = { clientId: "app", clean: false, protocolVersion: 5, properties: { sessionExpiryInterval: 600 } };
    const client = await connectAsync(url, { ...session, reconnectPeriod: 100 });
    onTestFinished(() => client.endAsync(true));
    const seen = [];
    client.on("error", () => {});
    client.on("message", (topic, payload, { properties }) =>
      seen.push({ topic, text: String(payload), facts: { ...properties?.userProperties } }),
    );
    if (filters.length > 0) await client.subscribeAsync(filters, { qos: 1 });
    const publish = (topic, text, properties) => client.publishAsync(topic, text, { qos: 1, properties });
    const last = (topic) => JSON.parse(seen.findLast((each) => each.topic.startsWith(topic))?.text ?? "null");
    return { seen, publish, last, topics: () => seen.map(({ topic }) => topic) };
  };
  await start(...first);
  return { url, start, app, stop: () => running.stop("SIGTERM") };
}

function file(text) {
  const path = join(scratchDir(), "file");
  writeFileSync(path, text, { mode: 0o600 });
  return path;
}

test("the manual's config carries typed values, ages, receipts and recall, and refuses wrong commands", async () => {
  const broker = await mosquitto();
  const app = await broker.app("seahop/1/#", "fleet/#");
  const [{ mqtt, ...ship }] = configsIn("mqtt.md");
  const { a, b } = await agentPair({ ...ship, mqtt: { ...mqtt, url: broker.url } }, ship);
  await eventually(() => bridgeOf(a)).toMatchObject({ detail: "MQTT 5" });

  await app.publish("ship/position", '{"lat": 41.5, "lon": -70.7}');
  await eventually(() => b.client.inbox()).toMatchObject([{ type: "seahop.Position", value: { lat: 41.5 } }]);
  const { id } = await b.client.send({ to: 1, type: "seahop.Position", value: { lat: 1.5, lon: 2 } });
  await eventually(() => app.last("fleet/2/seahop.Position")).toMatchObject({
    id,
    from: 2,
    value: { lat: 1.5, lon: 2 },
  });
  await b.client.send({ to: 1, topic: "log", text: "hello" });
  await eventually(() => app.topics()).toContain("seahop/1/in/2/log");
  const { text, facts } = app.seen.find(({ topic }) => topic.endsWith("/log"));
  expect([text, facts.priority, Number(facts.ageS) >= 0]).toEqual(["hello", "normal", true]);

  await app.publish("seahop/1/out/auv2/cmd", "dive", { userProperties: { priority: "high", receipt: "true" } });
  await eventually(() => app.last("seahop/1/sent/1-2-")).toMatchObject({ priority: "high", confirmedBy: [2] });
  await app.publish("seahop/1/out/auv3/cmd", "too late");
  await eventually(() => app.last("seahop/1/sent/1-3-")).toMatchObject({ state: "queued" });
  await app.publish("seahop/1/recall", app.last("seahop/1/sent/1-3-").id);
  await eventually(() => app.last("seahop/1/sent/1-3-")).toMatchObject({ state: "cancelled" });
  await app.publish("seahop/1/cancel", "1-3-0x");
  await eventually(() => app.last("seahop/1/error")?.error).toContain("remembers sending no message");
  await app.publish("seahop/1/ping", "auv9");
  await eventually(() => app.last("seahop/1/error")?.error).toContain("no node has the name");
  expect(app.last("seahop/1/status").fleet.map(({ name }) => name)).toEqual(["auv2", "auv3"]);
});

test("a message that the access list denies stays and is named, and goes once it is allowed", async () => {
  const broker = await mosquitto(`acl_file ${file("topic readwrite seahop/1/in/2/open\n")}`);
  const app = await broker.app("seahop/1/in/#");
  const { a, b } = await agentPair({ mqtt: { url: broker.url } });
  const { id } = await b.client.send({ to: 1, topic: "shut", text: "first" });
  await eventually(() => bridgeOf(a)).toMatchObject({
    oldestHeld: [{ id, reason: expect.stringMatching(/seahop\/1\/in\/2\/shut \(Not authorized\)/) }],
  });
  await b.client.send({ to: 1, topic: "open", text: "second" });
  await eventually(app.topics).toEqual(["seahop/1/in/2/open"]);
  await eventually(() => inboxTexts(a)).toEqual(["first"]);
  expect((await seahop("status", "--data", a.dir)).stdout).toContain(
    `MQTT has not taken 1 from the inbox; the oldest is ${id}`,
  );
  await broker.stop();
  await broker.start();
  await eventually(app.topics).toContain("seahop/1/in/2/shut");
  await eventually(() => a.client.inbox()).toEqual([]);
});

for (const [limit, version] of [
  ["message_size_limit 256", 5],
  ["max_packet_size 256", 5],
  ["max_packet_size 256", "3.1.1"],
]) {
  test(`under ${limit} and MQTT ${version}, a large message stays and is named, and the next one passes`, async () => {
    const broker = await mosquitto(limit);
    const app = await broker.app("seahop/1/in/#");
    const { a, b } = await agentPair({ mqtt: { url: broker.url, version } });
    const { id } = await b.client.send({ to: 1, text: "x".repeat(300) });
    await eventually(() => a.output.stderr + a.output.stdout).toContain(`message ${id} (300 bytes) stays in the inbox`);
    await b.client.send({ to: 1, text: "abort", priority: "urgent" });
    await eventually(() => app.seen.map(({ text }) => text)).toEqual(["abort"]);
    await eventually(() => inboxTexts(a)).toEqual(["x".repeat(300)]);
    expect(await bridgeOf(a)).toMatchObject({ held: 1, oldestHeld: [{ id }] });
  });
}

test("a broker that restarts during a backlog of 900 repeats at most one", async () => {
  const broker = await mosquitto();
  const config = { dataDir: scratchDir(), logs: { sessions: false }, mqtt: { url: broker.url } };
  const first = await embedAgent(config);
  await bridgeConnects(first);
  await first.stop();
  const app = await broker.app();
  await Promise.all(Array.from({ length: 900 }, (_, at) => app.publish(`seahop/1/out/2/t${at}`, "x")));
  const agent = await embedAgent(config);
  const queued = async () => (await agent.client.status()).queue.length;
  await expect.poll(queued, { timeout: 90_000, interval: 1 }).toBeGreaterThan(20);
  await broker.stop();
  expect(await queued()).toBeLessThan(900);
  await broker.start();
  await eventually(() => agent.client.recentMessages(1)).toMatchObject([{ topic: "t899" }]);
  expect([900, 901]).toContain(await queued());
});

test("a full queue leaves publications with the broker, and a huge one stops nothing", async () => {
  const broker = await mosquitto();
  const app = await broker.app("seahop/1/error");
  const agent = await embedAgent({ queue: { maxMessages: 2 }, mqtt: { url: broker.url } });
  await bridgeConnects(agent);
  await app.publish("seahop/1/out/2/huge", Buffer.alloc(5 << 20));
  for (const topic of ["a", "b", "c", "d"]) await app.publish(`seahop/1/out/2/${topic}`, "x");
  await eventually(() => agent.lines.join()).toContain("left with the broker");
  for (const { id } of await agent.client.recentMessages()) await agent.client.cancel(id);
  await eventually(async () => (await agent.client.recentMessages()).map((m) => m.topic)).toEqual(["d", "c", "b", "a"]);
  expect(app.last("seahop/1/error")).toMatchObject({ topic: "seahop/1/out/2/huge" });
});

test("a publication's expiry becomes its lifetime, and a wrong option is refused by name", async () => {
  const broker = await mosquitto();
  const app = await broker.app("seahop/1/error");
  const agent = await embedAgent({ mqtt: { url: broker.url } });
  await bridgeConnects(agent);
  await app.publish("seahop/1/out/2", "x", { userProperties: { priority: "urgnet" } });
  await app.publish("seahop/1/out/2", "x", { messageExpiryInterval: 2, userProperties: { traceparent: "other" } });
  await eventually(() => app.last("seahop/1/error")?.error).toContain("did you mean urgent");
  await eventually(() => agent.client.recentMessages()).toMatchObject([{ state: "expired" }]);
});

test("a publication that expires while it waits for room in the queue is not sent", async () => {
  const broker = await mosquitto();
  const app = await broker.app("seahop/1/error");
  const agent = await embedAgent({ queue: { maxMessages: 1 }, mqtt: { url: broker.url } });
  await bridgeConnects(agent);
  await agent.client.send({ to: 2, text: "fills the queue" });
  await app.publish("seahop/1/out/2/abort", "x", { messageExpiryInterval: 2 });
  await eventually(() => app.last("seahop/1/error")?.error).toContain("its lifetime ran out");
});

test("TLS works with the broker's certificate and a password, and fails with another certificate", async () => {
  const [dir, port] = [scratchDir(), await freePort()];
  for (const name of ["broker", "other"]) {
    const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=${name}`;
    const output = `-addext subjectAltName=IP:127.0.0.1 -keyout ${name}.key -out ${name}.pem`;
    execFileSync("openssl", `${request} ${output}`.split(" "), { cwd: dir, stdio: "ignore" });
  }
  execFileSync("mosquitto_passwd", ["-c", "-b", join(dir, "users"), "auv", "sea horse"], { stdio: "ignore" });
  const tls = [`listener ${port} 127.0.0.1`, `certfile ${dir}/broker.pem`, `keyfile ${dir}/broker.key`];
  const app = await (await mosquitto(`password_file ${dir}/users`, ...tls)).app();
  const start = (ca, password) =>
    embedAgent({
      mqtt: { url: `mqtts://127.0.0.1:${port}`, caFile: join(dir, ca), username: "auv", passwordFile: file(password) },
    });
  const [stranger, guesser] = [await start("other.pem", "sea horse"), await start("broker.pem", "guess")];
  await eventually(async () => (await bridgeOf(stranger)).reason).toMatch(/certificate/);
  await eventually(async () => (await bridgeOf(guesser)).reason).toMatch(/not authorized/i);
  const agent = await start("broker.pem", "sea horse");
  await bridgeConnects(agent);
  await app.publish("seahop/1/out/2/secret", "x");
  await eventually(() => agent.client.recentMessages()).toMatchObject([{ topic: "secret" }]);
});
