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
  ["text in chunks", "7f657374726561646d696e67ff", "streaming"],
  ["bytes in chunks", "5f42010243030405ff", "0102030405"],
  ["an open-ended map", "bf61610161629f0203ffff", { a: 1, b: [2, 3] }],
  ["integer keys", "a201020304", { 1: 2, 3: 4 }],
  [
    "keys that would clash",
    "a20102613104",
    [
      [1, 2],
      ["1", 4],
    ],
  ],
  ["a list as a key", "a1810102", [[[1], 2]]],
  ["64-bit integers", "821bffffffffffffffff3bffffffffffffffff", ["18446744073709551615", "-18446744073709551616"]],
  [
    "big integers",
    "83c249010000000000000000c349010000000000000000c24105",
    ["18446744073709551616", "-18446744073709551617", 5],
  ],
  [
    "NaN, infinities and undefined",
    "85f97e00fa7fc00000f97c00fbfff0000000000000f7",
    [null, null, "Infinity", "-Infinity", null],
  ],
  ["small floats", "83f90001f9c400fa47c35000", [2 ** -24, -4, 100_000]],
  ["a date", "d9d9f7c11a514b67b0", 1_363_896_240],
  ["a decimal fraction", "c48221196ab3", { tag: 4, value: [-2, 27_315] }],
  ["a list that contains itself", "d81c81d81d00", { tag: 28, value: [{ tag: 29, value: 0 }] }],
  ["a simple value", "f8ff", { simple: 255 }],
])("a payload with %s has a JSON form", (_name, text, value) => {
  expect(read(text)).toEqual(value);
});

test.each([
  ["endless tags", "c1".repeat(60_000)],
  ["text that is not UTF-8", "61ff"],
  ["a key without a value", "bf01ff"],
  ["a list that never ends", "9f01"],
  ["a length far beyond the input", "9b00000000ffffffff"],
  ["endless nesting", "81".repeat(60_000)],
  ["trailing bytes", "0101"],
  ["nothing", ""],
])("a payload with %s has no value", (_name, text) => {
  expect(read(text)).toBeUndefined();
});

test("half a surrogate pair is refused by its path", () => {
  expect(() => encodeValue({ a: ["\ud800"] })).toThrow("value.a[0] holds half a surrogate pair");
  expect(() => encodeValue({ a: { "\udc00": 1 } })).toThrow("a key of value.a holds half a surrogate pair");
});

test("a value too deep to be read back is refused", () => {
  const nested = (depth) => JSON.parse("[".repeat(depth) + "]".repeat(depth));
  expect(decodeValue(encodeValue(nested(32)))).toEqual(nested(32));
  expect(() => encodeValue(nested(33))).toThrow("nested more than 32 deep");
});
