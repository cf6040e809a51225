import { expect, test } from "vitest";
import { formatFrame } from "../../../hil/emulators/seatrac/wire.js";
import { capture, desk, noCaptures } from "./desk.js";

const command = (hex: string) => `#${Buffer.from(formatFrame([...Buffer.from(hex, "hex")]).subarray(1))}`;
const frames = (text: string) => [...text.matchAll(/\$(\w+)\w{4}\r\n/g)].map((match) => Buffer.from(match[1], "hex"));
const seatrac = (settings = {}) => desk({ modem: "seatrac", settings });

function change(beacon: ReturnType<typeof desk>["a"], offset: number, ...bytes: number[]) {
  beacon.take();
  const record = frames(beacon.ask("#15C1CF\r\n"))[0].subarray(1);
  record.set(bytes, offset);
  return frames(beacon.ask(command(`16${record.toString("hex")}`)))[0][1];
}

test("a one-way packet is accepted, takes 80 ms a byte and is marked local only at its destination", () => {
  const { a, b, c, counts } = seatrac({ overheadMs: 300 });
  expect(a.ask("#600200024869278E\r\n", 5000)).toBe("$60000281DF\r\n");
  expect(b.take()).toMatch(/^\$61020180000{16}983AD80400024869FF\w{4}\r\n$/);
  expect(c.take()).toMatch(/486900\w{4}\r\n$/);
  expect(counts.airtimeMs).toBe(460);
});

test("a request is acked with a range and the queued data, once", () => {
  const { a, b } = seatrac();
  expect(frames(b.ask(command("640102BEEF")))[0]).toEqual(Buffer.of(0x64, 0, 1, 2));
  const ack = frames(a.ask("#6002020248692636\r\n", 5000))[1];
  expect([...ack.subarray(0, 5)]).toEqual([0x61, 1, 2, 0x81, 3]);
  expect([ack.readUInt32LE(17), ack.readInt32LE(21), ack.readUInt16LE(25)]).toEqual([7360, 4_000_000, 3000]);
  expect(ack.subarray(27).toString("hex")).toBe("ff02beefff");
  expect(frames(a.ask("#6002020248692636\r\n", 5000))[1].subarray(27).toString("hex")).toBe("ff00ff");
});

test("silence, damage and a stranger's packet each end a request with their own code", () => {
  const { a, c, channel } = seatrac();
  channel.setLoss(1, 2, 1);
  expect(a.ask("#4002040177\r\n", 5000)).toBe("$4000028015\r\n$43340266D5\r\n");
  expect(a.ask("#6002020248692636\r\n", 5000)).toBe("$60000281DF\r\n$633402671F\r\n");
  a.ask("#4002040177\r\n", 850);
  c.ask(command("60000000"), 5000);
  expect(a.take()).toMatch(/^\$433602/);
  channel.setLoss(1, 2, 0);
  channel.setLoss(2, 1, 1);
  expect(a.ask("#4002040177\r\n", 5000)).toContain("$433502");
});

test("it is busy while it transmits and under the fault, and its state can be polled", () => {
  const { a, counts } = seatrac();
  a.ask("#600200024869278E\r\n");
  expect(a.ask(command("3A"))).toMatch(/^\$3A3C/);
  expect(a.ask("#600200024869278E\r\n", 1000)).toBe("$60300295DF\r\n");
  expect(a.ask(command("3A"))).toMatch(/^\$3A3B/);
  a.modem.inject({ kind: "busy" });
  expect([a.ask("#600200024869278E\r\n"), counts.packets]).toEqual(["$60300295DF\r\n", 1]);
});

test("an acked broadcast is invalid, and 31 bytes fit only old firmware, which does not overhear", () => {
  const long = command(`6002001F${"00".repeat(31)}`);
  expect(seatrac().a.ask(command("60000200"))).toMatch(/^\$6005/);
  expect(seatrac().a.ask(long)).toMatch(/^\$6005/);
  const { a, b, c } = seatrac({ firmware: 1.2 });
  a.ask(long, 5000);
  expect([frames(b.take())[0].length, c.take()]).toEqual([1 + 16 + 2 + 31, ""]);
});

test("sloppy clients are understood, and a bad CRC is met with silence", () => {
  const { a, b } = seatrac();
  expect(a.ask("#0281c1\n\r")).toMatch(/^\$02/);
  expect(a.ask("#0281C0\r\n")).toBe("");
  a.ask(command(`600200024869${"00".repeat(28)}`), 5000);
  expect(b.take()).toContain("024869FF");
});

test("DUNE's start-up holds after the reboot and banner, and an unsaved change does not", () => {
  const { a, clock } = seatrac();
  expect(change(a, 96, 16)).toBe(5);
  expect(change(a, 96, 9)).toBe(0);
  a.ask(command("18"));
  change(a, 96, 4);
  expect(a.ask("#03956A1F7F\r\n")).toBe("$030000F0\r\n");
  expect(a.ask("#15C1CF\r\n")).toBe("");
  clock.advanceBy(6000);
  expect(a.take()).toMatch(/^[^$]+$/);
  expect(frames(a.ask("#15C1CF\r\n"))[0][1 + 96]).toBe(9);
});

test("status streams at the chosen rate with the chosen groups", () => {
  const reports = frames(seatrac().a.ask(command("120305"), 1020)).slice(1);
  expect(reports.map((report) => report.length)).toEqual(Array(25).fill(1 + 1 + 8 + 14 + 6));
  expect(reports[0].readUInt16LE(10)).toBe(12_100);
});

test("unequal turnarounds spoil the range, and a blocked beacon does not answer", () => {
  const { a, b } = seatrac();
  change(b, 99, 110);
  expect(frames(a.ask(command("400202"), 5000))[1].readUInt16LE(25)).toBe(3750);
  change(b, 95, 0x08);
  expect(a.ask(command("400202"), 5000)).toContain("$4334");
});

test.skipIf(noCaptures)("its frames have the layout of those from real beacons", () => {
  const real = frames(capture("seatrac/sysinfo-fix-ping-firmware-2.2.txt"));
  const { a } = seatrac();
  const info = frames(a.ask("#0281C1\r\n"))[0];
  expect([info.length, info.subarray(28, 35)]).toEqual([real[0].length, real[0].subarray(28, 35)]);
  const old = frames(seatrac({ firmware: "1.0" }).a.ask("#0281C1\r\n"))[0];
  expect(old).toHaveLength(frames(capture("seatrac/sysinfo-firmware-1.0.txt"))[0].length);

  const record = frames(capture("seatrac/settings-get.txt"))[0];
  record[1] = 0;
  a.ask(command(`16${record.subarray(1).toString("hex")}`));
  expect(frames(a.ask("#15C1CF\r\n"))[0]).toEqual(record);
  change(a, 97, 0xe8, 0x03);
  const layout = (frame: Buffer) => [frame.length, frame.subarray(0, 5), frame[27]];
  expect(frames(a.ask("#4002040177\r\n", 5000)).slice(1).map(layout)).toEqual([real[3], real[5]].map(layout));
});
