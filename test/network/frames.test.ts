import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { seededBytes } from "../../hil/random.js";
import { decodeFrame } from "../../src/network/frame/decode.js";
import { describeFrame } from "../../src/network/frame/describe.js";
import { decodeEcho, encodeEcho } from "../../src/network/frame/echo.js";
import { encodeFrame } from "../../src/network/frame/encode.js";
import { recordBytes } from "../../src/network/frame/records.js";
import { DURATION_MS } from "../../src/network/frame/scales.js";

const hi = Uint8Array.of(0x48, 0x69);
const plain = {
  type: "message",
  sequence: 0x1234,
  rank: 2,
  reliable: true,
  enveloped: false,
  offset: null,
  last: true,
};
const message = (fields) => ({ ...plain, life: 0, lap: 0, data: hi, ...fields });
const hex = (bytes) => Buffer.from(bytes).toString("hex");

const VECTORS = {
  direct: [message({ via: 1, source: 2, to: 1 })],
  "last hop": [message({ via: 1, source: 3, to: 1 })],
  "ack, relayed": [
    { type: "ack", to: 3, counter: 9, earlier: 1, digest: 0x7f },
    message({ via: 1, source: 3, to: 7, life: 33 }),
  ],
  extended: [message({ via: 63, source: 2, to: 63, life: 33, rank: 0, reliable: false })],
  "lap, fragment, request": [
    message({ via: 1, source: 3, to: 1, life: 33, offset: 52, last: false, lap: 1 }),
    { type: "request", packets: 4 },
  ],
  "hello, routes": [
    {
      type: "hello",
      epoch: 0xbeef,
      lonely: false,
      timed: true,
      complete: true,
      interval: 20,
      reports: [{ id: 1, delivery: 6, confirmed: true, counter: 3, hold: 100 }],
    },
    {
      type: "routes",
      digest: 0x42,
      partial: false,
      entries: [
        { to: 1, before: 2, tries: 1, travel: 34, detour: null },
        { to: 9, before: 4, tries: 2, travel: 30, detour: [3, 4] },
      ],
    },
  ],
  rounds: [{ type: "rounds", leader: 1, members: 5, guard: 35, left: 3, phase: 0x4000 }],
  "grant, full, resend": [
    { type: "grant", to: 3, packets: 2 },
    { type: "full", inbox: true, queue: false },
    { type: "resend", to: 3, buckets: [{ index: 0, present: 0x12, digest: 0x99 }] },
  ],
};

test.each(Object.entries(VECTORS))("the documented vector for %s is what goes on the air", (name, records) => {
  const documented = readFileSync(new URL("../../docs/frames.md", import.meta.url), "utf8")
    .split("\n")
    .find((line) => line.split("|")[1]?.trim() === name && line.includes("`82"));
  const frame = { sender: 2, counter: 5, following: 0, records };
  const bytes = encodeFrame(frame);
  expect(hex(bytes)).toBe(documented?.split("`")[1].replaceAll(" ", ""));
  expect(decodeFrame(bytes)).toMatchObject(frame);
});

test("a frame costs 2 header bytes, a direct message 4 and a relayed one at most 6", () => {
  const overhead = (fields) =>
    encodeFrame({ sender: 2, counter: 0, following: 0, records: [message(fields)] }).length - 2;
  expect(overhead({ via: 1, source: 2, to: 1 })).toBe(2 + 4);
  expect(overhead({ via: 1, source: 3, to: 1 })).toBe(2 + 5);
  expect(overhead({ via: 1, source: 2, to: 7 })).toBe(2 + 6);
  expect(overhead({ via: 1, source: 3, to: 7 })).toBe(2 + 6);
});

const other = fc.integer({ min: 3, max: 62 });
const anyMessage = fc
  .record({
    via: other,
    source: fc.constantFrom(1, 2),
    to: fc.integer({ min: 3, max: 63 }),
    sequence: fc.nat(65_535),
    rank: fc.constantFrom(0, 1, 2, 2, 2, 2, 3),
    reliable: fc.constantFrom(true, true, false),
    enveloped: fc.constantFrom(false, false, true),
    offset: fc.option(
      fc.nat(65_535).map((half) => half * 2),
      { freq: 2 },
    ),
    lap: fc.constantFrom(0, 0, 1, 255),
    data: fc.uint8Array({ minLength: 1, maxLength: 200, size: "max" }),
  })
  .map(message);

test("any messages come back as they were sent, at their stated size, whatever the padding", () => {
  fc.assert(
    fc.property(fc.array(anyMessage, { minLength: 1, maxLength: 4 }), fc.nat(40), (records, padding) => {
      const bytes = encodeFrame({ sender: 2, counter: 15, following: 3, records });
      expect(bytes.length).toBe(records.reduce((sum, record) => sum + recordBytes(record, 2), 2));
      const decoded = decodeFrame(Buffer.concat([bytes, Buffer.alloc(padding)]));
      expect(decoded).toEqual({
        sender: 2,
        counter: 15,
        following: 3,
        records,
        bytes: bytes.length,
        tag: decodeFrame(bytes)?.tag,
      });
    }),
    { seed: 2, numRuns: 300 },
  );
});

test("damaged frames never throw, and whatever is accepted encodes back to the same bytes", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(fc.constantFrom(...Object.values(VECTORS)), damage, fc.nat(30), (records, edits, cut) => {
      const whole = encodeFrame({ sender: 2, counter: 5, following: 0, records });
      for (const [at, value] of edits) whole[at % whole.length] = value;
      const bytes = whole.subarray(0, whole.length - (cut < 5 ? cut : 0));
      const decoded = decodeFrame(bytes);
      expect(describeFrame(bytes) === null).toBe(decoded === null);
      if (decoded) expect(hex(encodeFrame(decoded))).toBe(hex(bytes.subarray(0, decoded.bytes)));
    }),
    { seed: 3, numRuns: 5000 },
  );
});

test("no text, and fewer than one random frame in 500, passes for a frame", () => {
  for (const text of ["Hello", "V21997", "Hello! This is a test transmission.", "\0\0"]) {
    expect(decodeFrame(Buffer.from(text))).toBeNull();
  }
  let accepted = 0;
  for (let trial = 0; trial < 20_000; trial++) {
    if (decodeFrame(seededBytes(1, "foreign", trial).subarray(0, 2 + (trial % 31)))) accepted++;
  }
  expect(accepted).toBeLessThan(40);
});

test("a lifetime is carried to within 12 %, and an hour exactly", () => {
  expect(DURATION_MS.value(DURATION_MS.code(3_600_000))).toBe(3_600_000);
  for (let ms = 2500; ms <= 30 * 86_400_000; ms *= 1.03) {
    expect(Math.abs(DURATION_MS.value(DURATION_MS.code(ms)) / ms - 1)).toBeLessThan(0.12);
  }
});

test("an echo has the size that was asked for", () => {
  for (const bytes of [6, 30, 256]) {
    const echo = { from: 62, to: 1, reply: true, serial: 255, bytes };
    expect(encodeEcho(echo)).toHaveLength(bytes);
    expect(decodeEcho(encodeEcho(echo))).toEqual(echo);
  }
});
