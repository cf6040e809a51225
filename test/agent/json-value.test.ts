import fc from "fast-check";
import { expect, test } from "vitest";
import { parseValue } from "../../src/agent/json-value.js";

test.each([
  "1766309249123456789",
  "-9007199254740993",
  "18446744073709551616",
  "1766309249.123456789",
  "1.766309249123456789e18",
  "9007199254740993.0",
  "1e400",
  "1e-400",
])("%s would lose digits, so it is refused by its path", (number) => {
  const text = `{"note": "1766309249123456789 \\" 1e400", "a": [0, {"t": ${number}}]}`;
  expect(() => parseValue(text, false)).toThrow(`value.a[1].t is ${number}, which a 64-bit float cannot hold`);
});

test("a float is taken however a program prints it", () => {
  const property = fc.property(fc.double({ min: -1e15, max: 1e15, noNaN: true }), (number) => {
    for (const text of [String(number), number.toPrecision(17), number.toExponential(30), number.toFixed(9)]) {
      expect(parseValue(text, false)).toBe(Number(text));
    }
  });
  fc.assert(property, { seed: 1 });
  expect(parseValue("[9007199254740992, 1000000000000000000000, -0.0e5]", false)).toEqual([2 ** 53, 1e21, -0]);
});

test("for a schema's type a long integer becomes text, and a long fraction is rounded", () => {
  const value = parseValue('{"t": 1766309249123456800, "x": 0.1234567890123456789, "y": 1e400}', true);
  expect(value).toEqual({ t: "1766309249123456800", x: 0.12345678901234568, y: "1e400" });
});

test("for a schema's type, NaN and infinities are read as Python writes them", () => {
  expect(parseValue('[NaN, -Infinity, "NaN"]', true)).toEqual([null, "-Infinity", "NaN"]);
  expect(() => parseValue("[NaN]", false)).toThrow("value is not JSON");
});
