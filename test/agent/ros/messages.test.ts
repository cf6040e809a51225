import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { FieldMap } from "../../../src/agent/ros/fields.js";
import { deserialize, serialize } from "../../../src/agent/ros/serialize.js";
import { WholeMessage } from "../../../src/agent/ros/whole.js";
import { Schemas } from "../../../src/codec/index.js";
import { DEFINITIONS, FIX, typeOf } from "./definitions.js";

const FILE = join(import.meta.dirname, "../../../../shared/vehicle-software/ros2-cdr-vectors.json");

test.skipIf(!existsSync(FILE))("CDR matches the real rclpy's in both directions", async () => {
  const { definitions, vectors } = JSON.parse(readFileSync(FILE, "utf8"), (_, item) => (item === "NaN" ? NaN : item));
  const plain = (item) => {
    if (typeof item !== "object") return typeof item === "bigint" ? Number(item) : item;
    return "length" in item
      ? Array.from(item, plain)
      : Object.fromEntries(Object.entries(item).map(([k, v]) => [k, plain(v)]));
  };
  expect(vectors.length).toBeGreaterThanOrEqual(10);
  for (const { type: name, value, hex, receivedHex } of vectors) {
    const type = await typeOf(name, definitions);
    expect(serialize(type, value, "cdr").toString("hex"), name).toBe(hex);
    const read = deserialize(type, Buffer.from(receivedHex, "hex"), "cdr");
    expect(plain(read)).toMatchObject(value);
    expect(serialize(type, read, "cdr").toString("hex")).toBe(hex);
  }
});

test("each layout gives back what was put in, and refuses what is cut short", async () => {
  const definitions = {
    "t/All": "bool a\nint64 b\nstring c\nuint8[] d\nNone[2] e\nfloat64[] f\nint16 g",
    "t/None": "",
  };
  const type = await typeOf("t/All", definitions);
  const values = fc.record({
    a: fc.boolean(),
    b: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
    c: fc.string({ unit: "binary", maxLength: 200, size: "max" }),
    d: fc.uint8Array({ maxLength: 9 }).map((bytes) => Buffer.from(bytes)),
    e: fc.constant([{}, {}]),
    f: fc.array(fc.double()),
    g: fc.integer({ min: -32768, max: 32767 }),
  });
  const holds = (value, layout, cut) => {
    const bytes = serialize(type, value, layout);
    expect(deserialize(type, bytes, layout)).toEqual(value);
    expect(() => deserialize(type, bytes.subarray(0, cut % bytes.length), layout)).toThrow("it is not a t/All");
  };
  fc.assert(fc.property(values, fc.constantFrom("cdr", "ros1", "packed"), fc.nat(), holds), { seed: 1 });
});

test("big-endian CDR is read, and a count that the bytes cannot hold is refused at once", async () => {
  const definitions = { "t/A": "uint8 a\nuint32 b", "t/B": "None[] a", "t/None": "" };
  expect(deserialize(await typeOf("t/A", definitions), Buffer.from("000000000700000000000102", "hex"), "cdr")).toEqual({
    a: 7,
    b: 258,
  });
  const list = await typeOf("t/B", definitions);
  expect(() => deserialize(list, Buffer.from("ffffffff", "hex"), "ros1")).toThrow("a list is too long");
});

test("a whole message passes from ROS 1 to ROS 2, and another definition is refused", async () => {
  const ros1 = { ...DEFINITIONS, "std_msgs/Header": "uint32 seq\ntime stamp\nstring frame_id" };
  const name = "sensor_msgs/NavSatFix";
  const payload = new WholeMessage(await typeOf(name, ros1, 1)).pack({ ...FIX, header: { ...FIX.header, seq: 7 } });
  expect(new WholeMessage(await typeOf(name)).unpack({ payload })).toEqual(FIX);
  const other = await typeOf(name, { ...DEFINITIONS, "sensor_msgs/NavSatStatus": "uint16 service\nint8 status" });
  expect(() => new WholeMessage(other).unpack({ payload, from: 3 })).toThrow("node 3 did not send it as");
});

const schemas = new Schemas([
  {
    file: "t.proto",
    text: `syntax = "proto2"; import "dccl/option_extensions.proto";
message Point { required double x = 1 [(dccl.field) = { min: -9 max: 9 precision: 1 }]; }
message Sample {
  option (dccl.msg) = { id: 100 max_bytes: 64 codec_version: 4 };
  enum Mode { IDLE = 3; RUN = 7; }
  required uint64 at = 1 [(dccl.field) = { codec: "dccl.time" }];
  optional Mode mode = 2;
  repeated Point points = 3 [(dccl.field) = { max_repeat: 3 }];
  optional bytes raw = 4 [(dccl.field) = { max_length: 4 }];
  optional int32 depth_cm = 5 [(dccl.field) = { min: -100000 max: 100000 }];
  optional double range = 6 [(dccl.field) = { min: 0 max: 100 }];
}`,
  },
]);
const SAMPLE = {
  "t/Sample": "time at\nuint8 mode\nPoint[] points\nuint8[] raw\nfloat32 z\nfloat32[2] ranges\nstring note\nint8 small",
  "t/Point": "float64 x\nfloat64 w",
};
const mapOf = async (rule) => new FieldMap(schemas.type("Sample"), await typeOf("t/Sample", SAMPLE, 1), rule);

test("times, enums, lists, bytes, factors and items cross in both directions, and an unknown number is NaN", async () => {
  const same = { at: "at", mode: "mode", points: "points", raw: "raw" };
  const map = await mapOf({ ...same, depth_cm: { path: "z", scale: -100 }, range: "ranges[1]" });
  const type = await typeOf("t/Sample", SAMPLE, 1);
  const given = {
    at: { sec: 1_792_000_000, nanosec: 0 },
    mode: 7,
    points: [{ x: 1.5, w: 0 }],
    raw: Buffer.of(0, 9),
    z: -2.5,
  };
  const message = deserialize(type, serialize(type, { ...given, ranges: [0, NaN] }, "ros1"), "ros1");
  const { value } = schemas.decode(schemas.encode("Sample", map.fromRos(message)), { now: 1_792_000_000 });
  expect(value).toEqual({ at: 1_792_000_000e6, mode: "RUN", points: [{ x: 1.5 }], raw: "0009", depth_cm: 250 });
  expect(deserialize(type, serialize(type, map.toRos(value), "ros1"), "ros1")).toEqual(message);
  const narrow = (await mapOf({ depth_cm: "small" })).toRos(value);
  expect(() => serialize(type, narrow, "ros1")).toThrow(
    "t/Sample.small is 250, and ROS needs a whole number that fits int8",
  );
});

test.each([
  [{ range: "rnages[0]" }, "t/Sample has no field rnages; did you mean ranges?"],
  [{ range: "ranges[2]" }, "ranges has no item 2"],
  [{ range: "points.x" }, "points is a list; name one item"],
  [{ range: "note" }, "range (optional double) cannot hold note (string)"],
  [{ rnage: "z" }, "did you mean range?"],
  [{ range: "z" }, "the required field at gets no value"],
])("the mistake in the fields %j is named", async (rule, text) => {
  await expect(mapOf(rule).then((map) => map.requireComplete())).rejects.toThrow(text);
});
