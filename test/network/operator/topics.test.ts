import { expect, test } from "vitest";
import { MAX_NUMBERED_TOPICS } from "../../../src/network/config.js";
import { cutLink, restart, send, settledChain, stateOf, textsAt, warningAt } from "../../support/fleets.js";

const listOf = (...names: string[]) => ({ topics: names.map((name) => ({ name })) });
const NAMES = ["battery", "nav", "sonar"];

/** Each message's text is its topic. */
function sendOnEach(fleet, from: number, to, topics: string[]): void {
  for (const topic of topics) send(fleet, from, to, topic, { topic, ttlS: 86_400 });
}

function expectOnEach(fleet, node: number, topics: string[]): void {
  const filed = fleet.received
    .filter((each) => each.node === node)
    .map(({ topic, payload }) => `${topic}: ${Buffer.from(payload)}`);
  expect(filed.sort()).toEqual(topics.map((topic) => `${topic}: ${topic}`).sort());
}

test("lists that hold the same names in another order agree", async () => {
  const fleet = await settledChain(3, {}, { config: (id) => listOf(...(id === 2 ? NAMES.toReversed() : NAMES)) });
  sendOnEach(fleet, 1, "all", [...NAMES, "unlisted"]);
  fleet.runFor(600);
  for (const node of [2, 3]) expectOnEach(fleet, node, [...NAMES, "unlisted"]);
  expect(fleet.nodes.flatMap((node) => node.status().warnings)).toEqual([]);
});

test("a list longer than the numbers go keeps every topic apart", async () => {
  const names = Array.from({ length: MAX_NUMBERED_TOPICS + 5 }, (_, at) => `topic ${at}`);
  const fleet = await settledChain(3, {}, { config: listOf(...names) });
  sendOnEach(fleet, 1, 3, names);
  fleet.runFor(1200);
  expectOnEach(fleet, 3, names);
});

test.each([
  ["source", 1, ["attitude", ...NAMES]],
  ["relay", 2, ["attitude", "battery", "nav"]],
  ["relay", 2, []],
  ["destination", 3, ["nav", "sonar", "winch"]],
])("if the %s, node %i, has the list %j, topics stay right and its neighbour is told", async (_, odd, names) => {
  const fleet = await settledChain(3, {}, { config: (id) => listOf(...(id === odd ? names : NAMES)) });
  for (const to of [3, "all"]) sendOnEach(fleet, 1, to, NAMES);
  fleet.runFor(900);
  expectOnEach(fleet, 2, NAMES);
  expectOnEach(fleet, 3, [...NAMES, ...NAMES]);
  expect(warningAt(fleet, odd === 2 ? 1 : 2, "topics-differ") ?? "no warning").toContain(`node ${odd}`);
  expect(warningAt(fleet, odd, "topics-differ")).toBeDefined();
});

test.each([1, 2, 3])("messages keep their topics when node %i gets a new list while they wait", async (changed) => {
  const fleet = await settledChain(3, {}, { config: listOf(...NAMES) });
  const link = changed === 1 ? [1, 2] : [2, 3];
  cutLink(fleet, ...link);
  sendOnEach(fleet, 1, 3, NAMES);
  send(fleet, 1, 3, "x".repeat(200), { topic: "sonar", ttlS: 86_400 });
  fleet.runFor(60);
  restart(fleet, changed, listOf("attitude", "battery", "nav"));
  cutLink(fleet, ...link, 0);
  fleet.runFor(1800);
  const topicOf = (text: string) => fleet.received[textsAt(fleet, 3).indexOf(text)]?.topic;
  expect([...NAMES, "x".repeat(200)].map(topicOf)).toEqual([...NAMES, "sonar"]);
});

test.each([false, true])(
  "a sender that has missed its neighbour's new list is not misread (key: %s)",
  async (fleetKey) => {
    const fleet = await settledChain(2, { fleetKey }, { config: listOf(...NAMES) });
    const rounds = 12;
    for (let round = 0; round < rounds; round++) {
      // Node 1 hears nothing of the change until it has sent with the numbers that the two last shared.
      fleet.channel.setLoss(2, 1, 1);
      restart(fleet, 2, listOf(`attitude ${round}`, "battery", "nav"));
      send(fleet, 1, 2, "nav", { topic: "nav" });
      fleet.runFor(30);
      fleet.channel.setLoss(2, 1, 0);
      fleet.runFor(400);
      restart(fleet, 2, listOf(...NAMES));
      fleet.runFor(400);
    }
    expectOnEach(fleet, 2, Array(rounds).fill("nav"));
  },
);

test("a topic's options apply to its messages, unless a message gives its own", async () => {
  const topics = [
    { name: "nav", newestOnly: true, priority: "low" },
    { name: "abort", priority: "urgent", receipt: true },
    { name: "brief", ttlS: 20 },
  ];
  const fleet = await settledChain(3, {}, { config: { topics } });
  fleet.node(1).give({ type: "control", listenOnly: true });
  const ids = [
    send(fleet, 1, 3, "old", { topic: "nav" }),
    send(fleet, 1, 3, "new", { topic: "nav" }),
    send(fleet, 1, 3, "marked", { topic: "nav", newestOnly: false, priority: "high" }),
    send(fleet, 1, 3, "abort", { topic: "abort" }),
    send(fleet, 1, 3, "brief", { topic: "brief" }),
  ];
  fleet.runFor(60);
  fleet.node(1).give({ type: "control", listenOnly: false });
  fleet.runFor(600);
  expect(ids.map((id) => stateOf(fleet, id).state)).toEqual([
    "superseded",
    "forwarded",
    "forwarded",
    "delivered",
    "expired",
  ]);
  const arrived = fleet.received.map(({ payload, priority }) => `${Buffer.from(payload)} ${priority}`);
  expect(arrived.sort()).toEqual(["abort urgent", "marked high", "new low"]);
});
