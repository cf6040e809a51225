import { expect, test } from "vitest";
import { framesWith, send, settledChain, stateOf } from "../../support/fleets.js";

test("a message for an absent node costs no ack to a message in the same frame, and is kept", async () => {
  const fleet = await settledChain(2);
  fleet.node(1).give({ type: "control", listenOnly: true });
  const [present, absent] = [send(fleet, 1, 2, "here"), send(fleet, 1, 9, "away")];
  fleet.node(1).give({ type: "control", listenOnly: false });
  fleet.runFor(60);
  expect(framesWith(fleet, 1, present).map(({ messages }) => messages.length)).toEqual([2]);
  expect([stateOf(fleet, present).state, stateOf(fleet, absent).state]).toEqual(["delivered", "queued"]);
});
