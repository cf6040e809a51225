import { expect, test } from "vitest";
import { cutLink, eventsAt, send, settledChain, stateOf, switchOff, textsAt } from "../../support/fleets.js";

const ABORT = { priority: "urgent", ttlS: 86_400 };
const recall = (fleet, id: string) => fleet.node(1).give({ type: "cancel", id, recall: true });
const keptBy = (fleet, id: string) =>
  fleet.nodes
    .filter((node) => node.powered && node.status().broadcasts.some((kept) => kept.id === id))
    .map((node) => node.id);

/** Nodes 2 and 3 have an abort from node 1. Node 4 is switched off. */
async function abortWithoutFour(scenario = {}) {
  const fleet = await settledChain(4, scenario);
  fleet.node(4).powerOff();
  const id = send(fleet, 1, "all", "abort", ABORT);
  fleet.runFor(600);
  expect(keptBy(fleet, id)).toEqual([1, 2, 3]);
  return { fleet, id };
}

test.each([0, 0.33])("a recalled abort does not reach a vehicle launched later, with a loss of %d", async (loss) => {
  const { fleet, id } = await abortWithoutFour({ loss });
  recall(fleet, id);
  fleet.runFor(1200);
  expect(keptBy(fleet, id)).toEqual([]);
  expect(stateOf(fleet, id)).toMatchObject({ state: "cancelled", recall: { hadIt: [2, 3], stopped: [] } });
  for (const node of [2, 3]) expect(eventsAt(fleet, node, "recalled")).toMatchObject([{ id, from: 1 }]);
  fleet.node(4).powerOn();
  fleet.runFor(3600);
  expect(textsAt(fleet, 4)).toEqual([]);
  expect(stateOf(fleet, id).recall).toEqual({ hadIt: [2, 3], stopped: [4], unanswered: [] });
  expect(eventsAt(fleet, 4, "recalled")).toEqual([]);
});

test("a recall survives a power cut of the whole fleet just after it was given", async () => {
  const { fleet, id } = await abortWithoutFour();
  recall(fleet, id);
  switchOff(fleet, [1, 2, 3], 300);
  fleet.runFor(1200);
  expect(keptBy(fleet, id)).toEqual([]);
  expect(stateOf(fleet, id).recall.hadIt).toEqual([2, 3]);
});

test("a holder that is out of reach counts as unanswered, and drops its copy when it is back", async () => {
  const { fleet, id } = await abortWithoutFour();
  cutLink(fleet, 2, 3);
  recall(fleet, id);
  fleet.runFor(600);
  expect(stateOf(fleet, id).recall).toMatchObject({ hadIt: [2], stopped: [], unanswered: expect.arrayContaining([3]) });
  expect(keptBy(fleet, id)).toEqual([3]);
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(1200);
  expect([keptBy(fleet, id), stateOf(fleet, id).recall.hadIt]).toEqual([[], [2, 3]]);
});

test.each([
  ["short", "surface"],
  ["fragmented", "x".repeat(400)],
])("a %s message is taken back from the relay that holds it", async (_, text) => {
  const fleet = await settledChain(3);
  cutLink(fleet, 2, 3);
  const id = send(fleet, 1, 3, text, { ttlS: 86_400 });
  expect(fleet.runUntil(() => stateOf(fleet, id).state === "forwarded", 900)).toBe(true);
  recall(fleet, id);
  fleet.runFor(600);
  expect(stateOf(fleet, id)).toMatchObject({ state: "cancelled", recall: { hadIt: [], stopped: [], unanswered: [3] } });
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(1800);
  expect(textsAt(fleet, 3)).toEqual([]);
  expect(stateOf(fleet, id).recall).toEqual({ hadIt: [], stopped: [3], unanswered: [] });
  expect(fleet.nodes.map((node) => node.status().queue.length)).toEqual([0, 0, 0]);
});

test("a recall that races its message says truly which came first", async () => {
  const fleet = await settledChain(4, { loss: 0.2 });
  const outcomes = new Set<boolean>();
  for (let afterS = 0; afterS < 40; afterS += 2) {
    const id = send(fleet, 1, 4, String(afterS).padEnd(120, "-"));
    fleet.runFor(afterS * afterS * 0.1);
    recall(fleet, id);
    fleet.runFor(900);
    const arrived = fleet.received.some((message) => message.id === id);
    outcomes.add(arrived);
    expect(stateOf(fleet, id).recall).toEqual({
      hadIt: arrived ? [4] : [],
      stopped: arrived ? [] : [4],
      unanswered: [],
    });
  }
  expect(outcomes.size).toBe(2);
});

test("a recall takes back only its own message, and may be repeated", async () => {
  const { fleet, id } = await abortWithoutFour();
  send(fleet, 1, "all", "carry on", ABORT);
  send(fleet, 2, "all", "abort", ABORT);
  for (const waitS of [1, 600]) {
    recall(fleet, id);
    fleet.runFor(waitS);
  }
  fleet.node(4).powerOn();
  fleet.runFor(1800);
  const atFour = fleet.received
    .filter(({ node }) => node === 4)
    .map(({ from, payload }) => `${from}: ${Buffer.from(payload)}`);
  expect(atFour.sort()).toEqual(["1: carry on", "2: abort"]);
  expect(eventsAt(fleet, 2, "recalled")).toHaveLength(1);
});

test("a delivered message stays delivered when it is recalled, and an unknown id gives null", async () => {
  const fleet = await settledChain(2);
  const id = send(fleet, 1, 2, "surface");
  fleet.runFor(60);
  recall(fleet, id);
  fleet.runFor(120);
  expect(stateOf(fleet, id)).toMatchObject({ state: "delivered", recall: { hadIt: [2], stopped: [] } });
  expect(recall(fleet, "1-9-1")).toBeNull();
});

test("a plain cancel leaves alone what a relay has taken", async () => {
  const fleet = await settledChain(3);
  cutLink(fleet, 2, 3);
  const id = send(fleet, 1, 3, "surface");
  fleet.runFor(60);
  expect(fleet.node(1).give({ type: "cancel", id })).toMatchObject({ state: "forwarded", recall: null });
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(1200);
  expect(textsAt(fleet, 3)).toEqual(["surface"]);
});

test("the answer to a recall waits for a way back as long as the recall could have waited", async () => {
  const { fleet, id } = await abortWithoutFour();
  fleet.channel.setLoss(3, 2, 1);
  recall(fleet, id);
  fleet.runUntil(() => eventsAt(fleet, 3, "recalled").length > 0, 60);
  cutLink(fleet, 2, 3);
  fleet.runFor(8 * 3600);
  expect(stateOf(fleet, id).recall.hadIt).toEqual([2]);
  cutLink(fleet, 2, 3, 0);
  fleet.runFor(900);
  expect(stateOf(fleet, id).recall.hadIt).toEqual([2, 3]);
});
