import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seededBytes } from "../../hil/random.js";
import { decodeFrame } from "../../src/network/frame/decode.js";
import { describeFrame } from "../../src/network/frame/describe.js";
import { decodeEcho, encodeEcho } from "../../src/network/frame/echo.js";
import { encodeFrame } from "../../src/network/frame/encode.js";
import { recordBytes } from "../../src/network/frame/layout.js";
import { AGE_MS, LIFE_MS } from "../../src/network/frame/scales.js";
import { message, VECTORS } from "./frame-vectors.js";

const hex = (bytes) => Buffer.from(bytes).toString("hex");
const frameOf = (records) => ({ sender: 2, counter: 5, following: 0, records });

test.each(Object.entries(VECTORS))("the documented vector for %s is what goes on the air", (name, records) => {
  const documented = readFileSync(new URL("../../docs/frames.md", import.meta.url), "utf8")
    .split("\n")
    .find((line) => line.split("|")[1]?.trim() === name && line.includes("`c2"));
  const bytes = encodeFrame(frameOf(records));
  expect(hex(bytes)).toBe(documented?.split("`")[1].replaceAll(" ", ""));
  expect(decodeFrame(bytes)).toMatchObject(frameOf(records));
  expect(bytes.length).toBe(records.reduce((sum, record) => sum + recordBytes(record, 2), 2));
});

test.each([
  ["8253704212344869", [{ id: "2-1-4660", via: 1, hex: "4869" }]],
  ["82536010c212344869", [{ id: "3-1-4660", via: 1 }]],
  [
    "825283917fc10c784212344869",
    [
      { type: "ack", to: 3, counter: 9, digest: 0x7f },
      { id: "3-7-4660", ttlS: 3600 },
    ],
  ],
  ["825121fc2fe10212344869", [{ id: "2-all-4660", priority: "urgent", reliable: false }]],
  [
    "8253040154043061021234001a486913",
    [
      { lap: 1, offset: 52, last: false },
      { type: "request", packets: 4 },
    ],
  ],
  [
    "825201beef695481074c6402420204106226109e0304",
    [{ epoch: 0xbeef, reports: [{ id: 1, delivery: 0.84 }] }, { entries: [{ to: 1 }, { to: 9, detour: [3, 4] }] }],
  ],
  ["8253070458c34000", [{ type: "rounds", leader: 1, members: 5, left: 3 }]],
  [
    "8252060d160303801299",
    [
      { type: "grant", to: 3, packets: 2 },
      { type: "full", inbox: true },
      { type: "resend", to: 3 },
    ],
  ],
])("the frame %s of version 1 is described, and is no frame for a node", (text, records) => {
  const bytes = Buffer.from(text, "hex");
  expect(describeFrame(bytes)).toMatchObject({ version: 1, sender: 2, counter: 5, records });
  expect(decodeFrame(bytes)).toBeNull();
});

test("a record of a later release is skipped, and so are bytes that it added to a known one", () => {
  const [direct] = VECTORS.direct;
  const later = Buffer.from(`c2054f03ffffff470214ff${hex(encodeFrame(frameOf([direct])).subarray(2))}`, "hex");
  expect(decodeFrame(later)?.records).toMatchObject([
    { type: "unknown", kind: 15 },
    { type: "wait", units: 20 },
    direct,
  ]);
});

const anyMessage = fc
  .record({
    via: fc.oneof(fc.constant(0), fc.integer({ min: 3, max: 62 })),
    source: fc.constantFrom(1, 2),
    to: fc.integer({ min: 3, max: 63 }),
    sequence: fc.nat(65_535),
    age: fc.nat(1023),
    ageIsLowerBound: fc.constantFrom(false, false, true),
    countOffTime: fc.constantFrom(false, false, true),
    rank: fc.constantFrom(0, 1, 2, 2, 2, 2, 3),
    reliable: fc.constantFrom(true, true, false),
    enveloped: fc.constantFrom(false, false, true),
    offset: fc.option(fc.nat(65_000), { freq: 2 }),
    lap: fc.constantFrom(0, 0, 1, 255),
    data: fc.uint8Array({ minLength: 1, maxLength: 200, size: "max" }),
  })
  .map(message);

test("any messages come back as they were sent, at their stated size, whatever the padding", () => {
  fc.assert(
    fc.property(fc.array(anyMessage, { minLength: 1, maxLength: 4 }), fc.nat(40), (records, padding) => {
      const frame = { sender: 2, counter: 255, following: 3, records };
      const bytes = encodeFrame(frame);
      expect(bytes.length).toBe(records.reduce((sum, record) => sum + recordBytes(record, 2), 3));
      const decoded = decodeFrame(Buffer.concat([bytes, Buffer.alloc(padding)]));
      expect(decoded).toEqual({ ...frame, bytes: bytes.length, tag: decodeFrame(bytes)?.tag });
    }),
    { seed: 2, numRuns: 300 },
  );
});

test("damaged frames never throw, and whatever is accepted means the same when it is encoded again", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(fc.constantFrom(...Object.values(VECTORS)), damage, fc.nat(30), (records, edits, cut) => {
      const whole = encodeFrame(frameOf(records));
      for (const [at, value] of edits) whole[at % whole.length] = value;
      const bytes = whole.subarray(0, whole.length - (cut < 5 ? cut : 0));
      const decoded = decodeFrame(bytes);
      expect(describeFrame(bytes)?.version === 2).toBe(decoded !== null);
      if (decoded) expect(decodeFrame(encodeFrame(decoded))?.records).toEqual(decoded.records);
    }),
    { seed: 3, numRuns: 5000 },
  );
});

test("no text, and fewer than one random frame in 300, passes for a frame that could make a neighbour", () => {
  for (const text of ["Hello", "V21997", "Hello! This is a test transmission.", "\0\0"]) {
    expect(describeFrame(Buffer.from(text))).toBeNull();
  }
  let accepted = 0;
  for (let trial = 0; trial < 20_000; trial++) {
    const frame = decodeFrame(seededBytes(1, "foreign", trial).subarray(0, 2 + (trial % 31)));
    if (frame && frame.records[0].type !== "bulk") accepted++;
  }
  expect(accepted).toBeLessThan(20_000 / 300);
});

test("round lifetimes are carried exactly, and any other to within a third", () => {
  for (const s of [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 86_400, 30 * 86_400]) {
    expect(LIFE_MS.value(LIFE_MS.floor(s * 1000))).toBe(s * 1000);
  }
  for (let ms = 7000; ms <= 30 * 86_400_000; ms *= 1.03)
    expect(LIFE_MS.value(LIFE_MS.floor(ms)) / ms).toBeGreaterThan(2 / 3);
});

test("an age is carried to within half a second or 2.1 %, up to a year", () => {
  for (let ms = 100; ms <= 365 * 86_400_000; ms *= 1.013) {
    expect(AGE_MS.value(AGE_MS.ceiling(ms)) - AGE_MS.value(AGE_MS.floor(ms))).toBeLessThanOrEqual(
      Math.max(500, 0.0211 * ms),
    );
  }
});

test("an echo has the size that was asked for", () => {
  for (const bytes of [6, 30, 256]) {
    const echo = { from: 62, to: 1, reply: true, serial: 255, bytes };
    expect(encodeEcho(echo)).toHaveLength(bytes);
    expect(decodeEcho(encodeEcho(echo))).toEqual(echo);
  }
});
