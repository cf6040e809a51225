import { expect, test } from "vitest";
import { chain, converge, cutLink, fleetAt, send, stateOf, textsAt } from "../support/fleets.js";

const transmissions = (fleet, node) =>
  fleet.events.filter((event) => event.type === "transmitted" && event.node === node);

test("on a quiet channel a message goes at once, and each relay passes it on with its ack", async () => {
  const fleet = await chain(4);
  fleet.runFor(1000);
  const startMs = fleet.clock.nowMs();
  send(fleet, 1, 4, "now");
  fleet.runFor(20);
  const hops = fleet.events.filter((event) => event.type === "transmitted" && event.messages.length > 0);
  expect(hops.map(({ node, acks }) => [node, acks])).toEqual([
    [1, []],
    [2, [1]],
    [3, [2]],
  ]);
  expect(hops[0].atMs - startMs).toBeLessThan(50);
  expect(fleet.received[0].atMs - startMs).toBeLessThan(5000);
});

test("five senders that cannot hear each other all get their backlogs through one receiver", async () => {
  const ring = [0, 1, 2, 3, 4].map((step) => [1100 * Math.cos(step * 1.2566), 1100 * Math.sin(step * 1.2566)]);
  const fleet = await fleetAt([[0], ...ring], { loss: 0.05 });
  converge(fleet);
  for (let count = 0; count < 100; count++) send(fleet, 2 + (count % 5), 1, `${count}`.padEnd(50));
  fleet.runFor(600);
  expect(new Set(textsAt(fleet, 1)).size).toBe(100);
});

test("a crowd takes turns without a common clock, and goes back to sending at once when it has drained", async () => {
  const places = [[0], [400], [0, 400], [-400], [0, -400], [300, 300]];
  const fleet = await fleetAt(places, { clocks: { offsetS: 100_000, driftPpm: 100 } });
  fleet.runFor(600);
  for (let count = 0; count < 200; count++) send(fleet, 2 + (count % 5), 1, `${count}`.padEnd(50));
  fleet.runFor(100);
  const [collisions, delivered] = [fleet.channel.counts.collisions, fleet.received.length];
  fleet.runFor(150);
  expect(fleet.channel.counts.collisions).toBe(collisions);
  expect(fleet.received.length - delivered).toBeGreaterThan(75);
  fleet.runFor(900);
  expect(fleet.received).toHaveLength(200);
  send(fleet, 2, 1, "calm");
  fleet.runFor(5);
  expect(textsAt(fleet, 1).at(-1)).toBe("calm");
});

test("a packet of several frames gets one answer, after its last frame", async () => {
  const fleet = await chain(2, { modem: "micromodem" });
  fleet.runFor(1500);
  const before = transmissions(fleet, 2).length;
  send(fleet, 1, 2, new Uint8Array(150));
  fleet.runFor(30);
  expect(fleet.received).toHaveLength(1);
  expect(transmissions(fleet, 2).slice(before)).toMatchObject([{ acks: [1] }]);
});

test("the back-off from a link that failed an hour ago does not delay its return", async () => {
  const delaysS = [];
  for (let seed = 1; seed <= 6; seed++) {
    const fleet = await chain(2, { modem: "micromodem" }, { seed });
    converge(fleet);
    cutLink(fleet, 1, 2);
    send(fleet, 1, 2, "out", { ttlS: 7200 });
    send(fleet, 2, 1, "back", { ttlS: 7200 });
    fleet.runFor(3600);
    cutLink(fleet, 1, 2, 0);
    const startMs = fleet.clock.nowMs();
    fleet.runUntil(() => fleet.received.length === 2, 600);
    delaysS.push((fleet.clock.nowMs() - startMs) / 1000);
  }
  // A searching Micro-Modem calls about once a minute.
  expect(Math.max(...delaysS)).toBeLessThan(120);
});

