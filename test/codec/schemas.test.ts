import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Schemas } from "../../src/codec/index.js";
import { scratchDir } from "../support/cli.js";

const OPTIONS = "id: 9 max_bytes: 64 codec_version: 4";
const BYTE = "[(dccl.field) = { min: 0 max: 255 }]";

/** The options are on line 3, and the body starts on line 4. */
function load(body, options = OPTIONS) {
  const text = `syntax = "proto2";\nmessage M {\n  option (dccl.msg) = { ${options} };\n  ${body}\n}`;
  return new Schemas([{ file: "m.proto", text }]);
}

const hex = (schemas, value) => Buffer.from(schemas.encode("M", value)).toString("hex");
const again = (schemas, value) => schemas.decode(schemas.encode("M", value)).value;
const field = (declaration, options) => `${declaration} = 1 [(dccl.field) = { ${options} }];`;

test.each([
  [field("required double x", "min: 0 max: 1\n presicion: 2"), /line 5: M.x .*presicion; did you mean precision\?/],
  ["required double x = 1 [(dccl.feild).min = 0];", /line 4: M.x .*did you mean \(dccl.field\)\?/],
  ["required double x = 1 [min = 0];", /line 4: M.x has min; write \(dccl.field\).min/],
  [field("required double x", "min: 0"), /line 4: M.x has no max/],
  [field("required double x", 'min: "0" max: 1'), /line 4: M.x has a wrong min; give a number/],
  [field("required double x", "min: 2 max: 1"), /line 4: M.x has a min above its max/],
  [field("required double x", "min: 0 max: 1 precision: 1 resolution: 0.5"), /both precision and resolution/],
  [field("required double x", "min: 0 max: 1.2 resolution: 0.5"), /max that is no multiple of its resolution/],
  [field("required double x", "min: 0 max: 1e10 precision: 9"), /over 2\^53 steps/],
  [field("required uint32 x", "min: -1 max: 1"), /min that the type uint32 cannot hold/],
  ["optional string x = 1;", /line 4: M.x has no max_length/],
  ["repeated bool x = 1;", /line 4: M.x has no max_repeat/],
  [
    field("optional bool x", 'dynamic_conditions { omit_if: "true" }'),
    /line 4: M.x uses dynamic_conditions, which is not/,
  ],
  [
    field("required uint32 x", 'codec: "dccl.hash" min: 0 max: 255'),
    /line 4: M.x uses the codec dccl.hash, which is not/,
  ],
  [field("required int32 x", 'codec: "dccl.arithmetic"'), /the codec dccl.arithmetic, which is not supported/],
  [field("required float x", 'codec: "dccl.time"'), /dccl.time, which does not take the type float/],
  [field("required string x", "max_length: 3 in_head: true"), /line 4: M.x is in the head/],
  [
    `message N {\n${field("required bool x", "in_head: true")} }\nrequired N n = 1;`,
    /line 5: M.N.x .*DCCL would lose it/,
  ],
  ["optional M inner = 1;", /line 4: M.inner makes M contain itself/],
  ["optional Missing x = 1;", /line 4: M.x has the unknown type Missing/],
  ["map<string, bool> x = 1;", /line 4: M.x is a map/],
  [field("required string x", "max_length: 63"), /line 3: M can take 65 bytes; raise max_bytes/],
  ["required bool x = 1\n required bool y = 2;", /^m.proto line 5: /],
])("a mistake is named by file and line: %s", (body, words) => {
  expect(() => load(body)).toThrow(words);
  expect(() => load(body)).toThrow(/^m\.proto line \d+: [^\n]*$/);
});

test.each([
  ["id: 9 max_bytes: 8 codec_version: 2", /line 3: M has codec_version 2, which is not supported/],
  ["id: 9 max_bytes: 8 codec_version: 3", /line 4: M.x is in a oneof, which version 3 does not support/],
  ["id: 32768 max_bytes: 8 codec_version: 4", /line 3: M has the id 32768/],
  ["max_bytes: 8 codec_version: 4", /M has no id/],
  ["id: 9 max_byte: 8 codec_version: 4", /line 3: M has the unknown option max_byte; did you mean max_bytes\?/],
])("so is a mistake in the message's options: %s", (options, words) => {
  expect(() => load("oneof choice { bool x = 1; }", options)).toThrow(words);
});

