import { expect, test } from "vitest";
import { cutLink, eventsAt, restart, send, settledChain, stateOf, textsAt, unreadAt } from "../../support/fleets.js";

const LONG = "x".repeat(300);

test.each([
  ["short", "abort"],
  ["fragmented", LONG],
])("every node confirms a %s broadcast once, over links that lose a third of their frames", async (_, text) => {
  const fleet = await settledChain(4, { loss: 0.33 });
  const id = send(fleet, 1, "all", text, { priority: "urgent", receipt: true, ttlS: 86_400 });
  expect(stateOf(fleet, id)).toMatchObject({ receipt: true, recipients: null, confirmedBy: [] });
  fleet.runFor(3600);
  expect(stateOf(fleet, id)).toMatchObject({ confirmedBy: [2, 3, 4], notConfirmedBy: [], progress: 1 });
  const confirmations = eventsAt(fleet, 1, "confirmed").sort((a, b) => a.by - b.by);
  expect(confirmations).toMatchObject([2, 3, 4].map((by) => ({ id, by, has: true })));
  expect([2, 3, 4].map((node) => textsAt(fleet, node))).toEqual([[text], [text], [text]]);
});

test("the sender sees who lacks a broadcast, across its own restart, until that node has it", async () => {
  const fleet = await settledChain(4);
  cutLink(fleet, 3, 4);
  const id = send(fleet, 1, "all", "abort", { receipt: true });
  fleet.runFor(300);
  expect(stateOf(fleet, id)).toMatchObject({ confirmedBy: [2, 3], notConfirmedBy: [4] });
  expect(stateOf(fleet, id).state).not.toBe("delivered");
  restart(fleet, 1);
  expect(stateOf(fleet, id)).toMatchObject({ confirmedBy: [2, 3], notConfirmedBy: [4] });
  cutLink(fleet, 3, 4, 0);
  fleet.runFor(1200);
  expect(stateOf(fleet, id)).toMatchObject({ confirmedBy: [2, 3, 4], notConfirmedBy: [] });
});

test("a node whose inbox is full confirms a broadcast only once it has taken it", async () => {
  const config = (id) => (id === 2 ? { inbox: { maxMessages: 1, maxBytes: 1 << 20 } } : {});
  const fleet = await settledChain(3, {}, { keepInbox: true, config });
  send(fleet, 1, 2, "fills the inbox");
  fleet.runFor(60);
  const id = send(fleet, 1, "all", "abort", { receipt: true });
  fleet.runFor(600);
  expect(stateOf(fleet, id)).toMatchObject({ confirmedBy: [3], notConfirmedBy: [2] });
  fleet.node(2).give({ type: "acknowledge", serials: [fleet.node(2).inbox()[0].serial] });
  fleet.runFor(900);
  expect([unreadAt(fleet, 2), stateOf(fleet, id).confirmedBy]).toEqual([["abort"], [2, 3]]);
});

test("a message to one node is confirmed by that node, and not by its relay", async () => {
  const fleet = await settledChain(3);
  cutLink(fleet, 2, 3);
  const id = send(fleet, 1, 3, "surface", { receipt: true });
  fleet.runFor(60);
  expect(stateOf(fleet, id)).toMatchObject({ state: "forwarded", confirmedBy: [], notConfirmedBy: [3] });
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(1200);
  expect(stateOf(fleet, id)).toMatchObject({ state: "delivered", confirmedBy: [3], notConfirmedBy: [] });
});

test.each([
  ["short", "turn"],
  ["fragmented", LONG],
])("a %s message to a list passes through other nodes, and only those listed get it", async (_, text) => {
  const fleet = await settledChain(5);
  const id = send(fleet, 1, [5, 3], text, { receipt: true, topic: "command" });
  fleet.runFor(900);
  expect(fleet.received).toMatchObject([3, 5].map((node) => ({ node, to: node, id, from: 1, topic: "command" })));
  expect(textsAt(fleet, 5)).toEqual([text]);
  expect(stateOf(fleet, id)).toMatchObject({ state: "delivered", to: "all", recipients: [3, 5], confirmedBy: [3, 5] });
});

test("a message to a list is not delivered while one of its nodes is missing, even one never heard of", async () => {
  const fleet = await settledChain(3);
  const id = send(fleet, 1, [3, 62], "turn", { receipt: true });
  fleet.runFor(900);
  expect(stateOf(fleet, id)).toMatchObject({ confirmedBy: [3], notConfirmedBy: [62] });
  expect(stateOf(fleet, id).state).not.toBe("delivered");
});

test("a newest-only message replaces one to the same list, and none to another", async () => {
  const fleet = await settledChain(4);
  const options = { topic: "waypoint", newestOnly: true };
  fleet.node(1).give({ type: "control", listenOnly: true });
  send(fleet, 1, [2, 3], "old", options);
  send(fleet, 1, [3, 4], "other", options);
  send(fleet, 1, [3, 2], "new", options);
  fleet.node(1).give({ type: "control", listenOnly: false });
  fleet.runFor(900);
  expect([2, 3, 4].map((node) => textsAt(fleet, node).sort())).toEqual([["new"], ["new", "other"], ["other"]]);
});

test.each([[[]], [[2, 0]], [[2, 63]], [[2, 2.5]]])("the list %j is refused", async (to) => {
  const fleet = await settledChain(2);
  expect(fleet.node(1).send({ to, payload: new Uint8Array(1) })).toMatchObject({ ok: false, code: "invalid" });
});

test("an idempotency key is not taken for the same text to another list", async () => {
  const fleet = await settledChain(2);
  const request = { payload: new Uint8Array(1), idempotencyKey: "turn" };
  const { id } = fleet.node(1).send({ ...request, to: [2, 3] });
  expect(fleet.node(1).send({ ...request, to: [2, 3] })).toEqual({ ok: true, id, repeated: true });
  expect(fleet.node(1).send({ ...request, to: [2, 4] })).toMatchObject({ ok: false, code: "key-reused" });
});
