import { expect, test } from "vitest";
import { cutLink, eventsAt, send, settledChain, settledTriangle } from "../../support/fleets.js";

function ping(fleet, to: number, timeoutS: number) {
  const startMs = fleet.clock.nowMs();
  const result = fleet.node(1).give({ type: "ping", to, timeoutS });
  expect(result).toMatchObject({ ok: true });
  fleet.runFor(timeoutS);
  const pongs = () => eventsAt(fleet, 1, "pong").filter(({ id }) => id === result.id);
  return { startMs, pongs };
}

test.each([
  [2, {}],
  [5, {}],
  [5, { fleetKey: true, loss: 0.2 }],
  [3, { modem: "seatrac" }],
])("a ping along a line of %i with %j gives its path and round trip, and fills no inbox", async (last, scenario) => {
  const fleet = await settledChain(last, scenario);
  const { startMs, pongs } = ping(fleet, last, 600);
  expect(pongs()).toMatchObject([{ from: last, path: fleet.nodes.map(({ id }) => id) }]);
  const [{ roundTripS, atMs }] = pongs();
  expect(Math.abs(roundTripS - (atMs - startMs) / 1000)).toBeLessThan(0.2);
  expect(fleet.received).toEqual([]);
});

test("the path is the way that the ping took, and not the route that was known when it left", async () => {
  const fleet = await settledTriangle();
  cutLink(fleet, 1, 3);
  expect(ping(fleet, 3, 900).pongs()).toMatchObject([{ path: [1, 2, 3] }]);
});

test("a relay does not answer for a node that is off, and the ping does not outlive its time-out", async () => {
  const fleet = await settledChain(3);
  fleet.node(3).powerOff();
  const { pongs } = ping(fleet, 3, 60);
  fleet.runFor(60);
  expect(fleet.nodes.slice(0, 2).map((node) => node.status().queue.fragments)).toEqual([0, 0]);
  fleet.node(3).powerOn();
  fleet.runFor(1200);
  expect(pongs()).toEqual([]);
});

test("a node answers a ping though its inbox is full", async () => {
  const config = { inbox: { maxMessages: 1, maxBytes: 1 << 20 } };
  const fleet = await settledChain(3, {}, { keepInbox: true, config });
  send(fleet, 1, 3, "fills the inbox");
  fleet.runFor(60);
  expect(ping(fleet, 3, 120).pongs()).toHaveLength(1);
});

test.each([
  [1, 60],
  [0, 60],
  [63, 60],
  [2, 0],
  [2, Number.NaN],
])("a ping from node 1 to %i with a time-out of %d s is refused", async (to, timeoutS) => {
  const fleet = await settledChain(2);
  expect(fleet.node(1).give({ type: "ping", to, timeoutS })).toMatchObject({ ok: false, code: "invalid" });
});
