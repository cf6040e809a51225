import { expect, test } from "vitest";
import { converge, eventsAt, renumber, restart, send, settledChain, stateOf, textsAt } from "../../support/fleets.js";

test("two transfers with the same number through one relay do not mix", async () => {
  const fleet = await settledChain(3);
  renumber(fleet, 1, { 2: 7, 3: 7 });
  converge(fleet);
  fleet.node(1).give({ type: "control", listenOnly: true });
  send(fleet, 1, 2, "2".repeat(600));
  send(fleet, 1, 3, "3".repeat(600));
  fleet.node(1).give({ type: "control", listenOnly: false });
  fleet.runFor(900);
  expect([textsAt(fleet, 2), textsAt(fleet, 3)]).toEqual([["2".repeat(600)], ["3".repeat(600)]]);
});

test("a transfer is not taken for the one that had its number before", async () => {
  const fleet = await settledChain(3);
  const texts = ["a", "b"].map((letter) => letter.repeat(560));
  for (const text of texts) {
    renumber(fleet, 1, { 3: 7 });
    send(fleet, 1, 3, text);
    fleet.runFor(2000);
  }
  expect(textsAt(fleet, 3)).toEqual(texts);
  expect(fleet.received[1].ageS).toBeLessThan(300);
});

test.each([false, true])("the first message of a flow survives a wrap half way (restart: %s)", async (restarts) => {
  const fleet = await settledChain(2);
  renumber(fleet, 1, { 2: 65_535 });
  send(fleet, 1, 2, "x".repeat(3000));
  fleet.runUntil(() => fleet.node(2).status().transfers.length > 0, 600);
  if (restarts) restart(fleet, 2);
  send(fleet, 1, 2, "small", { priority: "urgent" });
  fleet.runFor(900);
  expect(textsAt(fleet, 2).map(({ length }) => length)).toEqual([5, 3000]);
});

test("the ack of a notice does not confirm the message that had its number before", async () => {
  const fleet = await settledChain(2);
  renumber(fleet, 1, { 2: 7 });
  const id = send(fleet, 1, 2, "drop the weight");
  fleet.node(1).give({ type: "cancel", id });
  renumber(fleet, 1, { 2: 7 });
  const ping = fleet.node(1).give({ type: "ping", to: 2, timeoutS: 600 });
  fleet.runFor(600);
  expect(eventsAt(fleet, 1, "pong")).toMatchObject([{ id: ping.id }]);
  expect(stateOf(fleet, id)).toMatchObject({ state: "cancelled", confirmedBy: [] });
});
