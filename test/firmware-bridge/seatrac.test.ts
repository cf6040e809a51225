import { expect, test } from "vitest";
import { writeCommand } from "../../firmware-bridge/seatrac/framing.js";
import { counting, readyPair } from "./support/pair.js";
import { hex, parsed, scripted, starting } from "./support/script.js";

function command(body: string) {
  const [cid, ...payload] = Buffer.from(body, "hex");
  return Buffer.from(writeCommand(cid, payload)).toString();
}

const output = (body: string) => command(body).replace("#", "$");
const fix = (to: string, flags: string) => `${to}02${flags}00${"00".repeat(8)}983A4A05`;
const RANGE = "DE0300003D4900000E00";
const angles = (channels: number) => `0${channels}${"2A05".repeat(channels)}AF04A1FED902`;
const INFO = output(`0282330000011B0301690E000000000000FF900301006901B7FAC5BFFF910301007A07750463A9`);

test("commands match the published vectors, in upper case with CR LF", () => {
  expect(["02", "15", "400204", "600200024869"].map(command)).toEqual([
    "#0281C1\r\n",
    "#15C1CF\r\n",
    "#4002040177\r\n",
    "#600200024869278E\r\n",
  ]);
});

test.each([
  ["80", ""],
  ["81", RANGE],
  ["82", angles(3)],
  ["87", `${RANGE}${angles(4)}0400F9FF0F00`],
])("data is found after the blocks that flags %s announce", async (flags, blocks) => {
  expect(await parsed("seatrac", output(`61${fix("00", flags)}${blocks}00024869FF`))).toMatchObject([
    { type: "frame", from: 2, bytes: "Hi" },
  ]);
});

test("an ack is a frame only if it carries data", async () => {
  const { station, say } = await scripted("seatrac");
  for (const rest of ["FF00", "0000", "FF024869"]) say(output(`61${fix("01", "81")}${RANGE}${rest}`));
  expect(station.events).toMatchObject([{ type: "frame" }]);
  expect(station.frames()).toEqual([hex("Hi")]);
});

test("the local flag is optional, 31 bytes are taken, and packets for others are not passed up", async () => {
  const { station, say } = await scripted("seatrac");
  for (const to of ["00", "07"]) say(output(`61${fix(to, "00")}001F${"AB".repeat(31)}`));
  expect(station.frames()).toEqual(["ab".repeat(31)]);
});

test("a frame shorter than its flags or length promise is skipped", async () => {
  expect(await parsed("seatrac", output(`61${fix("00", "87")}0000`), output(`61${fix("00", "80")}000348`))).toEqual([]);
});

test("status frames and half a line do not disturb a send", async () => {
  const { say, send, wait, verdicts } = await scripted("seatrac");
  send("Hi");
  say(`${output(`1000${"00".repeat(8)}`)}$61020100$60000080${output("600000")}`);
  wait(560);
  say(output("3A3B"));
  expect(verdicts()).toEqual(["sent"]);
});

test("a beacon that is still transmitting when the time is up is waited for", async () => {
  const pair = await readyPair({ modem: "seatrac", firmware: { overheadMs: 1500 } });
  const startMs = pair.clock.nowMs();
  const sent = await pair.transmit(pair.a, [counting(10)]);
  expect((sent.atMs - startMs - 2300) / 100).toBeCloseTo(0.45, 0);
});

test("the banner of a reboot sets the beacon up again, but endless text is no beacon", async () => {
  const { station, say, wait } = await scripted("seatrac");
  for (let line = 0; line < 100; line++) {
    say("Some start-up text, version 2\r\n");
    wait(500);
  }
  expect(station.of("restarting", "down")).toMatchObject([{ type: "restarting" }, { type: "down" }]);
});

test("busy refuses a packet, and a ping that gets neither answer nor error still ends", async () => {
  const { station, say, send, wait, verdicts, ranges } = await scripted("seatrac");
  send("Hi");
  say("$60300295DF\r\n");
  expect(verdicts()).toEqual(['the beacon answered "busy"']);
  station.modem.ping?.(2);
  say("$4000028015\r\n");
  wait(10_000);
  expect(ranges()).toEqual([null]);
});

test("range is half the round trip, whatever angles a beacon without USBL reports", async () => {
  const { station, say, ranges } = await scripted("seatrac");
  station.modem.ping?.(2);
  say(`$4000028015\r\n${output(`42${fix("01", "83")}${RANGE}${angles(4)}`)}`);
  expect(ranges()).toEqual([0.93745]);
});

test("lower-case hex is taken, and a wrong CRC is not", async () => {
  expect(await parsed("seatrac", "$43340266d5\n\r$43340266D6\r\n$000000\r\n")).toMatchObject([{ status: 0x34, to: 2 }]);
});

async function writesTo(record: Buffer, id: number) {
  const replies: Record<string, string> = { "02": INFO, 15: output(`15${record.toString("hex")}`), 16: output("1600") };
  const { station, wait } = await starting("seatrac", (line) => replies[line.slice(1, 3)], {}, id);
  wait(20_000);
  expect(station.events).toMatchObject([{ type: "ready", info: { model: "SeaTrac X150", firmware: "1.0.1914" } }]);
  return station.written().filter((line) => /^#(03|1[6-9])/.test(line));
}

test("the calibration is written back untouched, only the id changes, and nothing is saved", async () => {
  const record = Buffer.from(counting(110, 0));
  const wanted = Buffer.from(record).fill(3, 96, 97);
  expect(await writesTo(record, 18)).toEqual([command(`16${wanted.toString("hex")}`)]);
  expect(await writesTo(wanted, 3)).toEqual([]);
});

test("a settings record of an unknown length is never written", async () => {
  expect(await writesTo(Buffer.from(counting(112, 0)), 3)).toEqual([]);
});
