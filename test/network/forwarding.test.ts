import { expect, test } from "vitest";
import {
  cutLink,
  fleetAt,
  framesWith,
  restart,
  send,
  settledChain,
  stateOf,
  TRIANGLE,
  textsAt,
} from "../support/fleets.js";

const queueLengths = (fleet) => fleet.nodes.map((node) => node.status().queue.length);

test("a relay that has acknowledged a message holds it, across its restart and without its source", async () => {
  const fleet = await settledChain(3);
  cutLink(fleet, 2, 3);
  const id = send(fleet, 1, 3, "held");
  fleet.runFor(20);
  expect([stateOf(fleet, id).state, queueLengths(fleet)]).toEqual(["forwarded", [0, 1, 0]]);
  fleet.node(1).powerOff();
  restart(fleet, 2);
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(300);
  expect(textsAt(fleet, 3)).toEqual(["held"]);
});

test("a relay acknowledges a repeat of what it has passed on, and does not pass it on again", async () => {
  const fleet = await settledChain(3);
  fleet.channel.setLoss(2, 1, 1);
  const id = send(fleet, 1, 3, "once");
  fleet.runUntil(() => framesWith(fleet, 1, id).length === 3, 60);
  fleet.channel.setLoss(2, 1, 0);
  fleet.runFor(60);
  expect(fleet.node(2).status().counters).toMatchObject({ messagesRelayed: 1 });
  expect(fleet.node(2).status().counters.duplicatesDropped).toBeGreaterThan(0);
  expect([textsAt(fleet, 3), queueLengths(fleet)]).toEqual([["once"], [0, 0, 0]]);
});

test("a destination takes a message that it overhears on its way to a relay", async () => {
  const fleet = await fleetAt(
    TRIANGLE,
    {},
    { config: (id) => ({ staticRoutes: id === 1 ? [{ to: 3, via: 2 }] : [] }) },
  );
  fleet.runFor(600);
  fleet.node(2).powerOff();
  const id = send(fleet, 1, 3, "overheard");
  fleet.runFor(20);
  expect(framesWith(fleet, 1, id)[0].messages[0].via).toBe(2);
  expect([textsAt(fleet, 3), stateOf(fleet, id).state]).toEqual([["overheard"], "delivered"]);
});
