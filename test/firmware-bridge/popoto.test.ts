import { expect, test } from "vitest";
import { counting, readyPair } from "./support/pair.js";
import { hex, parsed, scripted, starting } from "./support/script.js";

const TCP = { transport: "tcp" } as const;
const header = (type: number, to: number, length: number) =>
  `HeaderPacket {"Header":[${type},2,${to},9,${length},32,0]}\r`;
const HI = 'DataPacket {"Data":[72,105]}\r';

test("a packet is sent in the maker's form, to the broadcast address", async () => {
  const { station, say, send, verdicts } = await scripted("popoto", TCP);
  send("Hi");
  say('{"RemoteID":255}\r');
  expect(station.written()).toEqual([
    '{"Command":"GetValue","Arguments":"RemoteID 0"}\n',
    '{"Command":"TransmitJSON","Arguments":{"Payload":{"Data":[72,105]}}}\n',
  ]);
  say('MSMStatus {"Alert":"CRCCheck"}\r');
  expect(verdicts()).toEqual([]);
  say('MSMStatus {"Alert":"TxComplete"}\r\n');
  expect(verdicts()).toEqual(["sent"]);
});

test("data takes its sender from its own header, and must have that header's length", async () => {
  const { station, say } = await scripted("popoto", TCP);
  say(header(0, 255, 2) + HI + HI + header(129, 1, 0) + HI);
  say(`${header(0, 255, 3) + HI + header(0, 7, 2) + HI + header(0, 255, 2)}{"Alert":"CRCError"}\r`);
  expect(station.of("frame").map(({ from }) => from)).toEqual([2, null, null]);
  expect(station.frames()).toEqual(Array(3).fill(hex("Hi")));
  expect(station.of("damaged")).toHaveLength(2);
});

test("only a top-level Data is a reception, even in an echo that has lost its start", async () => {
  const echoes = '{"Payload":{"Data":[1]}}\r\nyload":{"Data":[2]}}\r\n';
  expect(await parsed("popoto", echoes)).toEqual([{ type: "command", name: "TransmitJSON" }]);
});

test("a range is half the round trip, and keys are trimmed", async () => {
  const output = '{"Range":500.002441,"Roundtrip Delay":666.669922}\r{"Info ":"Popoto Modem Version 2.7.0 847"}\r';
  expect(await parsed("popoto", output)).toMatchObject([{ travelMs: 333.334961 }, { type: "info" }]);
});

test.each([
  [2600, /is 2600 ms and not 1500; set overheadMs: 2600/],
  [700, /set overheadMs: 700/],
  [1600, /^$/],
])("a true overhead of %i ms is measured from the ends of packets", async (overheadMs, complaint) => {
  const pair = await readyPair({ modem: "popoto", ...TCP, firmware: { overheadMs } });
  for (const length of [10, 100, 40]) await pair.carry(pair.a, pair.b, [counting(length)]);
  expect(pair.a.complaints()).toMatch(complaint);
});

test("a packet that waits for a reception is not taken for a long one", async () => {
  const pair = await readyPair({ modem: "popoto", ...TCP });
  for (let round = 0; round < 3; round++) await pair.carry(pair.a, pair.b, [counting(10)]);
  pair.b.modem.transmit([counting(128)]);
  await pair.wait(500);
  await pair.carry(pair.a, pair.b, [counting(10)]);
  expect(pair.a.complaints()).toBe("");
});

test("the shell on the serial port is named, with the cure", async () => {
  const { station, wait } = await starting("popoto", (text) => `${text}*** Unknown syntax: ${text}Popoto->`);
  wait(1000);
  expect(station.complaints()).toMatch(/shell.*tcp:\/\/HOST:17000/);
});
