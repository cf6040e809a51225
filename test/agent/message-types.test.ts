import { afterEach, expect, test, vi } from "vitest";
import { MessageTypes } from "../../src/agent/message-types.js";

const NOW_S = 1_800_000_000;
const DAY_S = 86_400;

function typesWith(maxDepth = 100) {
  const text = `package acme; message Fix { option (dccl.msg) = { id: 200 max_bytes: 16 codec_version: 3 };
    required double depth = 1 [(dccl.field) = { min: 0 max: ${maxDepth} }];
    optional double time = 2 [(dccl.field).codec = "dccl.time"];
    optional uint64 launch = 3 [(dccl.field) = { codec: "dccl.time" num_days: 60 }]; }`;
  return MessageTypes.load([{ file: "fix.proto", text }]);
}

const setClock = (unixS) => vi.setSystemTime(unixS * 1000);
afterEach(() => vi.useRealTimers());

test("a time keeps its date after any wait, though the age is 15 % off", async () => {
  const types = await typesWith();
  for (const waitS of [0, 13 * 3600, 5 * DAY_S, 30 * DAY_S, 60 * DAY_S]) {
    for (const error of [0.85, 1.15]) {
      setClock(NOW_S);
      const value = { depth: 5, time: NOW_S - 3000, launch: (NOW_S - 25 * DAY_S) * 1e6 };
      const packed = types.encode("Fix", value);
      setClock(NOW_S + waitS);
      expect(types.present({ ...packed, ageS: waitS * error, receivedUnixMs: null }).value).toEqual(value);
    }
  }
});

test("a sample from days ago keeps its date, and gives the same bytes whenever it is sent", async () => {
  const types = await typesWith();
  const value = { depth: 5, time: NOW_S - 3 * DAY_S };
  const [first, second] = [NOW_S, NOW_S + DAY_S / 2].map((unixS) => {
    setClock(unixS);
    return types.encode("Fix", value);
  });
  expect(second).toEqual(first);
  expect(types.content(first, NOW_S).value).toEqual(value);
});

test("a time that would get a wrong date is refused, unless the sender's clock was never set", async () => {
  const types = await typesWith();
  setClock(NOW_S);
  for (const time of [NOW_S - 30 * DAY_S, NOW_S * 1000, 12]) {
    expect(() => types.encode("Fix", { depth: 5, time })).toThrow(/^acme.Fix.time is .*right date/);
  }
  setClock(600);
  expect(types.content(types.encode("Fix", { depth: 5, time: NOW_S }), NOW_S).value).toEqual({ depth: 5, time: NOW_S });
});

test("the hex of a typed message is plain DCCL", async () => {
  const types = await typesWith();
  expect(types.content(types.encode("Fix", { depth: 5 }), NOW_S)).toEqual({
    topic: "acme.Fix",
    type: "acme.Fix",
    value: { depth: 5 },
    hex: "9101050000000000",
  });
});

test("a receiver with another schema, or none, shows no value and says why", async () => {
  const packed = { ...(await typesWith(100)).encode("Fix", { depth: 5 }), from: 3 };
  const [other, none] = [await typesWith(120), new MessageTypes()].map((types) => types.content(packed, NOW_S));
  expect(other.undecoded).toContain("node 3 has a different schema for acme.Fix");
  expect(none.undecoded).toContain("node 3 sent a type with DCCL id 200 that no schema here matches");
  expect([other.value, other.type, none.value]).toEqual([undefined, undefined, undefined]);
});

test("a configured topic that names a type gives its options to that type", async () => {
  const types = await typesWith();
  expect(types.nodeTopics([{ name: "log" }, { name: "Fix", newestOnly: true }])).toEqual([
    { name: "log" },
    { name: types.encode("Fix", { depth: 0 }).topic, newestOnly: true },
  ]);
});
