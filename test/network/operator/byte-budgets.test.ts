import { expect, test } from "vitest";
import { eventsAt, send, settledChain } from "../../support/fleets.js";

const FRAME_HEADER_BYTES = 2;
const POSITION = "x".repeat(11);
/** As the agent names the topic of a schema's type. */
const SCHEMA_TOPIC = "\x01124:5f3a9c01";
const TOPICS = [{ name: "vehicle/position", newestOnly: true }, { name: SCHEMA_TOPIC }];

const median = (values: number[]) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** A relay's first try shares its frame with an ack, so the links lose some frames and it has to try again. */
const lineOf = (count: number, options = {}) =>
  settledChain(count, { loss: 0.2 }, { config: { topics: TOPICS }, ...options });

/** The frames of a node that held one message or fragment, and no ack or routing. */
function loneFrames(fleet, node: number) {
  const frames = eventsAt(fleet, node, "transmitted").filter(
    ({ messages, acks, routingAirtimeMs }) => messages.length === 1 && acks.length === 0 && routingAirtimeMs === 0,
  );
  expect(frames.length).toBeGreaterThan(4);
  return frames;
}

test.each([
  ["a plain message", "direct", 5, {}],
  ["a plain message", "relayed", 7, {}],
  ["a newest-only message on a listed topic", "direct", 6, { topic: "vehicle/position" }],
  ["a newest-only message on a listed topic", "relayed", 8, { topic: "vehicle/position" }],
  ["a newest-only message of a schema type", "direct", 6, { topic: SCHEMA_TOPIC, newestOnly: true }],
  ["a newest-only message of a schema type", "relayed", 8, { topic: SCHEMA_TOPIC, newestOnly: true }],
])("%s, %s, costs at most %i bytes with its age", async (_, way, budget, options) => {
  const last = way === "direct" ? 2 : 4;
  const fleet = await lineOf(last);
  for (let count = 0; count < 150; count++) {
    send(fleet, 1, last, POSITION, options);
    fleet.runFor(60);
  }
  for (let node = 1; node < last; node++) {
    const overheads = loneFrames(fleet, node).map(({ bytes }) => bytes - FRAME_HEADER_BYTES - POSITION.length);
    // A few frames also hold a record for channel access.
    expect(median(overheads), `from node ${node}`).toBeLessThanOrEqual(budget);
  }
  expect(fleet.received.length).toBeGreaterThan(140);
  expect(fleet.received.filter(({ ageS, ageIsLowerBound }) => ageIsLowerBound || !(ageS >= 0))).toEqual([]);
});

test.each([
  ["direct", 2],
  ["relayed", 4],
])("a fragment, %s, costs at most 6 bytes", async (_, last) => {
  // Fixed slots put no requests for the channel into the frames.
  const fleet = await lineOf(last, { access: "tdma" });
  send(fleet, 1, last, "x".repeat(6000), { topic: "image", receipt: true, ttlS: 86_400 });
  expect(fleet.runUntil(() => fleet.received.length === 1, 4 * 3600)).toBe(true);
  const carried = eventsAt(fleet, 1, "transmitted").flatMap(({ messages }) => messages);
  const offsets = [...new Set(carried.map(({ offset }) => offset).filter((offset) => offset !== null))].sort(
    (a, b) => a - b,
  );
  const dataBytes = new Map(offsets.slice(1).map((next, at) => [offsets[at], next - offsets[at]]));
  for (let node = 1; node < last; node++) {
    const overheads = loneFrames(fleet, node)
      .filter(({ messages }) => dataBytes.has(messages[0].offset))
      .map(({ bytes, messages }) => bytes - FRAME_HEADER_BYTES - dataBytes.get(messages[0].offset));
    expect(median(overheads), `from node ${node}`).toBeLessThanOrEqual(6);
  }
});
