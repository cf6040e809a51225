import { expect, test } from "vitest";
import { converge, eventsAt, fleetAt, send } from "../../support/fleets.js";

test("a node that goes deaf gives up four links about as soon as one", async () => {
  const fleet = await fleetAt([[0], [500], [0, 500], [-500], [0, -500]]);
  converge(fleet);
  fleet.runFor(600);
  for (const id of [2, 3, 4, 5]) fleet.channel.setLoss(id, 1, 1);
  send(fleet, 1, "all", "anyone there?");
  fleet.runFor(900);
  const states = fleet
    .node(1)
    .status()
    .neighbours.map(({ state }) => state);
  expect(states).toEqual(["down", "down", "down", "down"]);
  expect(eventsAt(fleet, 1, "unacknowledged").length).toBeLessThan(35);
});

test("a request to hold answers does not keep hellos out of the smallest keyed frames", async () => {
  const fleet = await fleetAt([[0], [200]], { modem: "seatrac", fleetKey: true });
  converge(fleet);
  // Node 1 misses every answer, so it asks for a wait, and gives the link up before that has been answered.
  fleet.channel.setLoss(2, 1, 1);
  send(fleet, 1, 2, "one", { ttlS: 900 });
  fleet.runFor(1200);
  fleet.channel.setLoss(2, 1, 0);
  fleet.node(2).kill();
  fleet.node(2).powerOn();
  fleet.runFor(3600);
  expect(fleet.nodes.map((node) => node.status().routes.length)).toEqual([1, 1]);
});
