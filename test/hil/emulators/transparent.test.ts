import { expect, test } from "vitest";
import { desk } from "./desk.js";

test("every byte value crosses, after the overhead and its bits' time", () => {
  const { a, b, counts } = desk({ modem: "transparent" });
  const all = String.fromCharCode(...Array(256).keys());
  expect(a.ask(all, 5000)).toBe("");
  expect(b.take()).toBe(all);
  expect(counts.airtimeMs).toBeCloseTo(200 + (256 * 8000) / 1200);
});

test("writes without a gap make one packet, and those during a transmission the next", () => {
  const { a, b, counts } = desk({ modem: "transparent", settings: { bitsPerSecond: 80, overheadMs: 0 } });
  a.ask("ab", 5);
  a.ask("cd", 100);
  a.ask("ef", 5000);
  expect(b.take()).toBe("abcdef");
  expect(counts).toMatchObject({ packets: 2, airtimeMs: 600 });
});

test("a busy pipe holds its bytes, and a flood is cut to its buffer", () => {
  const { a, b, clock } = desk({ modem: "transparent" });
  a.modem.inject({ kind: "busy", durationMs: 20_000 });
  a.ask("x".repeat(5000), 19_000);
  expect(b.take()).toBe("");
  clock.advanceBy(60_000);
  expect(b.take()).toHaveLength(2048);
});
