import { expect, test } from "vitest";
import { sonarPicture } from "../../../hil/demo/sonar-picture.js";
import { encodeValue } from "../../../src/agent/cbor-value.js";
import { positionsSchema } from "../../../src/agent/config/positions-schema.js";
import { FleetBoard } from "../../../src/agent/fleet/board.js";
import { positionOf } from "../../../src/agent/fleet/position.js";
import { MessageTypes } from "../../../src/agent/message-types.js";

const types = await MessageTypes.load(["seahop/fleet.proto"]);
const cbor = (topic, value) => ({ topic, format: "cbor", payload: encodeValue(value) });
const fix = (lat) => types.encode("Position", { lat, lon: -2, depth_m: 40, speed_mps: 1.5 });

function boardWith(positions = {}) {
  const clock = { nowMs: 0 };
  let [hear, serial] = [null, 0];
  const station = {
    subscribe: (listener) => (hear = listener),
    watchSends: () => {},
    inbox: () => [],
    recentMessages: () => [],
    status: () => ({ broadcasts: [] }),
  };
  const board = new FleetBoard({ station, types, config: { id: 1, positions, ttlS: 60 }, nowMs: () => clock.nowMs });
  const deliver = (message, ageS = 0) => {
    const known = { serial: ++serial, id: `2-1-${serial}`, from: 2, topic: null, format: "bytes", ageS };
    hear({ type: "delivered", message: { ...known, ageIsLowerBound: false, ...message } });
  };
  return { board, clock, deliver, vehicle: () => board.data().vehicles.find(({ id }) => id === 2) };
}

test.each([
  [
    "the ready type",
    {},
    "seahop.Position",
    { lat: 57, lon: -2, depth_m: 4 },
    { unit: "degrees", x: -2, y: 57, depthM: 4 },
  ],
  ["a ROS fix", {}, "gps/fix", { latitude: 57, longitude: -2 }, { x: -2, y: 57, depthM: null }],
  ["a MOOS report without degrees", {}, "seahop.NodeReport", { x: 5, y: 0 }, { unit: "metres", x: 5, y: 0 }],
  [
    "nested fields",
    { x: "p.e", y: "p.n", heading: "h" },
    null,
    { p: { e: 1, n: 2 }, h: 90 },
    { x: 1, y: 2, headingDeg: 90 },
  ],
  ["a type named without its package", { topic: "Where" }, "my.Where", { lat: 1, lon: 2 }, { y: 1 }],
])("a position is found in %s", (_, config, topic, value, position) => {
  expect(positionOf({ topic, value }, config)).toMatchObject(position);
});

test.each([
  ["a waypoint", {}, "nav/waypoint", { lat: 57, lon: -2 }],
  ["another topic than the config's", { topic: "nav/#" }, "position", { lat: 57, lon: -2 }],
  ["a report without a fix", {}, "position", { lat: 0, lon: 0 }],
  ["text, or degrees out of range", {}, "position", { lat: "57", latitude: 91, lon: 1 }],
  ["a value that is no object", {}, "position", null],
])("no position is taken from %s", (_, config, topic, value) => {
  expect(positionOf({ topic, value }, config)).toBeNull();
});

test.each([{ x: "east" }, { here: [120, 57] }, { topic: "a/#/b" }, { depth: "a..b" }])(
  "the config refuses %j",
  (section) => {
    expect(positionsSchema.safeParse(section).success).toBe(false);
  },
);

test("a position that arrives late joins the track in its place, and does not replace a newer one", () => {
  const { clock, deliver, vehicle } = boardWith();
  clock.nowMs = 100_000;
  deliver(fix(57.1), 70);
  deliver(fix(57.3), 10);
  deliver(fix(57.2), 40);
  expect(vehicle().track.map(([, lat]) => lat)).toEqual([57.1, 57.2, 57.3]);
  expect(vehicle()).toMatchObject({ position: { y: 57.3, ageS: 10 }, readings: [{ fields: [["speed_mps", 1.5]] }] });
});

test.each([
  [{}, 120],
  [{ staleS: 45 }, 45],
])("with %j, positions that come every 30 s are stale after %i s", (positions, limitS) => {
  const { clock, deliver, vehicle } = boardWith(positions);
  for (clock.nowMs = 0; clock.nowMs <= 300_000; clock.nowMs += 30_000) deliver(fix(57));
  clock.nowMs = 300_000 + limitS * 1000;
  expect(vehicle().position.stale).toBe(false);
  clock.nowMs += 1000;
  expect(vehicle().position).toMatchObject({ stale: true, ageS: limitS + 1 });
});

test("a long dive keeps a rare message and the start of the track, within fixed bounds", () => {
  const { board, clock, deliver, vehicle } = boardWith();
  deliver({ payload: Buffer.from("contact on lane 3") });
  for (let count = 0; count < 3000; count++, clock.nowMs += 30_000) deliver(fix(50 + count / 1000));
  const { received } = board.data();
  expect(received).toHaveLength(200);
  expect(received.filter(({ outdated }) => !outdated).map(({ preview }) => preview)).toEqual([
    expect.stringContaining('"lat":52.999'),
    "contact on lane 3",
  ]);
  expect(vehicle().track.length).toBeLessThanOrEqual(240);
  expect(vehicle().track[0]).toEqual([-2, 50]);

  const wide = Object.fromEntries(Array.from({ length: 99 }, (_, at) => [`${at}`.repeat(99), "x".repeat(300)]));
  for (let count = 0; count < 500; count++) deliver(cbor(`topic-${count}`, wide));
  expect(JSON.stringify(board.data()).length).toBeLessThan(120_000);
});

test("only the latest pictures are kept, and markup is no picture", () => {
  const { board, deliver } = boardWith();
  for (let count = 0; count < 13; count++) deliver({ payload: sonarPicture(0) });
  deliver({ topic: "a.svg", payload: Buffer.from('<svg xmlns="http://www.w3.org/2000/svg"/>') });
  expect([1, 2, 14].map((serial) => board.picture(serial)?.slice(0, 22))).toEqual([
    undefined,
    "data:image/png;base64,",
    undefined,
  ]);
});
