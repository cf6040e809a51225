import { expect, test } from "vitest";
import { chain, converge, cutLink, fleetAt, send, stateOf, textsAt } from "../support/fleets.js";

const numbered = (count: number) => Array.from({ length: count }, (_, index) => `m${String(index).padStart(2, "0")}`);

test("a full queue refuses new messages and delivers all that it accepted", async () => {
  const fleet = await chain(3, {}, { config: { queue: { maxMessages: 8 } } });
  for (const text of numbered(8)) send(fleet, 1, 3, text);
  expect(fleet.node(1).send({ to: 3, payload: Uint8Array.of(1) })).toMatchObject({ ok: false, code: "queue-full" });
  fleet.runFor(600);
  expect(textsAt(fleet, 3).sort()).toEqual(numbered(8));
});

test("a full relay makes its neighbour wait, and still counts as a working link", async () => {
  const fleet = await chain(3, {}, { config: (id) => (id === 2 ? { queue: { maxMessages: 2 } } : {}) });
  converge(fleet);
  for (const text of numbered(30)) send(fleet, 1, 3, text);
  fleet.runFor(3000);
  expect(textsAt(fleet, 3).sort()).toEqual(numbered(30));
  expect(fleet.events.filter((event) => event.type === "link" && event.neighbour.state === "down")).toEqual([]);
});

test("the inbox keeps messages across a restart until they are acknowledged, and holds senders off when full", async () => {
  const fleet = await chain(2, {}, { keepInbox: true, config: { inbox: { maxMessages: 3, maxBytes: 1000 } } });
  const ids = numbered(5).map((text) => send(fleet, 1, 2, text.padEnd(50)));
  fleet.runFor(300);
  expect(ids.map((id) => stateOf(fleet, id).reason)).toContain("node 2 has no room for it");
  const node = fleet.node(2);
  node.kill();
  node.powerOn();
  const first = [...node.network.inbox()];
  expect(node.give({ type: "acknowledge", serials: [...first.map(({ serial }) => serial), 99] })).toBe(3);
  fleet.runFor(300);
  expect([...first, ...node.network.inbox()].map(({ id }) => id).sort()).toEqual(ids.sort());
});

test("with a full disk nothing is accepted, acknowledged or shown, and all arrives once when it clears", async () => {
  const fleet = await chain(2);
  converge(fleet);
  fleet.node(2).store.full = true;
  expect(fleet.node(2).send({ to: 1, payload: Uint8Array.of(1) })).toMatchObject({ ok: false, code: "store-failed" });
  const id = send(fleet, 1, 2, "patient");
  fleet.runFor(300);
  expect([stateOf(fleet, id).state, fleet.received]).toEqual(["queued", []]);
  expect(fleet.node(2).status().warnings).toMatchObject([{ code: "store-failed" }]);
  fleet.node(2).store.full = false;
  fleet.runFor(300);
  expect([textsAt(fleet, 2), textsAt(fleet, 1)]).toEqual([["patient"], []]);
});

test("a message whose commit fails as it arrives is not acknowledged, so a power cut cannot lose it", async () => {
  const fleet = await chain(2);
  converge(fleet);
  fleet.node(2).store.full = true;
  send(fleet, 1, 2, "patient");
  fleet.runFor(30);
  fleet.node(2).kill();
  fleet.node(2).store.full = false;
  fleet.node(2).powerOn();
  fleet.runFor(300);
  expect(textsAt(fleet, 2)).toEqual(["patient"]);
});

test("a repeat after a lost ack and a restart of the destination is not delivered again", async () => {
  const fleet = await chain(2);
  converge(fleet);
  fleet.channel.setLoss(2, 1, 1);
  const id = send(fleet, 1, 2, "once");
  fleet.runUntil(() => fleet.received.length > 0, 60);
  fleet.node(2).kill();
  fleet.node(2).powerOn();
  fleet.channel.setLoss(2, 1, 0);
  fleet.runFor(300);
  expect([textsAt(fleet, 2), stateOf(fleet, id).state]).toEqual([["once"], "delivered"]);
  expect(fleet.node(2).status().counters.duplicatesDropped).toBeGreaterThan(0);
});

