import { expect, test } from "vitest";
import { cutLink, send, settledChain, stateOf } from "../../support/fleets.js";

const memberAt = (fleet, node: number, id: number) =>
  fleet
    .node(node)
    .status()
    .fleet.find((member) => member.id === id);
const routeAt = (fleet, node: number, to: number) =>
  fleet
    .node(node)
    .status()
    .routes.find((route) => route.to === to);

test("nodes at any distance are listed, and their routes count as live while they run", async () => {
  const fleet = await settledChain(4);
  for (let look = 0; look < 24; look++) {
    fleet.runFor(300);
    const { fleet: members, routes } = fleet.node(1).status();
    expect(members).toMatchObject([2, 3, 4].map((id) => ({ id, hops: id - 1, lastHeardS: expect.any(Number) })));
    expect(routes.filter(({ remembered }) => remembered)).toEqual([]);
  }
});

test("a vehicle two hops away that has stopped is not said to have been heard since, and its route is marked", async () => {
  const fleet = await settledChain(3);
  send(fleet, 3, 1, "position");
  fleet.runFor(20);
  expect(memberAt(fleet, 1, 3).lastHeardS).toBeLessThan(25);
  fleet.node(3).powerOff();
  for (let minute = 1; minute <= 24; minute++) {
    fleet.runFor(60);
    expect(memberAt(fleet, 1, 3).lastHeardS).toBeGreaterThan(0.85 * 60 * minute);
  }
  expect(routeAt(fleet, 1, 3)?.remembered).not.toBe(false);
});

test("a message that waited at a relay does not make its source look alive", async () => {
  const fleet = await settledChain(3);
  cutLink(fleet, 1, 2);
  send(fleet, 3, 1, "last words");
  fleet.runFor(30);
  fleet.node(3).powerOff();
  fleet.runFor(1200);
  cutLink(fleet, 1, 2, 0);
  expect(fleet.runUntil(() => fleet.received.length === 1, 900)).toBe(true);
  expect(memberAt(fleet, 1, 3).lastHeardS).toBeGreaterThan(0.85 * 1200);
});

test("both ends see a transfer grow, stand still while its link is down, and end", async () => {
  const fleet = await settledChain(2);
  const id = send(fleet, 1, 2, "x".repeat(6000), { topic: "image", ttlS: 86_400 });
  const transfers = () => fleet.nodes.flatMap((node) => node.status().transfers);
  expect(stateOf(fleet, id).progress).toBe(0);
  expect(fleet.runUntil(() => stateOf(fleet, id).progress >= 0.5, 900)).toBe(true);
  expect(transfers()).toMatchObject(
    ["out", "in"].map((direction) => ({ id, direction, from: 1, to: 2, topic: "image" })),
  );
  const share = stateOf(fleet, id).progress;
  expect(share).toBeLessThan(0.8);
  for (const { progress, doneBytes, bytesPerS, leftS } of transfers()) {
    expect(progress).toBeCloseTo(share, 1);
    expect(doneBytes / 6000).toBeCloseTo(share, 1);
    expect((bytesPerS * leftS) / 6000).toBeCloseTo(1 - share, 1);
  }
  cutLink(fleet, 1, 2);
  fleet.runFor(300);
  expect(transfers().map(({ idleS }) => idleS > 290)).toEqual([true, true]);
  cutLink(fleet, 1, 2, 0);
  fleet.runFor(1800);
  expect([transfers(), stateOf(fleet, id).progress]).toEqual([[], 1]);
});

test("each holder lists a kept broadcast until it expires", async () => {
  const fleet = await settledChain(3);
  const id = send(fleet, 1, "all", "abort", { priority: "urgent", topic: "command", ttlS: 1000 });
  fleet.runFor(400);
  for (const node of fleet.nodes) {
    const { broadcasts } = node.status();
    expect(broadcasts).toMatchObject([{ id, from: 1, topic: "command", priority: "urgent", bytes: 5 }]);
    expect(Math.abs(broadcasts[0].ageS - 400)).toBeLessThan(60);
    expect(Math.abs(broadcasts[0].expiresInS - 600)).toBeLessThan(150);
  }
  fleet.runFor(800);
  expect(fleet.nodes.flatMap((node) => node.status().broadcasts)).toEqual([]);
});
