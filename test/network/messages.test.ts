import { expect, test } from "vitest";
import { seededBytes } from "../../hil/random.js";
import { chain, converge, cutLink, fleetAt, send, stateOf, textsAt } from "../support/fleets.js";

function noise(length: number): Uint8Array {
  return Uint8Array.from({ length }, (_, at) => seededBytes(1, "payload", at >> 5)[at & 31]);
}

test("a message sent before any route exists is held, and arrives once with the sender's id", async () => {
  const fleet = await chain(3, { loss: 0.2 });
  const payload = Uint8Array.of(13, 10, 0, 255, 0);
  const id = send(fleet, 1, 3, payload, { topic: "nav/größe", format: "cbor", priority: "high" });
  fleet.runFor(1);
  expect(stateOf(fleet, id)).toMatchObject({ state: "queued", reason: "there is no route to node 3" });
  fleet.runFor(900);
  expect(fleet.received).toMatchObject([
    { node: 3, id, from: 1, payload, topic: "nav/größe", format: "cbor", priority: "high" },
  ]);
  expect(stateOf(fleet, id)).toMatchObject({ state: "forwarded", reason: "node 2 took it over" });
});

test("every size around the frame's limits arrives whole, the empty message too", async () => {
  const fleet = await chain(3);
  const sizes = [0, 1, 55, 56, 57, 58, 63, 64, 104, 105];
  for (const size of sizes) send(fleet, 1, 3, noise(size));
  fleet.runFor(600);
  const payloads = fleet.received.map(({ payload }) => payload).sort((a, b) => a.length - b.length);
  expect(payloads).toEqual(sizes.map(noise));
});

test("64 KiB crosses a lossy relay, repairing only what was lost and without holding up small messages", async () => {
  const fleet = await chain(3, { loss: 0.1 });
  converge(fleet);
  const large = noise(65_536);
  send(fleet, 1, 3, large, { ttlS: 86_400, topic: "x".repeat(32) });
  fleet.runFor(600);
  send(fleet, 1, 3, "small");
  send(fleet, 1, 3, noise(200));
  fleet.runFor(240);
  expect(fleet.received.map(({ payload }) => payload.length).sort()).toEqual([200, 5]);
  expect(fleet.runUntil(() => fleet.received.length === 3, 20_000)).toBe(true);
  expect(Buffer.compare(fleet.received[2].payload, large)).toBe(0);
  expect(fleet.node(1).status().counters.retries).toBeLessThan(65_536 / 52);
});

test("a queue made with large frames is cut again for a smaller modem", async () => {
  const fleet = await chain(2, { modem: "transparent" });
  send(fleet, 1, 2, noise(50));
  send(fleet, 1, 2, noise(300));
  for (const node of fleet.nodes) {
    node.kill();
    node.config = { ...node.config, modemSettings: { ...node.config.modemSettings, frameBytes: 30 } };
    node.powerOn();
  }
  fleet.runFor(600);
  expect(fleet.received.map(({ payload }) => payload).sort((a, b) => a.length - b.length)).toEqual([
    noise(50),
    noise(300),
  ]);
});

test("higher priorities go first, and a low one still gets through a flood of urgent ones", async () => {
  const fleet = await chain(2);
  send(fleet, 1, 2, "low".padEnd(50), { priority: "low" });
  send(fleet, 1, 2, "normal".padEnd(50));
  for (let count = 0; count < 200; count++) send(fleet, 1, 2, "urgent".padEnd(50), { priority: "urgent" });
  fleet.runFor(1800);
  const texts = textsAt(fleet, 2).map((text) => text.trim());
  expect(texts).toHaveLength(202);
  expect(texts.slice(0, 10)).toEqual(new Array(10).fill("urgent"));
  expect(texts.indexOf("low")).toBeLessThan(100);
});

test("a large message is not starved by a stream of small ones", async () => {
  const fleet = await chain(2, {}, { access: "tdma" });
  converge(fleet);
  for (let count = 0; count < 40; count++) send(fleet, 1, 2, "tiny");
  const id = send(fleet, 1, 2, noise(56));
  for (let second = 0; second < 120; second++) {
    for (let count = 0; count < 4; count++) send(fleet, 1, 2, "tiny");
    fleet.runFor(1);
  }
  expect(stateOf(fleet, id).state).toBe("delivered");
});

