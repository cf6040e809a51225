import { expect, test } from "vitest";
import { VirtualClock } from "../../firmware-bridge/clock.js";
import { InputError } from "../../firmware-bridge/errors.js";
import { LinkError } from "../../firmware-bridge/link/index.js";
import type { OpenLink } from "../../src/modem-check/port.js";
import { benchOn, checkOf, linksTo, virtualDesk } from "../support/modem-check.js";
import { terminal } from "../support/modems.js";

/** Something that is no modem: it answers each write with what `reply` makes of it. */
function device(reply: (bytes: Uint8Array) => Uint8Array) {
  const clock = new VirtualClock();
  const open: OpenLink = async (_, listener) => ({
    transport: "serial",
    write: (bytes) => void clock.after(5, () => listener.data(reply(bytes))),
    close: async () => {},
  });
  return benchOn(clock, open);
}

test.each([
  ["nm3", { firmware: "1.6.0", supplyVolts: 5.03 }],
  ["micromodem", { firmware: "2.0.27087", supplyVolts: null }],
  ["evologics", { firmware: "1.9", supplyVolts: null }],
  ["seatrac", { model: "SeaTrac X150", firmware: "2.2.2191", supplyVolts: 12.1 }],
  ["ahoi", { firmware: "ahoi-emulated-1.0", supplyVolts: 12.1 }],
  ["unet", { model: "Emulated UnetStack modem", firmware: null, supplyVolts: 24.1 }],
  ["popoto", { model: "Popoto", firmware: "4.6.0+emulated", supplyVolts: 14.8 }],
])("%s reports what it offers, and its address becomes the config's id", async (modem, facts) => {
  const report = await virtualDesk({ modem, nodes: [{ id: 1, address: 7, at: [0, 0, 0] }] }).bench();
  expect(report).toMatchObject({ ...facts, address: 7, id: 7, link: null });
  expect(report.config).toContain(`id: 7\nmodem: ${modem}\nport: /dev/modem-1\n`);
});

test("a modem that is deaf during its first probe is found in the second round", async () => {
  const { bench, modem } = virtualDesk({ modem: "nm3" });
  modem(1).inject({ kind: "silence", durationMs: 9000 });
  expect((await bench()).modem).toBe("nm3");
});

test.each(["nm3", "micromodem", "evologics", "seatrac", "ahoi", "unet", "popoto"])(
  "%s is found through split reads and garbage",
  async (name) => {
    const { bench, modem, clock } = virtualDesk({ modem: name });
    modem(1).inject({ kind: "split", durationMs: 60_000 });
    for (let atMs = 250; atMs < 30_000; atMs += 2000) clock.after(atMs, () => modem(1).inject({ kind: "garbage" }));
    expect((await bench()).modem).toBe(name);
  },
);

test("a loud EvoLogics is warned of", async () => {
  const { bench, modem, clock } = virtualDesk({ modem: "evologics" });
  terminal(modem(1)).type("+++AT@CTRL\r+++AT!L0\r");
  clock.advanceBy(1000);
  expect(checkOf(await bench(), "level")).toMatchObject({ status: "warning", advice: expect.stringMatching(/water/) });
});

test("silence ends within 30 s with advice on power and wiring", async () => {
  const { bench, modem, clock } = virtualDesk({ modem: "nm3" });
  modem(1).powerOff();
  const report = await bench();
  expect(report).toMatchObject({ ok: false, modem: null, baud: null, config: null });
  expect(checkOf(report, "modem")?.advice).toMatch(/power.*crossed.*--modem transparent/);
  expect(clock.nowMs()).toBeLessThan(26_000);
});

test("garbage is put down to the baud rate, and an echo to the wiring", async () => {
  const wrong = await virtualDesk({ modem: "seatrac", settings: { statusMode: 1 } }).bench({ baud: 9600 });
  expect(checkOf(wrong, "modem")?.advice).toMatch(/baud rate.*run without --baud/);
  expect(checkOf(await device(() => Uint8Array.of(0xf8)).bench(), "modem")?.advice).toMatch(/give --baud/);
  expect(checkOf(await device((bytes) => bytes).bench(), "modem")?.advice).toMatch(/loopback/);
});

test("a GPS receiver is not taken for a modem", async () => {
  const fix = Buffer.from("$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\nOK\r\nE\r\n");
  expect(await device(() => fix).bench()).toMatchObject({ ok: false, modem: null });
});

test("a rate that the adapter refuses is skipped, and a forbidden port is a failed check", async () => {
  const { clock, modem } = virtualDesk({ modem: "seatrac", baud: 4800 });
  const picky: OpenLink = (options, listener) =>
    options.baud === 14_400 ? Promise.reject(new LinkError("failed", "no")) : linksTo(modem)(options, listener);
  expect((await benchOn(clock, picky).bench()).baud).toBe(4800);
  const forbidden = () => Promise.reject(new LinkError("forbidden", "no permission; join the group"));
  expect(checkOf(await benchOn(clock, forbidden).bench(), "port")).toMatchObject({ advice: "join the group" });
});

test("an unplug ends the search at once", async () => {
  const { bench, modem, clock } = virtualDesk({ modem: "ahoi" });
  clock.after(1000, () => modem(1).unplug());
  expect(checkOf(await bench(), "port")?.detail).toMatch(/unplugged/);
  expect(clock.nowMs()).toBe(1000);
});

test("a misspelt setting is refused before anything is written", async () => {
  const { bench, clock } = virtualDesk({ modem: "micromodem" });
  const run = bench({ modem: "micromodem", settings: { rat: 5 } });
  await expect(run).rejects.toThrow(InputError);
  await expect(run).rejects.toThrow(/--set rat .*rate/);
  expect(clock.nowMs()).toBe(0);
});

test.each([
  ...["nm3", "micromodem", "evologics", "seatrac", "ahoi", "unet", "popoto"].map((modem) => ({ modem })),
  { modem: "evologics", settings: { interpreter: "NET", unknownFirmware: true, wakeMs: 5200 } },
])("%j is found behind a serial server, in silence", async (options) => {
  const { clock, modem, channel } = virtualDesk(options);
  const server: OpenLink = (link, listener) => linksTo(modem)({ ...link, baud: modem(1).baud }, listener);
  const report = await benchOn(clock, server).bench({ ports: ["tcp://server:1"] });
  expect(report).toMatchObject({ ok: true, modem: options.modem, address: 1 });
  expect(channel.counts.packets).toBe(0);
});

test("a UnetStack modem is answered as soon as it greets, and the config has the size of its frames", async () => {
  const settings = { container: "1.9.1", frameBytes: 31, frameMs: 2040 };
  const { bench, clock } = virtualDesk({ modem: "unet", transport: "tcp", settings });
  const { config } = await bench({ ports: ["tcp://modem:1"] });
  expect(config).toContain("modemSettings:\n  frameBytes: 31\n  frameMs: 2040\n");
  expect(clock.nowMs()).toBeLessThan(100);
});

test("the shell on a Popoto's serial port is recognised, and its socket advised", async () => {
  const report = await device(() => Buffer.from("*** Unknown syntax\r\nPopoto->")).bench();
  expect(checkOf(report, "port")?.advice).toContain("tcp://HOST:17000");
});
