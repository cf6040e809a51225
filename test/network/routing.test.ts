import { expect, test } from "vitest";
import { chain, converge, cutLink, fleetAt, pathOf, send, textsAt } from "../support/fleets.js";
import { longTest } from "../support/long.js";

const DIAMOND = [[0], [900, 650], [900, -650], [1800]];
const neighbour = (fleet, at, id) =>
  fleet
    .node(at)
    .status()
    .neighbours.find((link) => link.id === id);

test("whole paths form from neighbour exchanges alone", async () => {
  const fleet = await chain(5, { loss: 0.1 });
  converge(fleet, 300);
  expect(pathOf(fleet, 1, 5)).toEqual([1, 2, 3, 4, 5]);
  expect(pathOf(fleet, 4, 1)).toEqual([4, 3, 2, 1]);
});

test.each(["nm3", "micromodem", "evologics", "seatrac", "ahoi", "transparent"])(
  "travel time is measured without a common clock on %s",
  async (modem) => {
    const fleet = await fleetAt([[0], [900]], { modem });
    fleet.runFor(3600);
    expect(Math.abs(neighbour(fleet, 1, 2).travelMs - 600)).toBeLessThan(60);
  },
);

test("loss is measured in each direction", async () => {
  const fleet = await chain(2, { links: [{ from: 1, to: 2, loss: 0.5 }] });
  fleet.runFor(8 * 3600);
  expect(neighbour(fleet, 1, 2).deliveryIn).toBeGreaterThan(0.9);
  expect(neighbour(fleet, 1, 2).deliveryOut).toBeLessThan(0.7);
  expect(neighbour(fleet, 1, 2).deliveryOut).toBeGreaterThan(0.25);
});

test("two good hops are preferred to one bad one", async () => {
  const fleet = await fleetAt([[0], [500, 300], [1000]], { links: [{ between: [1, 3], loss: 0.6 }] });
  fleet.runFor(2 * 3600);
  expect(pathOf(fleet, 1, 3)).toEqual([1, 2, 3]);
});

test("a one-way link is avoided from both ends", async () => {
  const fleet = await fleetAt([[0], [500, 300], [1000]], { links: [{ from: 3, to: 1, loss: 1 }] });
  fleet.runFor(600);
  expect(neighbour(fleet, 3, 1).state).toBe("one-way");
  expect([pathOf(fleet, 1, 3), pathOf(fleet, 3, 1)]).toEqual([
    [1, 2, 3],
    [3, 2, 1],
  ]);
});

test("a link that turns one-way under traffic is given up", async () => {
  const fleet = await fleetAt([[0], [500, 300], [1000]]);
  fleet.runFor(600);
  fleet.channel.setLoss(1, 3, 1);
  send(fleet, 1, 3, "around");
  fleet.runFor(120);
  expect(textsAt(fleet, 3)).toEqual(["around"]);
});

test("a message finds the other relay within two minutes of its relay dying", async () => {
  const fleet = await fleetAt(DIAMOND);
  fleet.runFor(600);
  const relay = pathOf(fleet, 1, 4)[1];
  fleet.node(relay).powerOff();
  send(fleet, 1, 4, "still here");
  fleet.runFor(120);
  expect(textsAt(fleet, 4)).toEqual(["still here"]);
  expect(pathOf(fleet, 1, 4)).toEqual([1, 5 - relay, 4]);
});

test("a node that leaves a ring is withdrawn everywhere, and found again when it returns", async () => {
  const fleet = await fleetAt([...DIAMOND, [2800]], { loss: 0.1 });
  converge(fleet);
  fleet.node(5).powerOff();
  // An idle link is down after at most ten missed hellos.
  expect(fleet.runUntil(() => neighbour(fleet, 4, 5).state === "down", 3900)).toBe(true);
  fleet.runFor(300);
  expect([1, 2, 3, 4].map((id) => pathOf(fleet, id, 5))).toEqual([undefined, undefined, undefined, undefined]);
  fleet.node(5).powerOn();
  converge(fleet, 300);
  expect(pathOf(fleet, 1, 5)).toHaveLength(4);
});