test("newest-only keeps the latest of each topic, at the source and at a relay", async () => {
  const fleet = await chain(3);
  const first = send(fleet, 1, 3, "depth 1", { newestOnly: true, topic: "depth" });
  send(fleet, 1, 3, "volts 1", { newestOnly: true, topic: "volts" });
  const second = send(fleet, 1, 3, "depth 2", { newestOnly: true, topic: "depth" });
  expect(stateOf(fleet, first)).toMatchObject({ state: "superseded", reason: `message ${second} replaced it` });
  fleet.runFor(300);
  cutLink(fleet, 2, 3);
  for (const text of ["depth 3", "depth 4"]) {
    send(fleet, 1, 3, text, { newestOnly: true, topic: "depth" });
    fleet.runFor(15);
  }
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(600);
  expect(textsAt(fleet, 3).sort()).toEqual(["depth 2", "depth 4", "volts 1"]);
});

test("a cancelled message never goes, even after a restart, and one that has gone cannot be cancelled", async () => {
  const fleet = await chain(2);
  const [unwanted, wanted] = [send(fleet, 1, 2, "no"), send(fleet, 1, 2, "yes")];
  expect(fleet.node(1).give({ type: "cancel", id: unwanted }).state).toBe("cancelled");
  fleet.node(1).kill();
  fleet.node(1).powerOn();
  fleet.runFor(120);
  expect(textsAt(fleet, 2)).toEqual(["yes"]);
  expect(fleet.node(1).give({ type: "cancel", id: wanted }).state).toBe("delivered");
  expect(fleet.node(1).give({ type: "cancel", id: "1-9-9" })).toBeNull();
});

test("a best-effort message is sent once and never retried", async () => {
  const fleet = await chain(2);
  fleet.runFor(300);
  cutLink(fleet, 1, 2);
  const id = send(fleet, 1, 2, "lost", { reliable: false });
  fleet.runFor(10);
  cutLink(fleet, 1, 2, 0);
  send(fleet, 1, 2, "heard", { reliable: false });
  fleet.runFor(300);
  expect(textsAt(fleet, 2)).toEqual(["heard"]);
  expect(stateOf(fleet, id).state).toBe("sent");
});

test("a receipt turns forwarded into delivered, and its absence into unconfirmed", async () => {
  const fleet = await chain(4, { loss: 0.1 });
  converge(fleet);
  const confirmed = send(fleet, 1, 4, "a", { receipt: true });
  fleet.runFor(300);
  expect(stateOf(fleet, confirmed)).toMatchObject({ state: "delivered", reason: "node 4 sent a receipt" });
  cutLink(fleet, 2, 3);
  const doomed = send(fleet, 1, 4, "b", { receipt: true, ttlS: 200 });
  fleet.runUntil(() => stateOf(fleet, doomed).state === "forwarded", 100);
  fleet.node(2).powerOff();
  fleet.runFor(400);
  expect(stateOf(fleet, doomed).state).toBe("unconfirmed");
  expect(fleet.received).toHaveLength(1);
});

test("the sender learns that a message expired, and where", async () => {
  const fleet = await chain(3);
  converge(fleet);
  const nowhere = send(fleet, 1, 9, "a", { ttlS: 60 });
  fleet.node(3).powerOff();
  const stranded = send(fleet, 1, 3, "b", { ttlS: 300 });
  fleet.runFor(250);
  expect(stateOf(fleet, stranded).state).toBe("forwarded");
  fleet.runFor(150);
  expect(stateOf(fleet, nowhere)).toMatchObject({
    state: "expired",
    reason: expect.stringContaining("no route to node 9"),
  });
  expect(stateOf(fleet, stranded)).toMatchObject({ state: "expired", reason: expect.stringContaining("at node 2") });
});

test("a lifetime carries on across a restart", async () => {
  const fleet = await chain(2);
  const id = send(fleet, 1, 9, "a", { ttlS: 600 });
  fleet.runFor(500);
  fleet.node(1).kill();
  fleet.node(1).powerOn();
  fleet.runFor(90);
  expect(stateOf(fleet, id).state).toBe("queued");
  fleet.runFor(75);
  expect(stateOf(fleet, id)).toMatchObject({
    state: "expired",
    reason: expect.stringContaining("may have arrived"),
  });
});

