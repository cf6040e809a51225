import { expect, test } from "vitest";
import { hex, parsed, scripted, starting } from "./support/script.js";

test("a payload is taken by its length, whatever line ends and prefixes it holds", async () => {
  expect(await parsed("nm3", "#B00713a\r\n#TO\r\nE\r\n$\0\r\n")).toEqual([
    { type: "frame", from: 7, bytes: "a\r\n#TO\r\nE\r\n$\0" },
  ]);
});

test("a payload that is not UTF-8 stays as it is", async () => {
  const { station, say } = await scripted("nm3");
  say("#U04\xff\xc3\x28\x80\r\n");
  expect(station.frames()).toEqual(["ffc32880"]);
  expect(station.of("frame")[0].from).toBeNull();
});

test("suffixes come in any order and subset, and are no part of the payload", async () => {
  expect(await parsed("nm3", "#U03Q56T00000004127977D-012Q07\r\n#B00102T1T4294967295\r\n")).toEqual([
    { type: "frame", from: null, bytes: "Q56", quality: 7, doppler: -12, timestampTicks: 4_127_977 },
    { type: "frame", from: 1, bytes: "T1", timestampTicks: 4_294_967_295 },
  ]);
});

test("the acceptance of a ping and its result may come in one read", async () => {
  const { station, say, ranges } = await scripted("nm3");
  station.modem.ping?.(2);
  say("$P002\r\n#R002T00064\r\n");
  expect(ranges()).toEqual([2]);
});

test("a reception may come between a ping and its result", async () => {
  const { station, say, ranges } = await scripted("nm3");
  station.modem.ping?.(2);
  say("$P002\r\n#B00311#R002T00001\r\n#R002T32000\r\n");
  expect(station.frames()).toEqual([hex("#R002T00001")]);
  expect(ranges()).toEqual([1000]);
});

test("replies that share a prefix are told apart", async () => {
  expect(await parsed("nm3", "#A007\r\n#A007V21996\r\n$C2\r\n$C-\r\n$CM002\r\n")).toEqual([
    { type: "address", address: 7 },
    { type: "status", address: 7, supplyVolts: 5.034 },
    { type: "corrections", corrected: 2 },
    { type: "corrections", corrected: null },
    { type: "accepted", command: "CM", to: 2 },
  ]);
});

test("the error reply, which has no prefix, refuses the packet at once", async () => {
  const { say, send, verdicts } = await scripted("nm3");
  send("hi");
  say("E\r\n");
  expect(verdicts()).toEqual(["the modem answered E"]);
});

test("the answer to another host's $V is passed up like any broadcast, and is not taken for a status", async () => {
  const { station, say } = await scripted("nm3");
  say("#B10006V21997\r\n");
  expect(station.events).toMatchObject([{ type: "frame", from: 100 }]);
});

test("a frame of one byte is padded, and a command goes in one write without a terminator", async () => {
  const { station, send } = await scripted("nm3");
  send("x");
  expect(station.written()).toEqual(["$B02x\0"]);
});

test("junk bytes ahead of a reply are counted and skipped", async () => {
  const { station, say, send, wait, verdicts } = await scripted("nm3");
  send("hi");
  say("\0\xff$B02\r\n");
  wait(1000);
  expect(verdicts()).toEqual(["sent"]);
  expect(station.of("noise")).toMatchObject([{ bytes: 2 }]);
});

test("what the designer's simulators print is understood", async () => {
  expect(await parsed("nm3", "#T0\r\n#TO\r\n#A001V0000\r\n#B0020", "1x\r\n")).toMatchObject([
    { type: "timeout" },
    { type: "timeout" },
    { type: "status", supplyVolts: 0 },
    { type: "frame", bytes: "x" },
  ]);
});

test("binary samples are passed over whole", async () => {
  expect(await parsed("nm3", "#S00004\r\nE\r\n#TO\r\n")).toEqual([{ type: "samples", kind: "spectrum", count: 4 }]);
});

test("a packet is not reported sent until its sound has ended", async () => {
  const { say, send, wait, verdicts } = await scripted("nm3");
  send("x".repeat(64));
  say("$B64\r\n");
  wait(1105);
  expect(verdicts()).toEqual([]);
  wait(10);
  expect(verdicts()).toEqual(["sent"]);
});

test("after a late acceptance, the next packet waits for the sound to end", async () => {
  const { station, say, send, wait, verdicts } = await scripted("nm3");
  send("x".repeat(64));
  wait(500);
  expect(verdicts()).toEqual(["the modem did not reply"]);
  say("$B64\r\n");
  send("hi");
  wait(1100);
  expect(station.writes).toHaveLength(1);
  wait(20);
  expect(station.written()[1]).toBe("$B02hi");
});

test("a false length holds back later messages only until the line falls quiet", async () => {
  const { station, say, wait } = await scripted("nm3");
  say("#B00264cut#B00302ok\r\n");
  wait(3000);
  expect(station.frames()).toEqual([hex("ok")]);
});

test.each([
  ["001", ["$?"]],
  ["200", ["$?", "$A001"]],
])("on the oldest firmware with address %s, set-up writes only %j", async (address, commands) => {
  const replies: Record<string, string> = { "$?": `#A${address}V21996\r\n`, $A001: "#A001\r\n" };
  const { station, wait } = await starting("nm3", (command) => replies[command] ?? "E\r\n");
  wait(1000);
  expect(station.written()).toEqual(commands);
  expect(station.events).toMatchObject([{ type: "ready", info: { address: 1, supplyVolts: 5.034 } }]);
});
