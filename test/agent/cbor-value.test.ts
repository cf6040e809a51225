import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeValue, encodeValue } from "../../src/agent/cbor-value.js";

const hex = (value) => Buffer.from(encodeValue(value)).toString("hex");
const read = (text) => decodeValue(new Uint8Array(Buffer.from(text, "hex")));

test("values take their short standard form", () => {
  expect(hex({ a: 1 })).toBe("a1616101");
  expect(hex([1000, "x", null, true])).toBe("841903e86178f6f5");
});

test("any JSON value comes back the same", () => {
  const same = (text) => expect(JSON.stringify(decodeValue(encodeValue(JSON.parse(text))))).toBe(text);
  same('{"__proto__":{"a":1},"toJSON":1,"constructor":2,"hasOwnProperty":3}');
  fc.assert(
    fc.property(fc.jsonValue({ maxDepth: 5 }), (value) => void same(JSON.stringify(value))),
    { seed: 1 },
  );
});

test("other encoders' forms are read: half floats, 64-bit integers and open-ended lists", () => {
  expect(read("9ff93e001b000000e8d4a51000ff")).toEqual([1.5, 1e12]);
});

test.each([
  ["a tag", "d81b8266526567457870612e"],
  ["a list that contains itself", "d81c81d81d00"],
  ["a length far beyond the input", "9b00000000ffffffff"],
  ["endless nesting", "81".repeat(60_000)],
  ["trailing bytes", "0101"],
  ["a byte string", "4100"],
  ["nothing", ""],
])("a payload with %s has no value", (_name, text) => {
  expect(read(text)).toBeUndefined();
});

test("a value too deep to be read back is refused", () => {
  const nested = (depth) => JSON.parse("[".repeat(depth) + "]".repeat(depth));
  expect(decodeValue(encodeValue(nested(32)))).toEqual(nested(32));
  expect(() => encodeValue(nested(33))).toThrow("nested more than 32 deep");
});
