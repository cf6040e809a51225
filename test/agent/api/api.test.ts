import { once } from "node:events";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { z } from "zod";
import { ROUTES } from "../../../dist/src/agent/api/routes.js";
import { embedAgent, eventually, http } from "../../support/agent.js";
import { agentPair } from "../pair.js";

const post = (dir, body, headers) => http(dir, "POST", "/v1/messages", { body, headers });

test("every payload form arrives untouched, can be filtered by topic, and is announced as an event", async () => {
  const { a, b } = await agentPair();
  const events = await b.client.events({ types: ["delivered"] });
  const bytes = Buffer.from([13, 10, 0, 255]);
  const value = { depthM: 12.3, ok: true, wp: [1, null] };
  await a.client.send({ to: 2, value, topic: "nav/fix" });
  await post(a.dir, { to: 2, base64: bytes.toString("base64"), topic: "b64" });
  await http(a.dir, "POST", "/v1/messages?to=2&topic=7&priority=high", { body: bytes });
  const { id } = await a.client.send({ to: 2, text: "héllo", receipt: true });
  const announced = [];
  for await (const event of events) if (announced.push(event.message.id) === 4) break;

  const only = async (topic) => b.client.inbox({ topic });
  expect(await only("nav/+")).toMatchObject([{ from: 1, format: "cbor", value }]);
  expect(await only("b64")).toMatchObject([{ payload: new Uint8Array(bytes) }]);
  expect(await only("7")).toMatchObject([{ hex: "0d0a00ff", priority: "high" }]);
  expect(await only("")).toMatchObject([{ id, text: "héllo", topic: null }]);
  const all = await b.client.inbox();
  expect(all.map((message) => message.id)).toEqual(announced);
  const third = { ...all[2], ageS: expect.any(Number) };
  expect(await b.client.inbox({ after: all[1].serial, limit: 1 })).toEqual([third]);
  await eventually(async () => (await a.client.message(id)).state).toBe("delivered");
  await expect(a.client.cancel(id)).rejects.toMatchObject({ code: "too-late" });

  const { paths } = (await http(a.dir, "GET", "/v1/openapi.json")).json;
  for (const [dir, path] of [
    [a.dir, "/v1/status"],
    [a.dir, "/v1/messages"],
    [b.dir, "/v1/inbox"],
  ]) {
    const documented = z.fromJSONSchema(paths[path].get.responses[200].content["application/json"].schema);
    expect(documented.safeParse((await http(dir, "GET", path)).json).error).toBeUndefined();
  }
  expect((await http(b.dir, "GET", "/metrics")).text).toMatch(/^seahop_link_up\{neighbour="1"\} 1$/m);
});

test("receive acknowledges only what its handler has taken, and waits out a restart", async () => {
  const { a, b, start } = await agentPair();
  await a.client.send({ to: 2, text: "first" });
  await expect(b.client.receive(() => Promise.reject(new Error("not now")))).rejects.toThrow("not now");
  const seen = [];
  const stop = new AbortController();
  const receiving = b.client.receive((message) => seen.push(message.text), { signal: stop.signal });
  await eventually(() => seen).toEqual(["first"]);
  await b.stop();
  await a.client.send({ to: 2, text: "second" });
  await start(2);
  await eventually(() => seen).toEqual(["first", "second"]);
  stop.abort();
  await receiving;
  expect(await b.client.inbox()).toEqual([]);
});

test("an idempotency key queues once, and is refused for another message", async () => {
  const { dir, client } = await embedAgent();
  const first = await post(dir, { to: 2, text: "x" }, { "Idempotency-Key": "k" });
  const again = await post(dir, { to: 2, text: "x", idempotencyKey: "k" });
  expect([first.status, again.status, again.json]).toEqual([201, 200, { id: first.json.id, repeated: true }]);
  expect((await post(dir, { to: 2, text: "y", idempotencyKey: "k" })).status).toBe(409);
  expect((await client.status()).queue.length).toBe(1);
});

test("a full queue refuses, and a cancel makes room", async () => {
  const { dir, client } = await embedAgent({ queue: { maxMessages: 1 } });
  const { id } = await client.send({ to: 2, text: "a" });
  expect(await post(dir, { to: 2, text: "b" })).toMatchObject({ status: 429, json: { error: { code: "queue-full" } } });
  expect((await client.cancel(id)).state).toBe("cancelled");
  expect((await post(dir, { to: 2, text: "b" })).status).toBe(201);
});

