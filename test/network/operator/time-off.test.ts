import { expect, test } from "vitest";
import { cutLink, send, settledChain, stateOf, stepUntil, switchOff, textsAt } from "../../support/fleets.js";

/** Node 1 sends with an hour's lifetime. The fleet is then switched off, and node 3 is launched as it comes back. */
async function launchedLater(to, options, offS: number, hasWallClock = true) {
  const fleet = await settledChain(3);
  fleet.node(3).powerOff();
  const id = send(fleet, 1, to, "order", { ttlS: 3600, ...options });
  fleet.runFor(120);
  for (const node of fleet.nodes) node.hasWallClock = hasWallClock;
  switchOff(fleet, [1, 2, 3], offS);
  fleet.runFor(1800);
  return { fleet, id };
}

const COUNTED = [
  ["an urgent broadcast", "all", { priority: "urgent" }],
  ["a broadcast", "all", {}],
  ["a message to a list", [2, 3], {}],
  ["an urgent message", 3, { priority: "urgent" }],
  ["a message that asks for it", 3, { countOffTime: true }],
];

test.each(COUNTED)("a day switched off ends the life of %s", async (_, to, options) => {
  const { fleet, id } = await launchedLater(to, options, 86_400);
  expect(textsAt(fleet, 3)).toEqual([]);
  for (const node of fleet.nodes) expect(node.status()).toMatchObject({ queue: { fragments: 0 }, broadcasts: [] });
  expect(stateOf(fleet, id)?.state).not.toBe("delivered");
});

test.each(COUNTED)("ten minutes switched off do not end the life of %s", async (_, to, options) => {
  const { fleet } = await launchedLater(to, options, 600);
  expect(textsAt(fleet, 3)).toEqual(["order"]);
});

test("an ordinary message outlives a day switched off, and arrives with its true age", async () => {
  const { fleet } = await launchedLater(3, {}, 86_400);
  expect(fleet.received).toMatchObject([{ node: 3, ageIsLowerBound: false }]);
  expect(Math.abs(fleet.received[0].ageS / 86_400 - 1)).toBeLessThan(0.15);
});

test("with no clock to tell the time off, an urgent message is kept, and its age is a lower bound", async () => {
  const { fleet } = await launchedLater(3, { priority: "urgent" }, 600, false);
  expect(fleet.received).toMatchObject([{ node: 3, ageIsLowerBound: true }]);
});

test("a relay counts its time off against a message that asked for it, though the source stayed on", async () => {
  const fleet = await settledChain(4);
  fleet.channel.setLoss(3, 4, 1);
  send(fleet, 1, 4, "perishable", { countOffTime: true });
  send(fleet, 1, 4, "lasting");
  fleet.runFor(60);
  expect(fleet.node(3).status().queue.length).toBe(2);
  switchOff(fleet, [3], 7200);
  fleet.channel.setLoss(3, 4, 0);
  fleet.runFor(1800);
  expect(textsAt(fleet, 4)).toEqual(["lasting"]);
});

test("a source that was off keeps its message, although a copy that it had no ack for expired at a relay", async () => {
  const fleet = await settledChain(3);
  cutLink(fleet, 2, 3);
  fleet.channel.setLoss(2, 1, 1);
  send(fleet, 1, 3, "data", { ttlS: 3600 });
  stepUntil(fleet, () => fleet.node(2).status().queue.length > 0);
  switchOff(fleet, [1], 4000);
  cutLink(fleet, 1, 2, 0);
  fleet.runFor(300);
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(1800);
  expect(textsAt(fleet, 3)).toEqual(["data"]);
});
