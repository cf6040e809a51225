import { expect, test } from "vitest";
import { capture, desk, noCaptures } from "./desk.js";

const raw = (hex: string) => Buffer.from(hex.replaceAll(" ", ""), "hex").toString("latin1");
const framed = (hex: string) => `\x10\x02${raw(hex).replaceAll("\x10", "\x10\x10")}\x10\x03`;
const FOOTER = "5C 5E 00 00 00 00";
const ahoi = (settings = {}) => desk({ modem: "ahoi", settings });

test("data is accepted at once, and everyone in range reports it with a footer and the true source", () => {
  const { a, b, c, clock, counts } = ahoi();
  expect(a.ask(raw("1002 00 02 00 00 05 02 4869 1003"), 10)).toBe(framed("01 FF FF 00 05 00"));
  clock.advanceBy(5000);
  expect([a.take(), b.take(), c.take()]).toEqual(["", ...Array(2).fill(framed(`01 02 00 00 05 02 4869 ${FOOTER}`))]);
  expect(counts.airtimeMs).toBeCloseTo(50 + 11 * 30.72);
});

test("a 20-byte packet is acknowledged 1.24 s after it was written, travel apart", () => {
  const { a, clock } = desk({ modem: "ahoi", spacingM: 0 });
  a.ask(framed(`01 02 00 01 05 14 ${"00".repeat(20)}`), 1230);
  clock.advanceBy(20);
  expect(a.take()).toBe(framed(`02 01 7F 00 05 00 ${FOOTER}`));
});

test("a ranging ack has an escaped length and the one-way time in microseconds", () => {
  const answer = ahoi().a.ask(framed("01 02 00 02 05 00"), 5000);
  expect(answer).toContain(raw(`1002 02 01 7F 00 05 1010 00030D40 ${"00".repeat(12)} ${FOOTER} 1003`));
});

test("a broadcast gets no plain ack, but a ranging ack from each modem after its own delay", () => {
  const { a, c } = ahoi();
  expect(a.ask(framed("01 FF 00 01 05 00"), 5000)).toBe(framed("01 FF FF 00 05 00"));
  c.ask(framed("00 FF A8 00 00 04 000007D0"));
  const answers = a.ask(framed("01 FF 00 02 06 00"), 9000);
  expect(answers).toContain(raw("02 01 7F"));
  expect(answers).toContain(raw("03 01 7F"));
});

test("sniff mode sends no ack, and another spread is not decoded", () => {
  const { a, b, c, counts } = ahoi();
  b.ask(framed("00 FF A1 00 00 01 01"));
  c.ask(framed("00 FF 95 00 00 01 01"));
  a.ask(framed("01 02 00 01 05 00"), 5000);
  expect([counts.packets, c.take()]).toEqual([1, ""]);
});

test("the id outlives a reset and other settings do not", () => {
  const { a } = ahoi();
  expect(a.ask(raw("1002 00 FF 84 00 00 01 1010 1003"))).toBe(framed("10 FF 84 00 00 01 10"));
  a.ask(framed("00 FF 9A 00 00 01 03"));
  a.ask(framed("00 FF 87 00 00 00"), 1000);
  expect(a.ask(framed("00 FF 9A 00 07 00"))).toBe(framed("10 FF 9A 00 07 01 00"));
});

test("each command of the makers' library and DESERT gets one frame, of either type", () => {
  const { a } = ahoi({ responseType: "ack" });
  for (const type of "80 83 84 85 89 94 95 97 98 99 9A 9C 9E A1 A8 B8 B9 C0 C1 C2 C3 C4 C5".split(" ")) {
    expect(a.ask(framed(`00 FF ${type} 00 00 00`)).slice(0, 5), type).toBe(raw("1002 01 FF FF"));
  }
  expect(a.ask(framed("00 FF C0 00 00 00")).charCodeAt(7)).toBe(22);
});

test("a wrong length, both ack flags, an oversize payload, a full queue and a busy modem are refused", () => {
  const { a, counts } = ahoi({ queueDepth: 1 });
  const nack = framed("01 FF FE 00 05 00");
  for (const bad of ["01 02 00 00 05 02 48", "01 02 00 03 05 00", `01 02 00 00 05 80 ${"00".repeat(128)}`]) {
    expect(a.ask(framed(bad))).toBe(nack);
  }
  a.ask(framed("01 02 00 00 05 00"), 10);
  expect(a.ask(framed("01 02 00 00 05 00"), 1000)).toBe(nack);
  a.modem.inject({ kind: "busy" });
  expect([a.ask(framed("01 02 00 00 05 00")), counts.packets]).toEqual([nack, 1]);
});

test("a cut frame takes the next one with it, and sleep lasts until a power cycle", () => {
  const { a, clock } = ahoi();
  const version = framed("00 FF 80 00 00 00");
  expect(a.ask(`${raw("1002 00 FF")}${version}`)).toBe("");
  a.ask(framed("00 FF 88 00 00 00"), 60_000);
  expect(a.ask(version)).toBe("");
  a.modem.inject({ kind: "reboot" });
  clock.advanceBy(1000);
  expect(a.ask(version)).toContain("ahoi");
});

test.skipIf(noCaptures)("a reception is byte for byte the first of a real log", () => {
  const logged = /^\S+ ([^(]+)/.exec(capture("ahoi/rx-broadcast-with-losses.txt"))?.[1] ?? "";
  const { a, b } = desk({ modem: "ahoi", nodes: [0x3e, 2].map((id) => ({ id, at: [0, 0, 0] })) });
  a.ask(framed("00 FF 00 00 00 05 73616C7574"), 2000);
  expect(b.take()).toBe(framed(logged));
});
