import { expect, test } from "vitest";
import { eventsAt, send, settledChain, stateOf } from "../../support/fleets.js";

const ONE_PLACE = { keepInbox: true, config: { inbox: { maxMessages: 1, maxBytes: 1 << 20 } } };

test.each([1, 60])("a receipt reaches a node whose inbox is full, with %i messages ahead of it", async (ahead) => {
  const fleet = await settledChain(3, {}, ONE_PLACE);
  send(fleet, 3, 1, "fills the inbox");
  fleet.runFor(30);
  for (let count = 0; count < ahead; count++) send(fleet, 3, 1, `waits ${count}`);
  fleet.runFor(600);
  const id = send(fleet, 1, 3, "surface", { receipt: true });
  fleet.runFor(300);
  expect(stateOf(fleet, id).state).toBe("delivered");
});

test("a node whose inbox is full answers a ping, although a message of the same priority waits", async () => {
  const fleet = await settledChain(2, {}, ONE_PLACE);
  for (const text of ["fills the inbox", "waits"]) {
    send(fleet, 1, 2, text, { priority: "high" });
    fleet.runFor(30);
  }
  fleet.node(1).give({ type: "ping", to: 2, timeoutS: 300 });
  fleet.runFor(300);
  expect(eventsAt(fleet, 1, "pong")).toHaveLength(1);
});

test("best-effort messages share frames again after a neighbour was full, although no ack says that it has room", async () => {
  const fleet = await settledChain(2, {}, ONE_PLACE);
  for (const text of ["fills the inbox", "expires"]) {
    send(fleet, 1, 2, text, { ttlS: 40 });
    fleet.runFor(300);
  }
  fleet.node(2).give({ type: "acknowledge", serials: [fleet.node(2).inbox()[0].serial] });
  const startMs = fleet.clock.nowMs();
  for (let count = 0; count < 4; count++) send(fleet, 1, 2, "x", { reliable: false });
  fleet.runFor(60);
  const frames = eventsAt(fleet, 1, "transmitted").filter(({ atMs, messages }) => atMs >= startMs && messages.length);
  expect(frames.map(({ messages }) => messages.length)).toEqual([4]);
});