test("the same payload under the same number is delivered again after the numbers have wrapped", async () => {
  const fleet = await chain(2, {}, { onEvent() {} });
  converge(fleet);
  const ids = [];
  for (let quarter = 0; quarter <= 4; quarter++) {
    ids.push(send(fleet, 1, 2, "ok"));
    fleet.runFor(60);
    // Moves the sender's stored counter on, as a quarter of a wrap of other messages would.
    const { store } = fleet.node(1);
    fleet.node(1).kill();
    store.rows.set("flow/2", { to: 2, next: (store.rows.get("flow/2").next + 16_383) % 65_536 });
    fleet.node(1).powerOn();
  }
  expect(ids[4]).toBe(ids[0]);
  expect(textsAt(fleet, 2)).toEqual(["ok", "ok", "ok", "ok", "ok"]);
});

test("a wiped node is heard two hops away, even if it draws its old numbers for its old payloads", async () => {
  const fleet = await chain(3);
  const before = send(fleet, 1, 3, "ok");
  fleet.runFor(3 * 3600);
  const node = fleet.node(1);
  node.kill();
  node.store.rows.clear();
  node.store.rows.set("flow/3", { to: 3, next: Number(before.split("-")[2]) });
  node.powerOn();
  expect(send(fleet, 1, 3, "ok")).toBe(before);
  fleet.runFor(600);
  expect(textsAt(fleet, 3)).toEqual(["ok", "ok"]);
});

test("a message that is sent round in a circle is kept until there is a way out", async () => {
  const staticRoutes = (id) => ({ staticRoutes: id === 4 ? [] : [{ to: 4, via: (id % 3) + 1 }] });
  const fleet = await fleetAt([[0], [500, 500], [1000], [2000]], {}, { config: staticRoutes });
  fleet.runFor(300);
  send(fleet, 1, 4, "dizzy");
  fleet.runFor(300);
  expect(fleet.node(2).status().counters.messagesRelayed).toBeGreaterThan(2);
  const node = fleet.node(3);
  node.kill();
  node.config = { ...node.config, staticRoutes: [] };
  node.powerOn();
  fleet.runFor(600);
  expect(textsAt(fleet, 4)).toEqual(["dizzy"]);
});

test("a transfer resumes after its sender has been off for longer than the message's lifetime", async () => {
  const fleet = await chain(2);
  converge(fleet);
  send(fleet, 1, 2, "x".repeat(2000), { ttlS: 600 });
  fleet.runFor(20);
  fleet.node(1).powerOff();
  fleet.runFor(7200);
  fleet.node(1).powerOn();
  fleet.runFor(400);
  expect(textsAt(fleet, 2)).toEqual(["x".repeat(2000)]);
});

test("after two days a sender has let go of old messages, but a destination still knows a stale copy", async () => {
  const fleet = await chain(2, {}, { onEvent() {} });
  converge(fleet);
  const [sender, rowsIn] = [
    fleet.node(1),
    (table) => [...sender.store.rows.keys()].filter((key) => key.startsWith(table)),
  ];
  const first = send(fleet, 1, 2, "first");
  const withCopy = new Map(sender.store.rows);
  fleet.runFor(60);
  for (let count = 0; count < 1100; count++) send(fleet, 1, 2, "x");
  fleet.runFor(2 * 86_400);
  send(fleet, 1, 2, "last");
  fleet.runFor(60);
  expect([stateOf(fleet, first), rowsIn("closed/").length, rowsIn("passed/").length]).toEqual([null, 1024, 1]);
  sender.kill();
  sender.store.rows.clear();
  for (const [key, row] of withCopy) sender.store.rows.set(key, row);
  sender.powerOn();
  fleet.runFor(300);
  expect(stateOf(fleet, first).state).toBe("delivered");
  expect(textsAt(fleet, 2).filter((text) => text === "first")).toHaveLength(1);
});

test("a link that is down for a while loses nothing", async () => {
  const fleet = await chain(3, { loss: 0.3 });
  converge(fleet);
  for (const text of numbered(20)) send(fleet, 1, 3, text);
  fleet.runFor(8);
  cutLink(fleet, 2, 3);
  fleet.runFor(1000);
  cutLink(fleet, 2, 3, 0.3);
  fleet.runFor(2000);
  expect(textsAt(fleet, 3).sort()).toEqual(numbered(20));
});