test("a restarted relay has its routes back within a minute", async () => {
  const fleet = await chain(5);
  fleet.runFor(1800);
  fleet.node(3).kill();
  fleet.node(3).powerOn();
  fleet.runFor(60);
  expect([pathOf(fleet, 3, 1), pathOf(fleet, 3, 5)]).toEqual([
    [3, 2, 1],
    [3, 4, 5],
  ]);
});

test("routes between equal relays do not flap, and a still network spends under 1 % of its time on routing", async () => {
  const fleet = await fleetAt(DIAMOND, { loss: 0.1 });
  fleet.runFor(6 * 3600);
  expect(fleet.events.filter(({ type, atMs }) => type === "routes" && atMs > 1_800_000).length).toBeLessThanOrEqual(4);
  for (const node of fleet.nodes) expect(node.status().counters.routingAirtimeMs).toBeLessThan(0.01 * 6 * 3_600_000);
});

longTest("62 nodes route corner to corner, with tables that take several 30-byte frames", async () => {
  const places = Array.from({ length: 62 }, (_, index) => [(index % 8) * 1000, Math.floor(index / 8) * 1000]);
  const fleet = await fleetAt(
    places,
    { modem: "transparent", modemSettings: { frameBytes: 30 }, loss: 0.05 },
    { onEvent() {} },
  );
  fleet.runFor(2400);
  expect(fleet.nodes.map((node) => node.status().routes.length)).toEqual(places.map(() => 61));
  send(fleet, 1, 62, "far");
  fleet.runFor(400);
  expect(textsAt(fleet, 62)).toEqual(["far"]);
});

test("a static route is used although a better one exists", async () => {
  const config = (id) => (id === 1 ? { staticRoutes: [{ to: 3, via: 2 }] } : {});
  const fleet = await fleetAt([[0], [500, 300], [1000]], {}, { config });
  fleet.runFor(300);
  send(fleet, 1, 3, "by the book");
  fleet.runFor(30);
  expect(fleet.node(1).status().routes).toContainEqual(expect.objectContaining({ path: [1, 2, 3], static: true }));
  const hops = fleet.events.flatMap((event) =>
    event.type === "transmitted" && event.node === 1 ? event.messages : [],
  );
  expect([hops.map(({ via }) => via), textsAt(fleet, 3)]).toEqual([[2], ["by the book"]]);
});

test("a vehicle that comes back into range with a backlog is heard within a minute", async () => {
  const fleet = await chain(2);
  converge(fleet);
  cutLink(fleet, 1, 2);
  send(fleet, 2, 1, "back");
  fleet.runFor(3000);
  cutLink(fleet, 1, 2, 0);
  fleet.runFor(60);
  expect(textsAt(fleet, 1)).toEqual(["back"]);
});

test.each([
  ["hear each other", [[0], [500], [1000]]],
  ["are hidden from each other", [[0], [1000], [2000]]],
])("two nodes with one id are reported when they %s", async (_name, places) => {
  const fleet = await fleetAt(places, {}, { config: (id) => (id === 3 ? { id: 1 } : {}) });
  // A simulated node's randomness follows from its id and its number of boots.
  fleet.nodes[2].kill();
  fleet.nodes[2].powerOn({ wipe: true });
  fleet.runFor(900);
  expect(fleet.node(2).status().warnings).toContainEqual(expect.objectContaining({ code: "duplicate-id" }));
});

test("a neighbour that sends messages here is known to hear this node, although its hellos were lost", async () => {
  const config = (id) => (id === 2 ? { staticRoutes: [{ to: 1, via: 1 }] } : {});
  const fleet = await chain(2, {}, { config });
  fleet.node(1).give({ type: "control", listenOnly: true });
  fleet.runFor(60);
  expect(neighbour(fleet, 1, 2).state).toBe("one-way");
  send(fleet, 2, 1, "report");
  fleet.runFor(5);
  expect(neighbour(fleet, 1, 2).state).toBe("up");
});
