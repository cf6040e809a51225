import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { BIN, scratchDir, seahop } from "../support/cli.js";

const path = (name) => join(import.meta.dirname, "vectors", name);
const SCHEMAS = ["--schema", path("v3.proto"), "--schema", path("v4.proto")];
const codec = (args, input) => spawnSync(process.execPath, [BIN, "codec", ...args], { input, encoding: "utf8" });
const lines = (text) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

test("the vectors pass through encode and decode as JSON lines", () => {
  const vectors = JSON.parse(readFileSync(path("vectors.json"), "utf8"));
  const input = vectors.map((vector) => JSON.stringify(vector)).join("\r\n");
  expect(lines(codec(["encode", ...SCHEMAS], input).stdout)).toEqual(vectors.map(({ hex }) => ({ hex })));
  const decoded = lines(codec(["decode", ...SCHEMAS], Buffer.from(`\ufeff${input}`, "utf16le")).stdout);
  expect(decoded).toEqual(vectors.map(({ message, decoded }) => ({ message, value: decoded })));
});

test("a bad line gets an error in its place and exit status 2, and the lines after it are still done", () => {
  const line = (heading) => `{"message":"Bare","value":{"heading":${heading}}}\n`;
  const { status, stdout, stderr } = codec(["encode", ...SCHEMAS], `${line(400)}\n{\n${line(0)}`);
  expect(status).toBe(2);
  expect(lines(stdout)).toEqual([
    { error: expect.stringContaining("open4.Bare.heading is 400") },
    { error: expect.stringContaining("not JSON") },
    { hex: "000000" },
  ]);
  expect(stderr).toMatch(/^seahop: line 1: .*\nseahop: line 3: .*\n$/);
});

test("a 64-bit integer keeps all its digits both ways", () => {
  const schema = join(scratchDir(), "t.proto");
  writeFileSync(
    schema,
    `message T { option (dccl.msg) = { id: 1 max_bytes: 9 codec_version: 4 };
     required uint64 t = 1 [(dccl.field) = { min: 1.766e18 max: 1.767e18 }]; }`,
  );
  const line = '{"message":"T","value":{"t":1766309249123456789}}\n';
  expect(codec(["decode", "--schema", schema], codec(["encode", "--schema", schema], line).stdout).stdout).toBe(line);
});

test("show gives each field's bits, and says which modems' frames hold the message", async () => {
  const [nav, text] = JSON.parse((await seahop("codec", ...SCHEMAS, "--json")).stdout).types;
  expect(nav.fields.map(({ maxBits }) => maxBits)).toEqual([28, 29, 16, 2, 2, 1]);
  expect(text.frames).toContainEqual(expect.objectContaining({ modem: "nm3", fits: "always" }));
  expect(text.frames).toContainEqual(expect.objectContaining({ modem: "seatrac", fits: "sometimes" }));
  const shown = await seahop("codec", "show", ...SCHEMAS, "--type", "Envelope", "--modem", "nm3");
  expect(shown.stdout).toMatch(/^header\.time +required uint64 +17 .*^nm3 +64 +yes/ms);
});
