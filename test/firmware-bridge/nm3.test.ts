import { expect, test } from "vitest";
import { readyPair } from "./support/pair.js";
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
  wait(570);
  expect(verdicts()).toEqual([]);
  wait(10);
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
  ["001", ["$?", "$XQE"]],
  ["200", ["$?", "$A001", "$XQE"]],
])("on the oldest firmware with address %s, set-up writes only %j", async (address, commands) => {
  const replies: Record<string, string> = { "$?": `#A${address}V21996\r\n`, $A001: "#A001\r\n" };
  const { station, wait } = await starting("nm3", (command) => replies[command] ?? "E\r\n");
  wait(1000);
  expect(station.written()).toEqual(commands);
  expect(station.events).toMatchObject([{ type: "ready", info: { address: 1, supplyVolts: 5.034 } }]);
});

test("a payload never acts as a command, at whatever moment a reception ends", async () => {
  const payload = Buffer.from("survey leg 4 cost $ZAR 12 and $A009");
  for (let afterMs = 480; afterMs < 560; afterMs += 2) {
    const [bare, driven] = [await readyPair({ modem: "nm3" }), await readyPair({ modem: "nm3" })];
    for (const pair of [bare, driven]) {
      pair.b.modem.transmit([Buffer.from("hi")]);
      await pair.wait(afterMs);
    }
    const printed: string[] = [];
    driven.water.modem(1).attach({
      data(bytes) {
        printed.push(Buffer.from(bytes).toString("latin1"));
        driven.a.input(bytes);
      },
    });
    await driven.transmit(driven.a, [payload]);
    expect(printed.filter((line) => /^(\$Z|#A009)/.test(line))).toEqual([]);
    if (afterMs !== 526) continue;
    // The same write, made without care, does put this emulator to sleep.
    const said: Uint8Array[] = [];
    bare.a.input = (bytes) => void said.push(bytes);
    bare.water.modem(1).write(Buffer.from(`$B${payload.length}${payload}`));
    await bare.wait(200);
    expect(Buffer.concat(said).toString()).toContain("$Z\r\n");
  }
});

test("a reply that was not asked for brings a check at once, which wakes the modem", async () => {
  const { station, say, wait } = await scripted("nm3");
  say("$Z\r\n");
  wait(600);
  expect(station.written()).toEqual(["$?", "$W"]);
});

test("a modem that hears one long run of packets is not taken for dead", async () => {
  const pair = await readyPair({ modem: "nm3" });
  await pair.wait(55_000);
  for (let packet = 0; packet < 100; packet++) await pair.transmit(pair.b, [Buffer.alloc(64, packet)]);
  expect(pair.a.of("down", "restarting")).toEqual([]);
  await pair.until(() => pair.a.frames().length === 100);
});

test("Doppler is a speed, and a payload that has swallowed its suffix is damage", async () => {
  const { station, say } = await scripted("nm3");
  say("#B00202abQ56D-100\r\n#B00205abQ56D+000\r\n");
  expect(station.signals).toEqual([{ quality: 56, dopplerMps: -1.5 }]);
  expect(station.of("damaged")).toHaveLength(1);
});
