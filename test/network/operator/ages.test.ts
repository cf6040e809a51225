import { expect, test } from "vitest";
import { cutLink, restart, send, settledChain, switchOff } from "../../support/fleets.js";

const HOUR_S = 3600;
const LASTING = { ttlS: 30 * 86_400 };
const nowS = (fleet) => fleet.clock.nowMs() / 1000;

function expectAge(message, trueS: number): void {
  expect(message.ageIsLowerBound).toBe(false);
  expect(Math.abs(message.ageS - trueS), `${message.ageS} s for ${trueS} s`).toBeLessThanOrEqual(
    Math.max(3, 0.15 * trueS),
  );
}

/** Waits for one message at a node that keeps its inbox. */
function arrival(fleet, node: number) {
  expect(fleet.runUntil(() => fleet.node(node).inbox().length > 0, 2 * HOUR_S)).toBe(true);
  return fleet.node(node).inbox()[0];
}

test.each([
  ["nm3", "adaptive"],
  ["nm3", "tdma"],
  ["micromodem", "adaptive"],
  ["seatrac", "adaptive"],
])("errors of age do not add up over nine lossy hops, on %s under %s", async (modem, access) => {
  const fleet = await settledChain(10, { modem, loss: 0.1 }, { access });
  const sentAtS = new Map<string, number>();
  const kinds = [{}, { priority: "urgent" }, { topic: "nav" }, { receipt: true }];
  for (const [text, to] of [
    ["short", 10],
    ["x".repeat(150), 10],
    ["to all", "all"],
  ]) {
    for (const options of kinds) {
      sentAtS.set(send(fleet, 1, to, text, { ...LASTING, ...options }), nowS(fleet));
      fleet.runFor(100);
    }
  }
  expect(fleet.runUntil(() => fleet.received.length === 8 + 4 * 9, 6 * HOUR_S)).toBe(true);
  for (const message of fleet.received) expectAge(message, message.atMs / 1000 - sentAtS.get(message.id));
});

test.each([5, 40, 600, 2 * HOUR_S, 30 * HOUR_S])("a wait of %i s at a relay is part of the age", async (waitS) => {
  const fleet = await settledChain(3, {}, { keepInbox: true });
  cutLink(fleet, 2, 3);
  const sentAtS = nowS(fleet);
  send(fleet, 1, 3, "position", LASTING);
  fleet.runFor(waitS);
  cutLink(fleet, 2, 3, 0);
  expectAge(arrival(fleet, 3), nowS(fleet) - sentAtS);
});

test("an unread message grows older, across a restart too, and keeps its arrival time", async () => {
  const fleet = await settledChain(2, {}, { keepInbox: true });
  const sentAtS = nowS(fleet);
  send(fleet, 1, 2, "position");
  const { receivedUnixMs } = arrival(fleet, 2);
  const arrivedS = (receivedUnixMs - Date.UTC(2030, 0, 1)) / 1000;
  expect(Math.abs(arrivedS - nowS(fleet))).toBeLessThan(1.5);
  fleet.runFor(500);
  expectAge(arrival(fleet, 2), nowS(fleet) - sentAtS);
  restart(fleet, 2);
  fleet.runFor(10);
  expectAge(arrival(fleet, 2), nowS(fleet) - sentAtS);
  expect(arrival(fleet, 2).receivedUnixMs).toBe(receivedUnixMs);
});

test("ages need no common clock", async () => {
  const fleet = await settledChain(3, {}, { keepInbox: true });
  fleet.node(1).wallClockErrorMs = 5 * HOUR_S * 1000;
  fleet.node(3).hasWallClock = false;
  for (const id of [1, 3]) restart(fleet, id);
  fleet.runFor(600);
  const sentAtS = nowS(fleet);
  send(fleet, 1, 3, "position");
  expectAge(arrival(fleet, 3), nowS(fleet) - sentAtS);
  expect(arrival(fleet, 3).receivedUnixMs).toBeNull();
});

/** A message from node 1 to node 3 is with `holder` while that is switched off for five hours. */
async function heldWhileOff(holder: number, spoilClock: (node) => void) {
  const fleet = await settledChain(3, {}, { keepInbox: true });
  if (holder < 3) cutLink(fleet, holder, holder + 1);
  const sentAtS = nowS(fleet);
  send(fleet, 1, 3, "position", LASTING);
  fleet.runFor(120);
  spoilClock(fleet.node(holder));
  switchOff(fleet, [holder], 5 * HOUR_S);
  if (holder < 3) cutLink(fleet, holder, holder + 1, 0);
  return { message: arrival(fleet, 3), trueS: nowS(fleet) - sentAtS };
}

const HOLDERS = [
  ["source", 1],
  ["relay", 2],
  ["destination", 3],
];

test.each(HOLDERS)("time that the %s was switched off is part of the age", async (_, holder) => {
  const { message, trueS } = await heldWhileOff(holder, () => {});
  expectAge(message, trueS);
});

const BAD_CLOCKS = [
  ["is missing", { hasWallClock: false }],
  ["has gone back to 1970", { wallClockErrorMs: -Date.UTC(2030, 0, 1) }],
  // As on a computer with no battery, which starts from the time that it saved as it stopped.
  ["stood still while it was off", { wallClockErrorMs: -5 * HOUR_S * 1000 }],
];

test.each(HOLDERS.flatMap(([name, holder]) => BAD_CLOCKS.map(([fault, clock]) => [name, fault, holder, clock])))(
  "the age is a lower bound if the clock of the %s %s",
  async (_name, _fault, holder, clock) => {
    const { message, trueS } = await heldWhileOff(holder, (node) => Object.assign(node, clock));
    expect(message.ageIsLowerBound).toBe(true);
    // Up to a minute of the two before the power cut may not have been saved. In an inbox, nothing is.
    expect(message.ageS).toBeGreaterThanOrEqual(holder === 3 ? 0 : 50);
    expect(message.ageS).toBeLessThan(1.15 * (trueS - 5 * HOUR_S));
  },
);
