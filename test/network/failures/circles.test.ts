import { expect, test } from "vitest";
import { eventsAt, fleetAt, restart, send, stepUntil, TRIANGLE, textsAt, wipe } from "../../support/fleets.js";

const toFourVia = (via: number) => ({ staticRoutes: [{ to: 4, via }] });

test.each([600, 5000])("a message that goes round in a circle still expires, with a lifetime of %i s", async (ttlS) => {
  const fleet = await fleetAt(TRIANGLE, {}, { config: (id) => toFourVia((id % 3) + 1) });
  fleet.runFor(300);
  const id = send(fleet, 1, 4, "dizzy", { ttlS });
  fleet.runFor(2 * ttlS);
  const timesMs = fleet.events
    .filter(({ type, messages }) => type === "transmitted" && messages.some((each) => each.id === id))
    .map(({ atMs }) => atMs);
  expect(timesMs.length).toBeGreaterThan(3);
  expect((timesMs.at(-1) - timesMs[0]) / 1000).toBeLessThan(1.15 * ttlS);
  expect(fleet.nodes.map((node) => node.status().queue.length)).toEqual([0, 0, 0]);
});

test("a relay that was off for a day does not take a message that comes round again for a repeat", async () => {
  // Only node 2 reaches node 4, but at first the message is led 1 → 2 → 3, where it stays.
  const fleet = await fleetAt([...TRIANGLE, [1900]], {}, { config: (id) => (id < 4 ? toFourVia(id + 1) : {}) });
  fleet.node(4).powerOff();
  fleet.runFor(300);
  send(fleet, 1, 4, "patient", { ttlS: 7 * 86_400 });
  fleet.runFor(120);
  expect(fleet.nodes.slice(0, 3).map((node) => node.status().queue.length)).toEqual([0, 0, 1]);
  fleet.node(2).powerOff();
  for (let hour = 0; hour < 24; hour++) {
    send(fleet, 1, 3, `other work ${hour}`);
    fleet.runFor(3600);
  }
  fleet.node(4).powerOn();
  restart(fleet, 2, toFourVia(4));
  restart(fleet, 3, toFourVia(1));
  fleet.runFor(1800);
  expect(textsAt(fleet, 4)).toEqual(["patient"]);
});

test("a relay does not take a message for a repeat when the node that gave it has since been wiped", async () => {
  // Node 2 holds the message while node 1 forgets it. Then each leads to node 4 through the other.
  const fleet = await fleetAt(TRIANGLE.slice(0, 2), {}, { config: (id) => (id === 1 ? toFourVia(2) : {}) });
  fleet.runFor(300);
  const id = send(fleet, 1, 4, "patient");
  fleet.runFor(4);
  expect(fleet.nodes.map((node) => node.status().queue.length)).toEqual([0, 1]);
  wipe(fleet, 1);
  restart(fleet, 2, toFourVia(1));
  fleet.runFor(600);
  const moves = fleet.events.filter((event) => event.id === id && event.type === "queued");
  expect(moves.at(-1).atMs).toBeGreaterThan(fleet.clock.nowMs() - 200_000);
});

test("a relay that has cut a message does not take its fragments for repeats when they come round", async () => {
  const config = (id) => (id < 4 ? toFourVia((id % 3) + 1) : {});
  const fleet = await fleetAt([...TRIANGLE, [1900]], {}, { config });
  fleet.node(4).powerOff();
  fleet.runFor(300);
  // It fills a frame, until it has waited at node 2 for so long that its age needs another byte.
  const text = "x".repeat(55);
  fleet.events.length = 0;
  send(fleet, 1, 4, text, { ttlS: 86_400 });
  stepUntil(fleet, () => eventsAt(fleet, 2, "transmitted").some(({ acks }) => acks.includes(1)));
  fleet.node(2).give({ type: "control", listenOnly: true });
  fleet.runFor(1800);
  fleet.node(2).give({ type: "control", listenOnly: false });
  fleet.runFor(900);
  fleet.node(4).powerOn();
  restart(fleet, 2, toFourVia(4));
  fleet.runFor(3600);
  expect(textsAt(fleet, 4)).toEqual([text]);
});
