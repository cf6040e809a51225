import { expect, test } from "vitest";
import { chain, converge, fleetAt, pathOf, send, textsAt } from "../../support/fleets.js";

/** Nodes 1 and 3 are 1 km apart, and keep sending to each other after 3 → 1 has failed. Looks once a second. */
async function halfDeadLink(seed: number, look: (fleet) => void) {
  const fleet = await fleetAt([[0], [500, 600], [1000]], {}, { seed });
  converge(fleet);
  fleet.runFor(900);
  fleet.channel.setLoss(3, 1, 1);
  for (let second = 0; second < 1800; second++) {
    if (second % 20 === 0) send(fleet, 1, 3, `down ${second}`);
    if (second % 20 === 10) send(fleet, 3, 1, `up ${second}`);
    fleet.runFor(1);
    look(fleet);
  }
  return fleet;
}

test.each([1, 2, 3])("a link that fails one way keeps its true travel time (seed %i)", async (seed) => {
  const measuredMs = new Set<number>();
  await halfDeadLink(seed, (fleet) => {
    const link = fleet
      .node(3)
      .status()
      .neighbours.find(({ id }) => id === 1);
    if (typeof link?.travelMs === "number") measuredMs.add(link.travelMs);
  });
  expect(measuredMs.size).toBeGreaterThan(0);
  expect([...measuredMs].filter((ms) => Math.abs(ms - 667) > 150)).toEqual([]);
});

test.each([1, 2, 3])(
  "a route leaves a link that has failed one way, and does not return to it (seed %i)",
  async (seed) => {
    const nextHops: number[] = [];
    const fleet = await halfDeadLink(seed, (running) => {
      const via = pathOf(running, 3, 1)?.[1];
      if (via !== undefined && via !== nextHops.at(-1)) nextHops.push(via);
    });
    expect(nextHops).toEqual([1, 2]);
    fleet.runFor(600);
    expect([textsAt(fleet, 1).length, textsAt(fleet, 3).length]).toEqual([90, 90]);
  },
);

test.each([1, 2, 3])(
  "a link that passes hellos and loses full frames gives way to a good path (seed %i)",
  async (seed) => {
    const meanDelayS = async (shortLoss: number, fullLoss: number) => {
      const onEvent = (node, _atMs, event) => {
        if (event.type !== "transmitted" || node === 2) return;
        fleet.channel.setLoss(node, 4 - node, event.bytes < 48 ? shortLoss : fullLoss);
      };
      const fleet = await fleetAt([[0], [800], [400, 700]], {}, { seed, onEvent });
      fleet.runFor(900);
      const sentAtMs = new Map<string, number>();
      for (let count = 0; count < 60; count++) {
        sentAtMs.set(send(fleet, 1, 3, String(count).padEnd(50, "-")), fleet.clock.nowMs());
        fleet.runFor(60);
      }
      expect(fleet.runUntil(() => fleet.received.length === 60, 900)).toBe(true);
      return fleet.received.reduce((sum, { id, atMs }) => sum + atMs - sentAtMs.get(id), 0) / 60_000;
    };
    expect(await meanDelayS(0, 0.95)).toBeLessThan(2 * (await meanDelayS(1, 1)));
  },
);

test.each([2, 3])("the reports of a node that hears nothing arrive once, along a line of %i", async (last) => {
  const fleet = await chain(last, { links: [{ from: last - 1, to: last, loss: 1 }] });
  for (let minute = 0; minute < 120; minute++) {
    send(fleet, last, 1, `report ${minute}`);
    fleet.runFor(60);
  }
  fleet.runFor(600);
  const texts = textsAt(fleet, 1);
  expect(new Set(texts).size).toBe(texts.length);
  // It cannot know when the next node is transmitting, so a few may be lost.
  expect(texts.length).toBeGreaterThanOrEqual(114);
  expect(fleet.node(last).status().counters.airtimeMs / fleet.clock.nowMs()).toBeLessThan(0.1);
});

test("a node that only listens takes what is addressed to it", async () => {
  const fleet = await chain(2, {}, { config: (id) => ({ listenOnly: id === 2 }) });
  fleet.runFor(300);
  send(fleet, 1, 2, "surface");
  fleet.runFor(1800);
  expect(textsAt(fleet, 2)).toEqual(["surface"]);
  expect(fleet.node(2).status().counters.framesSent).toBe(0);
});
