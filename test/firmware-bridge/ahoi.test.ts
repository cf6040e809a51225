import { expect, test } from "vitest";
import { counting, readyPair } from "./support/pair.js";
import { hex, parsed, scripted } from "./support/script.js";

const raw = (digits: string) => Buffer.from(digits.replaceAll(" ", ""), "hex").toString("latin1");
const FOOTER = "DF E1 00 00 00 00";
const HI = raw(`1002 02 FF 00 00 05 02 4869 ${FOOTER} 1003`);

/** The serial ACK, or NACK, of the packet last written. */
const verdictOn = (written: string[], type = "FF") =>
  raw(`1002 01 FF ${type} 00 ${hex(written.at(-1)?.[6] ?? "")} 00 1003`);

test("an id, sequence number and length of 16 are escaped", async () => {
  const nodes = [16, 2].map((id) => ({ id, at: [id, 0, 0] as [number, number, number] }));
  const pair = await readyPair({ modem: "ahoi", nodes });
  for (let packet = 0; packet < 16; packet++) await pair.carry(pair.a, pair.b, [counting(16, 32)]);
  expect(pair.a.written().map((packet) => hex(packet).slice(0, 22))).toContain("10021010ff000010101010");
});

test("an escaped DLE before 03 is data, wherever the input is cut", async () => {
  const output = raw(`1002 02 FF 00 00 05 04 1010 03 1010 02 ${FOOTER} 1003`);
  for (let cut = 1; cut < output.length; cut++) {
    expect(await parsed("ahoi", output.slice(0, cut), output.slice(cut))).toMatchObject([
      { bytes: "\x10\x03\x10\x02" },
    ]);
  }
});

test("a start marker inside a broken packet starts afresh", async () => {
  expect(await parsed("ahoi", raw("1002 02 FF 00"), HI, raw("1002 02 FF 10"), HI)).toHaveLength(2);
});

test("an acoustic ack is neither a frame nor the serial ACK", async () => {
  const { station, say, send, wait, verdicts } = await scripted("ahoi");
  send("Hi");
  say(raw(`1002 02 01 7F 00 ${hex(station.written()[0][6])} 00 ${FOOTER} 1003`));
  wait(1000);
  expect(station.frames()).toEqual([]);
  expect(verdicts()).toEqual(["the modem did not reply"]);
});

test.each([
  ["FF", "sent"],
  ["FE", "the modem rejected the packet"],
])("type %s, after a reception that came first, means: %s", async (type, verdict) => {
  const { station, say, send, wait, verdicts } = await scripted("ahoi");
  send("Hi");
  say(HI + verdictOn(station.written(), type));
  wait(500);
  expect(verdicts()).toEqual([verdict]);
  expect(station.frames()).toEqual([hex("Hi")]);
});

test("the serial ACK of an earlier packet does not count", async () => {
  const { station, say, send, wait, verdicts } = await scripted("ahoi");
  send("Hi");
  const stale = verdictOn(station.written());
  wait(1000);
  send("Ho");
  say(stale);
  wait(10_000);
  expect(verdicts()).toEqual(["the modem did not reply", "the modem did not reply"]);
});

test("the footer is there or not, on empty packets too", async () => {
  const output = raw(`1002 02 01 00 02 05 00 ${FOOTER} 1003 1002 02 01 00 00 05 02 4869 1003`);
  expect(await parsed("ahoi", output)).toEqual([
    expect.objectContaining({ bytes: "", power: 0xdf, rssi: 0xe1 }),
    { type: "frame", bytes: "Hi", from: 2, to: 1, sequence: 5, packetType: 0, status: 0 },
  ]);
});

test.each(["00", "01", "03", "07", "09"])("a packet of two bytes with length %s is skipped", async (length) => {
  expect(await parsed("ahoi", raw(`1002 02 FF 00 00 05 ${length} 4869 ${FOOTER} 1003`))).toEqual([]);
});

test("the time in a ranging ack is one way, and packets for others are not passed up", async () => {
  const { station, say, ranges } = await scripted("ahoi");
  station.modem.ping?.(2);
  say(verdictOn(station.written()));
  say(raw(`1002 02 07 00 00 05 02 4869 ${FOOTER} 1003`));
  say(raw(`1002 02 01 7F 00 05 1010 000186A0 ${"00".repeat(12)} ${FOOTER} 1003`));
  expect(ranges()).toEqual([100]);
  expect(station.frames()).toEqual([]);
});