test("each bad request gets its status and a reason, and queues nothing", async () => {
  const { dir, client } = await embedAgent();
  const sends = [
    ["{", 400, "not JSON"],
    ["null", 400, "the body is empty"],
    [{ to: 63, text: "x" }, 400, "to is 63; it must be at most 62"],
    [{ to: 2, text: "x", prority: "low" }, 400, "did you mean priority?"],
    [{ to: 2 }, 400, "give one of text, hex"],
    [{ to: 2, text: "x", hex: "00" }, 400, "give one of text, hex"],
    [{ to: 2, hex: "0g" }, 400, "pairs of hex digits"],
    [{ to: 2, text: "\ud800" }, 400, "surrogate"],
    [{ to: 2, text: "x", idempotencyKey: "k\ud800" }, 400, "idempotencyKey is not valid: it holds half a surrogate"],
    [{ to: 2, text: "x", topic: "\udc00" }, 400, "topic is not valid: it holds half a surrogate"],
    [{ to: 2, text: "x", topic: "\x0132001:e100a5b0" }, 400, "control character"],
    ['{"to":2,"value":{"t":1766309249123456789}}', 400, "value.t is 1766309249123456789"],
    [{ to: 2, type: "Position", value: {} }, 400, "this agent has no types"],
    [{ to: [2, 63], text: "x" }, 400, "to[1] is 63"],
    [{ to: [], text: "x" }, 400, "to has 0 entries"],
    [{ to: "auv9", text: "x" }, 400, 'no node has the name "auv9"'],
    [{ to: 2, text: "x", topic: "é".repeat(17) }, 400, "32 bytes"],
    [`{"to":2,"value":${"[".repeat(100_000)}${"]".repeat(100_000)}}`, 400, "nested"],
    [{ to: 2, hex: "00".repeat(65_537) }, 413, "65"],
    [" ".repeat(600_000), 413, "the body is over"],
  ].map(([body, ...expected]) => ["POST", "/v1/messages", body, ...expected]);
  const others = [
    ["POST", "/v1/messages?to=2&idempotencyKey=%ED%A0%80", "x", 400, "not UTF-8"],
    ["POST", "/v1/ping", { to: 2, timeoutS: 0 }, 400, "timeoutS is 0"],
    ["GET", "/v1/inbox?waitS=61", undefined, 400, "at most 60"],
    ["GET", "/v1/inbox?topic=a%23", undefined, 400, "whole last level"],
    ["GET", "/v1/messages/%zz", undefined, 404, "no message"],
    ["PATCH", "/v1/control", { dutyCycle: 0 }, 400, "dutyCycle is 0"],
    ["PUT", "/v1/status", undefined, 405, "use GET"],
    ["GET", "/constructor", undefined, 404, "openapi.json"],
  ];
  for (const [method, path, body, status, words] of [...sends, ...others]) {
    const answer = await http(dir, method, path, { body, headers: { Connection: "keep-alive" } });
    expect([answer.status, answer.json.error.message]).toEqual([status, expect.stringContaining(words)]);
  }
  expect((await client.status()).queue.length).toBe(0);
});

test("clients that stall are cut off, and do not hold up others", async () => {
  const { dir, client } = await embedAgent();
  const stalls = ["", "GET /v1/sta", "POST /v1/messages HTTP/1.1\r\nHost: x\r\nContent-Length: 99\r\n\r\n{"].map(
    (text) => {
      const socket = connect(join(dir, "agent.sock")).resume();
      socket.write(text);
      return once(socket, "close");
    },
  );
  const waiting = client.inbox({ waitS: 13 });
  expect((await client.status()).id).toBe(1);
  await Promise.all(stalls);
  expect(await waiting).toEqual([]);
});

test("a body of no stated length is refused at the limit", async () => {
  const headers = { "Transfer-Encoding": "chunked", Connection: "keep-alive" };
  const answer = await http((await embedAgent()).dir, "POST", "/v1/messages?to=2", {
    body: "x".repeat(65_537),
    headers,
  });
  expect(answer).toMatchObject({
    status: 413,
    json: { error: { message: expect.stringContaining("the body is over") } },
  });
});

test("an event reader that stops reading is dropped", async () => {
  const { dir, client } = await embedAgent({ logs: { sessions: false } });
  const reader = connect(join(dir, "agent.sock"));
  reader.write("GET /v1/events HTTP/1.1\r\nHost: x\r\n\r\n");
  await once(reader, "readable");
  // Each fragment makes an event as it enters the queue and another as it leaves: some 3 MB in all.
  for (let round = 0; round < 10; round++) {
    await client.cancel((await client.send({ to: 2, payload: new Uint8Array(65_536) })).id);
  }
  expect(Buffer.concat(await reader.toArray()).length).toBeLessThan(2 << 20);
});

test("the OpenAPI document lists exactly the routes that are served", async () => {
  const { paths } = (await http((await embedAgent()).dir, "GET", "/v1/openapi.json")).json;
  const list = (table) =>
    Object.entries(table).flatMap(([path, by]) => Object.keys(by).map((m) => m.toLowerCase() + path));
  expect(list(paths).sort()).toEqual(list(ROUTES).sort());
});

test("metrics are in the Prometheus text format and follow the queue and the switches", async () => {
  const { dir, client } = await embedAgent();
  await client.send({ to: 2, text: "x" });
  expect(await client.control({ listenOnly: true })).toEqual({ listenOnly: true, dutyCycle: 1 });
  const lines = (await http(dir, "GET", "/metrics")).text.trimEnd().split("\n");
  for (const line of lines) expect(line).toMatch(/^(# (HELP|TYPE) seahop_\w+ .+|seahop_\w+(\{.+\})? [\d.e-]+)$/);
  const expected = ["seahop_queue_messages 1", "seahop_messages_accepted_total 1", "seahop_listen_only 1"];
  expect(lines).toEqual(expect.arrayContaining(expected));
});