test("a broadcast reaches every node once, also one that was off at the time", async () => {
  const fleet = await fleetAt([[0], [900, 400], [900, -400], [1800], [2800], [3800]], { loss: 0.2 });
  fleet.node(6).powerOff();
  const id = send(fleet, 1, "all", "surface");
  send(fleet, 4, "all", noise(150));
  fleet.runFor(1200);
  fleet.node(6).powerOn();
  fleet.runFor(900);
  const reached = (bytes) => fleet.received.filter(({ payload }) => payload.length === bytes).map(({ node }) => node);
  expect(reached(7).sort()).toEqual([2, 3, 4, 5, 6]);
  expect(reached(150).sort()).toEqual([1, 2, 3, 5, 6]);
  expect(fleet.nodes.map((node) => node.status().queue.length)).toEqual([0, 0, 0, 0, 0, 0]);
  expect(fleet.node(1).status().queue.bytes).toBe(0);
  // The last node has nobody to pass it to, so nobody acknowledged it.
  expect(fleet.events.find((event) => event.type === "dequeued" && event.node === 6)).toMatchObject({ via: null });
  fleet.runFor(7200);
  expect(stateOf(fleet, id).state).toBe("forwarded");
  expect(fleet.nodes.map((node) => node.status().queue.fragments)).toEqual([0, 0, 0, 0, 0, 0]);
});

test("a best-effort broadcast is passed along a chain with one transmission by each relay", async () => {
  const fleet = await chain(4);
  fleet.runFor(900);
  send(fleet, 1, "all", "ping", { reliable: false });
  fleet.runFor(60);
  expect(fleet.received.map(({ node }) => node)).toEqual([2, 3, 4]);
  const senders = fleet.events.filter((event) => event.type === "transmitted" && event.messages.length > 0);
  expect(senders.map(({ node }) => node)).toEqual([1, 2, 3]);
});

test("an idempotency key queues one message, across a restart too, and is refused for other content", async () => {
  const fleet = await chain(2);
  const id = send(fleet, 1, 2, "once", { idempotencyKey: "k" });
  fleet.runFor(120);
  fleet.node(1).kill();
  fleet.node(1).powerOn();
  expect(send(fleet, 1, 2, "once", { idempotencyKey: "k" })).toBe(id);
  expect(() => send(fleet, 1, 2, "twice", { idempotencyKey: "k" })).toThrow(`belongs to message ${id}`);
  fleet.runFor(120);
  expect(textsAt(fleet, 2)).toEqual(["once"]);
});

test.each([
  [{ to: 0 }, "out of range"],
  [{ to: 63 }, "out of range"],
  [{ to: 1 }, "is this node"],
  [{ payload: new Uint8Array(65_537) }, "the most is 65536"],
  [{ topic: "é".repeat(17) }, "34 bytes"],
  [{ topic: "a\nb" }, "control character"],
  [{ priority: "top" }, "urgent, high, normal, low"],
  [{ ttlS: 0 }, "lifetime"],
  [{ ttlS: Number.NaN }, "lifetime"],
  [{ to: [] }, "empty"],
  [{ to: [2, 1] }, "is this node"],
])("a bad request is refused with its cause: %#", async (fields, cause) => {
  const fleet = await chain(2);
  expect(() => send(fleet, 1, 2, "x", fields)).toThrow(cause);
  expect(fleet.node(1).status().queue.length).toBe(0);
});

test("a message that fills a frame to the last byte goes whole, and so do the others in its backlog", async () => {
  const fleet = await chain(3, { modem: "seatrac" }, { key: new Uint8Array(32).fill(1) });
  converge(fleet);
  const texts = ["thirteen byte", "short", "thirteen more", "last"];
  for (const text of texts) send(fleet, 1, 3, text);
  fleet.runFor(300);
  expect(textsAt(fleet, 3).sort()).toEqual(texts.toSorted());
  expect(fleet.events.filter((event) => event.type === "queued" && event.offset !== null)).toEqual([]);
});
