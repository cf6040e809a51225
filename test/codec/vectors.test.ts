import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Schemas } from "../../src/codec/index.js";

// Every `hex` and `decoded` in these files came from the DCCL library, at its commit d0358a1cb5.
const path = (name) => join(import.meta.dirname, "vectors", name);
const [vectors, edges] = ["vectors.json", "edges.json"].map((name) => JSON.parse(readFileSync(path(name), "utf8")));
const schemas = new Schemas([path("v3.proto"), path("v4.proto")]);
const encode = ({ message, value }) => Buffer.from(schemas.encode(message, value)).toString("hex");
const decode = ({ message, now }, hex) => schemas.decode(Buffer.from(hex, "hex"), { message, now }).value;

function narrowed(value, fields) {
  const narrow = (item, field) => {
    if (Array.isArray(item)) return item.map((inner) => narrow(inner, field));
    if (field.fields) return narrowed(item, field.fields);
    return field.type === "float" ? Math.fround(item) : item;
  };
  const fieldOf = (name) => fields.find((field) => field.name === name);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, narrow(item, fieldOf(name))]));
}

test("every vector decodes as the library decodes it", () => {
  expect(vectors.length).toBeGreaterThan(100);
  for (const vector of [...vectors, ...edges]) {
    const { fields } = schemas.type(vector.message);
    expect(narrowed(decode(vector, vector.hex), fields), vector.hex).toEqual(narrowed(vector.decoded, fields));
  }
});

test("every value that the library's strict mode takes gives the library's bytes", () => {
  for (const vector of [...vectors, ...edges.filter((edge) => !edge.strictRefuses)]) {
    expect(encode(vector), JSON.stringify(vector.value)).toBe(vector.hex);
  }
});

const isBound = ({ note }) => /^float at|the bound itself/.test(note);

test.each(edges.filter((edge) => edge.strictRefuses && !isBound(edge)))("refused by field: $note", (edge) => {
  expect(() => encode(edge)).toThrow(new RegExp(`^${edge.message}\\.\\w+ (is|has) .*; give `));
});

test.each(edges.filter(isBound))("a bound that the library loses is sent: $note", (edge) => {
  const decoded = decode(edge, encode(edge));
  for (const [name, value] of Object.entries(edge.value)) expect(decoded[name]).toBeCloseTo(value, 9);
});
