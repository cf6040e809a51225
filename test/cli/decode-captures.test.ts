import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { loadDriver, loadParser } from "../../firmware-bridge/registry.js";
import { decodeCapture } from "../../src/cli/decode/events.js";

/** Other people's recordings, which are not ours to ship. */
const CAPTURES = join(import.meta.dirname, "../../../shared/captures");

const read = (path: string) => readFileSync(join(CAPTURES, path));

async function decoded(path: string) {
  const events = [...decodeCapture(read(path), await loadParser(path.split("/")[0]))];
  expect(events.filter(({ type }) => type === "unparsed")).toEqual([]);
  return events;
}

const only = <Event extends { type: string }>(events: Event[], ...types: string[]) =>
  events.filter(({ type }) => types.includes(type));

describe.skipIf(!existsSync(CAPTURES))("captures in ../shared/captures", () => {
  test("NM3: the manual's replies, and a status line", async () => {
    const events = await decoded("nm3/manual-example-replies.txt");
    expect(events).toHaveLength(30);
    expect(only(events, "frame").map(({ from, hex }) => `${from}:${String(hex).length / 2}`)).toEqual(
      "7:5 7:5 null:5 null:5 100:5 100:64 100:27 100:27".split(" "),
    );
    expect(only(events, "range")).toMatchObject([{ travelMs: 718.75 }, { from: 100, travelMs: 1000 }]);
    expect(await decoded("nm3/status-firmware-1.6.0.txt")).toMatchObject([
      { address: 1, supplyVolts: 6.261, firmware: "1.6.0" },
    ]);
  });

  test("UnetStack: a session with the maker's container", async () => {
    const events = await decoded("unet/fjage-2.6.0-container.txt");
    expect(only(events, "command")).toHaveLength(13);
    expect(only(events, "found").map(({ agent }) => agent)).toEqual(["phy", null]);
    expect(only(events, "parameters").map(({ values }) => values)).toEqual([
      { address: 7 },
      { MTU: 56, frameDuration: 0.7 },
      { MTU: 56 },
      {},
    ]);
    expect(only(events, "agreed", "transmit-end", "frame", "refused")).toMatchObject([
      { inReplyTo: "m5" },
      { type: "transmit-end", inReplyTo: "m5" },
      { hex: "007f80ff", from: 7, protocol: 32, rssiDb: null },
      { inReplyTo: "m6", reason: "stand-in: too long" },
    ]);
  });

  test("Popoto: the maker's shell, whose echo of a send is no reception", async () => {
    const records = read("popoto/shell-on-a-pty.jsonl").toString().trim().split("\n");
    const printed = Buffer.from(records.map((line) => JSON.parse(line).shell).join(""));
    const events = [...decodeCapture(printed, await loadParser("popoto"))];
    expect(only(events, "value", "frame")).toEqual(Array(2).fill({ type: "value", name: "LocalID", value: 5 }));
    expect(only(events, "prompt")).toHaveLength(6);
  });

  test("Micro-Modem: idle, start-up and FDP", async () => {
    expect(await decoded("micromodem/mm2-2.0.27087-idle.nmea")).toMatchObject([
      { ident: "AUV", version: "2.0.27087" },
      { ident: "COPROC" },
      { name: "SRC", value: "1" },
    ]);
    const start = await decoded("micromodem/mm2-2.0.27087-startup.tsv");
    expect(["command", "setting", "clock"].map((type) => only(start, type).length)).toEqual([4, 5, 2]);
    expect(await decoded("micromodem/mm2-2025-fdp.nmea")).toMatchObject([
      { type: "ping-sent", from: 0, to: 1 },
      { type: "pinged", from: 1, to: 0 },
      { type: "range", from: 1, to: 0, travelMs: 1.997 },
      { type: "frame", from: 1, to: 0, hex: "" },
      { type: "pinged", from: 1, to: 3 },
      { type: "frame", from: 1, to: 3, hex: "4232" },
      { version: 8, result: 0, rate: 1, from: 1, to: 0, packetType: 5, snrInDb: 26, bandwidthHz: 5000 },
      { version: 7, result: 0, to: 1, framesSent: 1, length: 2 },
      { framesSent: 8, length: 28 },
      { type: "transmit-end", length: 2 },
      { type: "transmit-end", length: 28 },
    ]);
  });

  test("EvoLogics: a reception, an exchange, a listing and USBL fixes", async () => {
    expect(await decoded("evologics/recvim-53-bytes.txt")).toMatchObject([
      { from: 2, to: 1, hex: expect.stringMatching(/^23\w{102}31$/), durationUs: 745_623, velocityMps: 0.0458 },
    ]);
    expect((await decoded("evologics/sendim-ack-exchange.jsonl")).slice(0, 8)).toMatchObject([
      { type: "command" },
      { type: "ok" },
      { type: "transmit-start", to: 3, durationUs: 182_272 },
      { type: "transmit-end", to: 3, durationUs: 182_272 },
      { type: "receive-start" },
      { type: "receive-end", durationUs: 139_376, rssiDb: -36, integrity: 77 },
      { type: "delivered", to: 3 },
      { type: "position", from: 3, travelUs: 825, accuracy: 1.2375 },
    ]);
    const listing = await decoded("evologics/settings-reply-fw1.7.txt");
    expect([listing.length, listing[5]]).toMatchObject([18, { name: "Highest Address", value: "14" }]);
    const usbl = await decoded("evologics/usbl-data-mode.jsonl");
    expect(["command", "position", "bearing"].map((type) => only(usbl, type).length)).toEqual([109, 67, 8]);
  });

  test("EvoLogics: the profile fits the table of airtimes within 14 ms", async () => {
    const driver = await loadDriver("evologics");
    const { airtimeMs } = driver.profile(driver.settings.parse({}), driver.baud);
    const rows = [...String(read("evologics/im-duration-by-size.csv")).matchAll(/^(\d+);([\d.]+)/gm)];
    const errorsMs = rows.map(([, size, seconds]) => Math.abs(airtimeMs([Number(size)]) - 1000 * Number(seconds)));
    expect(errorsMs).toHaveLength(64);
    expect(Math.max(...errorsMs)).toBeLessThan(14);
  });

  test("SeaTrac: data, settings, identity, fixes and a ping", async () => {
    expect(await decoded("seatrac/dat-receive-broadcast.txt")).toMatchObject([
      { type: "frame", from: 1, to: 0, hex: "f800001400d82700d82700000000" },
    ]);
    expect(await decoded("seatrac/settings-get.txt")).toMatchObject([{ address: 15, rangeTimeoutM: 100 }]);
    expect(await decoded("seatrac/sysinfo-firmware-1.0.txt")).toMatchObject([{ model: "X150", firmware: "1.0.1914" }]);
    expect(await decoded("seatrac/sysinfo-fix-ping-firmware-2.2.txt")).toMatchObject([
      { firmware: "2.2.2191" },
      { firmware: "2.2.2191" },
      { type: "fix", from: 15, rangeM: 1.4, soundSpeedMps: 1527.6 },
      { type: "fix", from: 2, rangeM: 1.8, azimuthDeg: 119.9, northM: -0.7 },
      { type: "result", status: 0, to: 2 },
      { type: "range", from: 2, rangeM: 1.6, travelMs: 1.0937 },
    ]);
  });

  test("ahoi: the makers' shell logs", async () => {
    expect(await decoded("ahoi/rx-unicast-3-bytes.txt")).toMatchObject(
      Array.from({ length: 100 }, (_, sequence) => ({ type: "frame", from: 0x3d, hex: "6e6f6e", sequence })),
    );
    expect(await decoded("ahoi/rx-broadcast-with-losses.txt")).toMatchObject(
      Array(94).fill({ type: "frame", from: 0x3e, to: 255, hex: "73616c7574" }),
    );
  });
});
