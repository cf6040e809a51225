import { expect, test } from "vitest";
import {
  converge,
  cutLink,
  eventsAt,
  fleetAt,
  framesWith,
  send,
  settledChain,
  settledTriangle,
  stateOf,
  stepUntil,
  textsAt,
} from "../support/fleets.js";

test("a node that overhears a train keeps quiet until the train has been answered", async () => {
  const fleet = await settledTriangle();
  fleet.events.length = 0;
  const train = send(fleet, 1, 2, "x".repeat(140));
  stepUntil(fleet, () => eventsAt(fleet, 3, "received").length > 0);
  const waiting = send(fleet, 3, 2, "after you");
  fleet.runFor(60);
  const answer = eventsAt(fleet, 1, "received").find(({ acks }) => acks.includes(1));
  expect(framesWith(fleet, 3, waiting)[0].atMs).toBeGreaterThan(answer.atMs);
  expect(framesWith(fleet, 1, train)).toHaveLength(3);
  expect(textsAt(fleet, 2)).toHaveLength(2);
});

test("two hidden senders that collide back off by different times, and both get through", async () => {
  const fleet = await settledChain(3);
  const ids = [send(fleet, 1, 2, "left"), send(fleet, 3, 2, "right")];
  fleet.runFor(60);
  const [left, right] = [framesWith(fleet, 1, ids[0]), framesWith(fleet, 3, ids[1])];
  expect(Math.abs(left[0].atMs - right[0].atMs)).toBeLessThan(2);
  expect(Math.abs(left[1].atMs - right[1].atMs)).toBeGreaterThan(10);
  expect(textsAt(fleet, 2).sort()).toEqual(["left", "right"]);
});

/** Two nodes 200 m apart, whose modems are deaf for half a second after sending. An answer at once comes in 0.27 s. */
async function deafPair(replyDelayS: number | null) {
  const fleet = await fleetAt([[0], [200]], { deafS: 0.5 }, { config: { replyDelayS } });
  converge(fleet);
  fleet.runFor(300);
  /** The mean time from `send` to the ack, over this many messages in a row. */
  const paceS = (count: number) => {
    const startMs = fleet.clock.nowMs();
    for (let left = count; left > 0; left--) {
      const id = send(fleet, 1, 2, "x".repeat(20));
      stepUntil(fleet, () => stateOf(fleet, id).state !== "queued");
    }
    return (fleet.clock.nowMs() - startMs) / 1000 / count;
  };
  return { fleet, paceS, heldS: () => fleet.node(2).status().neighbours[0].replyDelayS };
}

test("a node learns how long its modem is deaf, and its neighbour holds its answers that long", async () => {
  const { paceS, heldS } = await deafPair(null);
  paceS(10);
  expect(paceS(20)).toBeLessThan(2.6);
  expect(heldS()).toBeGreaterThanOrEqual(0.5);
  expect(heldS()).toBeLessThan(1.2);
});

test("with replyDelayS set, no answer is missed from the first message on", async () => {
  const { fleet, paceS, heldS } = await deafPair(0.6);
  expect(paceS(10)).toBeLessThan(2.4);
  expect([heldS(), eventsAt(fleet, 1, "unacknowledged")]).toEqual([0.6, []]);
});

test("messages that are handed over within moments share the first frame, but an urgent one waits for none", async () => {
  const fleet = await settledChain(2);
  const ids = ["one", "two", "three"].map((text) => {
    fleet.runFor(0.02);
    return send(fleet, 1, 2, text);
  });
  fleet.runFor(20);
  expect(framesWith(fleet, 1, ids[0])[0].messages).toHaveLength(3);
  const startMs = fleet.clock.nowMs();
  const urgent = send(fleet, 1, 2, "abort", { priority: "urgent" });
  expect(framesWith(fleet, 1, urgent)[0].atMs).toBe(startMs);
});

test("a steady stream of new messages does not hold back the first", async () => {
  const fleet = await settledChain(2);
  const startMs = fleet.clock.nowMs();
  for (let count = 0; count < 50; count++) {
    send(fleet, 1, 2, "again");
    fleet.runFor(0.02);
  }
  expect(eventsAt(fleet, 1, "session").find(({ atMs }) => atMs >= startMs).atMs - startMs).toBeLessThan(520);
});

test("answers that come just after the wait for them do not make a sender back off ever longer", async () => {
  // The vehicle drifts off between two hellos, so its answers come later than its measured range allows for.
  const drift = {
    id: 2,
    path: [
      [0, 100, 0, 20],
      [1800, 100, 0, 20],
      [1801, 900, 0, 20],
    ],
  };
  const fleet = await fleetAt([], { nodes: [{ id: 1, at: [0, 0, 20] }, drift] });
  fleet.runFor(1802);
  for (let count = 0; count < 20; count++) {
    const id = send(fleet, 1, 2, "on time");
    fleet.runFor(8);
    expect(fleet.received.at(-1).id).toBe(id);
  }
  expect(eventsAt(fleet, 1, "unacknowledged").length).toBeGreaterThan(8);
});

test.each([
  ["nothing is heard", 150, null],
  ["a duty cycle allows one packet", 56, 0.05],
])("a request to hold answers does not take the place of a message while %s", async (_, bytes, dutyCycle) => {
  const fleet = await fleetAt([[0], [200]], { deafS: 0.5 });
  converge(fleet);
  fleet.runFor(600);
  if (dutyCycle === null) cutLink(fleet, 1, 2);
  else fleet.node(1).give({ type: "control", dutyCycle });
  const startMs = fleet.clock.nowMs();
  const id = send(fleet, 1, 2, new Uint8Array(bytes));
  fleet.runFor(dutyCycle === null ? 90 : 600);
  const empty = eventsAt(fleet, 1, "transmitted").filter(({ atMs, messages }) => atMs >= startMs && !messages.length);
  expect(empty.length).toBeLessThan(20);
  cutLink(fleet, 1, 2, 0);
  fleet.runFor(120);
  expect(stateOf(fleet, id).state).toBe("delivered");
});

test("on a slow disk, messages that always come before the timer do not hold back the first", async () => {
  const fleet = await settledChain(2);
  const node = fleet.node(1);
  const [startMs, sessions] = [node.nowMs(), eventsAt(fleet, 1, "session").length];
  const request = { to: 2, payload: new Uint8Array(4) };
  for (let count = 0; count < 12; count++) node.network.handle(startMs + 50 * count, { type: "send", request });
  expect(eventsAt(fleet, 1, "session").length).toBe(sessions + 1);
});

test("a long backlog for a poor link does not hold up messages for a good one", async () => {
  const fleet = await settledChain(3, { links: [{ between: [2, 3], loss: 0.4 }] });
  for (let count = 0; count < 150; count++) send(fleet, 2, 3, "x".repeat(50));
  for (let count = 0; count < 20; count++) send(fleet, 2, 1, "y".repeat(50));
  expect(fleet.runUntil(() => textsAt(fleet, 1).length === 20, 1800)).toBe(true);
  expect(textsAt(fleet, 3).length).toBeLessThan(50);
});