test("one frame mixes an ack with messages for two next hops", async () => {
  const fleet = await chain(3, {}, { access: "tdma" });
  converge(fleet);
  send(fleet, 1, 2, "in");
  fleet.runUntil(() => fleet.received.length > 0, 60);
  send(fleet, 2, 1, "left");
  send(fleet, 2, 3, "right");
  fleet.runFor(60);
  const [frame] = transmissions(fleet, 2).filter(({ messages }) => messages.length > 0);
  expect(frame.messages.map(({ via }) => via).sort()).toEqual([1, 3]);
  expect(frame.acks).toEqual([1]);
});

test.each(["nm3", "micromodem", "evologics", "seatrac", "ahoi", "transparent"])(
  "tdma keeps %s free of collisions under load, four full frames a slot",
  async (modem) => {
    const fleet = await fleetAt([[0], [600], [1100]], { modem }, { access: "tdma" });
    converge(fleet);
    for (const from of [1, 2, 3]) send(fleet, from, (from % 3) + 1, new Uint8Array(1500));
    expect(fleet.runUntil(() => fleet.received.length === 3, 3600)).toBe(true);
    expect(fleet.channel.counts.collisions).toBe(0);
    expect(Math.max(...fleet.events.map((event) => (event.type === "session" ? event.plan.frames.length : 0)))).toBe(4);
    expect(fleet.nodes.flatMap((node) => node.status().warnings)).toEqual([]);
  },
);

test("tdma warns of a neighbour whose slots lie elsewhere", async () => {
  const config = (id) => ({ tdma: { slots: id === 1 ? [1, 2, 3, 4] : [1, 3, 4, 2], slotS: 6, guardS: 1 } });
  const fleet = await chain(2, {}, { access: "tdma", config });
  fleet.runFor(1800);
  expect(fleet.node(1).status().warnings).toMatchObject([
    { code: "clock-disagrees", text: expect.stringContaining("node 2") },
  ]);
});

test("a duty-cycle cap set at run time holds for messages, acks and routing together", async () => {
  const fleet = await chain(2);
  converge(fleet);
  const node = fleet.node(1);
  node.give({ type: "control", dutyCycle: 0.05 });
  const beforeMs = node.status().counters.airtimeMs;
  send(fleet, 1, 2, new Uint8Array(20_000));
  send(fleet, 2, 1, new Uint8Array(2000));
  fleet.runFor(2000);
  const share = (node.status().counters.airtimeMs - beforeMs) / 2_000_000;
  expect(share).toBeLessThan(0.051);
  expect(share).toBeGreaterThan(0.045);
});

test("a listen-only node makes no sound, hears broadcasts, and carries on when switched back", async () => {
  const fleet = await chain(2);
  fleet.runFor(300);
  fleet.node(1).give({ type: "control", listenOnly: true });
  const before = transmissions(fleet, 1).length;
  const id = send(fleet, 1, 2, "later");
  send(fleet, 2, "all", "news");
  fleet.runFor(1800);
  expect(transmissions(fleet, 1)).toHaveLength(before);
  expect(textsAt(fleet, 1)).toEqual(["news"]);
  expect(stateOf(fleet, id).reason).toBe("this node is set to listen only");
  fleet.node(1).give({ type: "control", listenOnly: false });
  fleet.runFor(120);
  expect([textsAt(fleet, 1), textsAt(fleet, 2)]).toEqual([["news"], ["later"]]);
});

test("messages that fill a frame to the last byte still go several in a slot", async () => {
  const fleet = await chain(2, {}, { access: "tdma" });
  converge(fleet);
  fleet.runFor(600);
  for (let count = 0; count < 12; count++) send(fleet, 1, 2, "x".repeat(57));
  fleet.runFor(120);
  const frames = transmissions(fleet, 1).filter(({ messages }) => messages.length > 0);
  expect(frames.map(({ bytes }) => bytes)).toEqual(Array(12).fill(64));
  expect(frames.filter(({ atMs }, at) => atMs - frames[at - 1]?.atMs < 1500).length).toBeGreaterThanOrEqual(7);
  expect(textsAt(fleet, 2)).toHaveLength(12);
});
