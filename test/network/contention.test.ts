import { expect, test } from "vitest";
import {
  converge,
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
  expect(left[0].atMs).toBe(right[0].atMs);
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