test("two types cannot share an id, and a short name must be unique", () => {
  const file = (name, id) => ({
    file: `${name}.proto`,
    text: `package ${name}; message M { option (dccl.msg) = { id: ${id} max_bytes: 8 codec_version: 3 }; }`,
  });
  expect(() => new Schemas([file("a", 1), file("b", 1)])).toThrow("b.proto line 1: b.M has the id 1, as a.M does");
  expect(() => new Schemas([file("a", 1), file("b", 2)]).type("M")).toThrow("can be a.M or b.M");
});

test("a schema that doubles at each level is refused before it is expanded", () => {
  const levels = Array.from(
    { length: 30 },
    (_, n) => `message L${n} { required L${n + 1} a = 1; required L${n + 1} b = 2; }`,
  );
  expect(() => load(`${levels.join(" ")} message L30 {} required L0 x = 1;`)).toThrow("over 4096 fields");
});

test("imports are found above the importing file, and one that is not used may be missing", () => {
  const root = scratchDir();
  const directory = join(root, "acme/messages");
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, "part.proto"), `package acme; message Part { required uint32 n = 1 ${BYTE}; }`);
  writeFileSync(
    join(directory, "whole.proto"),
    `import "dccl/option_extensions.proto"; import "goby/absent.proto"; import "acme/messages/part.proto";
     message M { option (.dccl.msg) = { ${OPTIONS} }; required acme.Part part = 1 [(goby.field).description = "x"]; }`,
  );
  expect(hex(new Schemas([join(directory, "whole.proto")]), { part: { n: 7 } })).toBe("1207");
});

test("numbers are read in all the forms that protoc takes", () => {
  expect(hex(load(field("required int32 x", "min: - 1 max: +0XFE")), { x: 254 })).toBe("12ff");
});

test.each([
  [{ x: 256, list: [] }, "M.x is 256; give a whole number from 0 to 255"],
  [{ x: 1.5 }, "M.x is 1.5; give a whole number"],
  [{}, "M.x is missing"],
  [{ x: 1, lits: [] }, 'M has no field "lits"; did you mean list?'],
  [{ x: 1, list: [{ y: 0 }, { y: Number.NaN }] }, "M.list[1].y is NaN; give a number from 0 to 255"],
  [{ x: 1, a: true, b: true }, "M has a and b of the oneof choice; give one"],
])("a wrong value is refused by its path: %j", (value, words) => {
  const schemas = load(`message N { required double y = 1 ${BYTE}; } required uint32 x = 1 ${BYTE};
    repeated N list = 2 [(dccl.field).max_repeat = 2]; oneof choice { bool a = 3; bool b = 4; }`);
  expect(() => schemas.encode("M", value)).toThrow(words);
});

test("NaN in an optional field means unknown, and is sent as absent", () => {
  expect(again(load(`optional double x = 1 ${BYTE};`), { x: Number.NaN })).toEqual({});
});

test("an integer beyond 2^53 stays exact as text", () => {
  const schemas = load(field("required uint64 x", "min: 1.766e18 max: 1.767e18"));
  expect(again(schemas, { x: "1766309249123456789" })).toEqual({ x: "1766309249123456789" });
});

test("the stray top bit that the library sets in a wide optional int32 is ignored", () => {
  const schemas = load(field("optional int32 x", "min: -2147483648 max: 2147483647"));
  expect(hex(schemas, { x: 5 })).toBe("120600008000");
  expect(schemas.decode(Buffer.from("120600008001", "hex")).value).toEqual({ x: 5 });
});

test("the fingerprint follows what the bytes mean, and nothing else", () => {
  const print = (body) => load(body).type("M").fingerprint;
  const original = print(field("required double x", "min: 0 max: 100"));
  expect(print('// A comment.\nrequired double x = 7 [(dccl.field) = { max: 100 min: 0 description: "d" }];')).toBe(
    original,
  );
  const changed = [
    field("required double x", "min: 1 max: 101"),
    field("required double y", "min: 0 max: 100"),
    field("optional double x", "min: 0 max: 100"),
    field("required double x", 'min: 0 max: 100 units { base_dimensions: "L" }'),
  ];
  expect(new Set([original, ...changed.map(print)]).size).toBe(5);
});

test("the shipped types keep their fingerprints, which queued messages and session logs hold", () => {
  expect(new Schemas(["seahop/fleet.proto"]).types).toMatchObject([
    { name: "seahop.Position", fingerprint: "e100a5b0", maxBytes: 12 },
    { name: "seahop.Status", fingerprint: "5e3bbb02" },
  ]);
});
