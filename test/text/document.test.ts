import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { z } from "zod";
import { InputError } from "../../firmware-bridge/errors.js";
import { SourceDocument } from "../../src/text/document.js";
import { scratchDir } from "../support/cli.js";

const id = z.int().min(1).max(62);
const schema = z.strictObject({
  rangeM: z.number().positive(),
  order: z.enum(["auto", "fifo"]).default("auto"),
  nodes: z.array(z.strictObject({ id, to: z.union([id, z.array(id), z.literal("all")]).optional() })).default([]),
});
const parse = (text) => new SourceDocument(text, "f").check(schema);

test("YAML, JSON and a file saved on Windows give the same data", () => {
  const expected = { rangeM: 5, order: "auto", nodes: [{ id: 1 }] };
  const path = join(scratchDir(), "a.yaml");
  writeFileSync(path, Buffer.from("\ufeffrangeM: 5\r\nnodes:\r\n  - id: 1\r\n", "utf16le"));
  expect(SourceDocument.read(path).check(schema)).toEqual(expected);
  expect(parse('{\n\t"rangeM": 5,\n\t"nodes": [\n\t\t{"id":1}\n\t]\n}')).toEqual(expected);
});

test.each([
  ["order: fifo\nragneM: 5", "f line 2: ragneM is not a known key; did you mean rangeM?"],
  ["range_metres: 5", "f line 1: range_metres is not a known key; did you mean rangeM?"],
  ["rangeM: 5\nnodes:\n - id: 1\n   depth: 3", "f line 4: nodes[0].depth is not a known key; the keys here are id, to"],
  ["", "f: rangeM is missing; give a number"],
  ["rangeM: 5\nnodes:\n - id: 1\n - to: 2", "f line 4: nodes[1].id is missing; give a number"],
  ["rangeM: 0", "f line 1: rangeM is 0; it must be above 0"],
  ["rangeM: 1,5", 'f line 1: rangeM is "1,5"; it must be a number, without quotes'],
  ["rangeM: 5\norder: FIFO", 'f line 2: order is "FIFO"; it must be auto or fifo (did you mean fifo?)'],
  ["rangeM: 5\nnodes:\n - id: 1\n   to: [2,\n     99]", "f line 5: nodes[0].to[1] is 99; it must be at most 62"],
  ["rangeM: 5\nnodes: [{id: 1, to: x}]", 'f line 2: nodes[0].to is "x"; it must be a number, a list or all'],
  ["rangeM: 5\nrangeM: 6", "f line 2: rangeM is given twice"],
  ["nodes:\n\t- id: 1", "f line 2: a tab is used to indent"],
  ["```yaml\nrangeM: 5\n```", "f line 1: this is a Markdown fence"],
  ["rangeM:\u00a05\norder: fifo", "f line 1: this line holds a no-break space"],
  ['// note\n{"rangeM": 5}', "f line 1: // and /* do not start a comment"],
  ["- 1", "f: the file is a list; it must be a set of keys and values"],
])("the mistake in %j is named by key and line", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test("a legacy code page is borne in comments and refused in values", () => {
  const path = join(scratchDir(), "a.yaml");
  writeFileSync(path, Buffer.from("rangeM: 5 # portée", "latin1"));
  expect(SourceDocument.read(path).check(schema).rangeM).toBe(5);
  writeFileSync(path, Buffer.from("rangeM: 5\norder: é", "latin1"));
  expect(() => SourceDocument.read(path).check(schema)).toThrow("line 2: this is not UTF-8");
});

test("endless nesting and alias expansion are refused as bad input", () => {
  const levels = Array.from({ length: 30 }, (_, n) => `k${n + 1}: &k${n + 1} [*k${n}, *k${n}, *k${n}]`);
  expect(() => parse("[".repeat(50_000))).toThrow(InputError);
  expect(() => parse(`k0: &k0 [1]\n${levels.join("\n")}`)).toThrow(InputError);
});

test.each([
  ["[".repeat(2_000_000) + "]".repeat(2_000_000), "f line 1: the nesting is more than 100 deep"],
  ["- ".repeat(200_000), "f line 1: the nesting is more than 100 deep"],
  ["{a: ".repeat(1_000_000), "f line 1: the nesting is more than 100 deep"],
  [`[${"1,".repeat(2_000_000)}]`, "f: there are more than 1200000 keys and items"],
  ["]".repeat(400_000), "f line 1: Unexpected flow-seq-end token"],
  ["---\n".repeat(100_000), "f line 2: a second document"],
])("a file that would exhaust the memory is refused (%#)", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});
