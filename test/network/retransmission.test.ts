import { expect, test } from "vitest";
import { eventsAt, framesWith, send, settledChain, stateOf, stepUntil, textsAt } from "../support/fleets.js";

test("a message whose frame is lost goes again after the wait for its ack, and no more once that has come", async () => {
  const fleet = await settledChain(2);
  fleet.channel.setLoss(1, 2, 1);
  const id = send(fleet, 1, 2, "again");
  fleet.runFor(2);
  fleet.channel.setLoss(1, 2, 0);
  fleet.runFor(120);
  const [first, second, ...others] = framesWith(fleet, 1, id);
  const missed = eventsAt(fleet, 1, "unacknowledged");
  expect(missed).toMatchObject([{ id, via: 2, attempt: 1 }]);
  // Sound takes 1.33 s to go 1,000 m and back.
  expect(missed[0].atMs - first.atMs).toBeGreaterThan(first.airtimeMs + 1333);
  expect(second.atMs).toBeGreaterThanOrEqual(missed[0].atMs);
  expect([others, textsAt(fleet, 2), stateOf(fleet, id).state]).toEqual([[], ["again"], "delivered"]);
});

test("of a train, only the frame that was lost goes again", async () => {
  const fleet = await settledChain(2);
  fleet.events.length = 0;
  fleet.channel.setLoss(1, 2, 1);
  const id = send(fleet, 1, 2, "x".repeat(140));
  stepUntil(fleet, () => framesWith(fleet, 1, id).length === 2);
  fleet.channel.setLoss(1, 2, 0);
  fleet.runFor(60);
  const sent = framesWith(fleet, 1, id).map(({ messages }) => messages[0].offset);
  expect([new Set(sent).size, sent.slice(3)]).toEqual([3, [sent[0]]]);
  expect(textsAt(fleet, 2)).toHaveLength(1);
});

test("a message whose ack is lost goes again, and is acknowledged but not delivered again", async () => {
  const fleet = await settledChain(2);
  fleet.channel.setLoss(2, 1, 1);
  const id = send(fleet, 1, 2, "once");
  fleet.runUntil(() => framesWith(fleet, 1, id).length === 2, 60);
  expect(stateOf(fleet, id)).toMatchObject({ state: "queued", reason: "node 2 has not acknowledged it (tries: 2)" });
  fleet.channel.setLoss(2, 1, 0);
  fleet.runFor(60);
  expect([textsAt(fleet, 2), stateOf(fleet, id).state]).toEqual([["once"], "delivered"]);
});
