import { expect, test } from "vitest";
import { instantMessageMs } from "../../../hil/emulators/evologics/airtime.js";
import { capture, desk, noCaptures } from "./desk.js";

const s2c = (settings = {}, more = {}) => desk({ modem: "evologics", settings, ...more });
const net = (settings = {}) => s2c({ interpreter: "NET", ...settings });
const lines = (text: string) => text.split("\r\n").slice(0, -1);

test("the mode is found by an escaped query, and the terminator is that of the transport", () => {
  expect(s2c().a.ask("+++AT?MODE\r")).toBe("+++AT?MODE:2:AT\r\n");
  expect(s2c().a.ask("+++AT?MODE\n")).toBe("");
  expect(s2c({}, { transport: "tcp" }).a.ask("+++AT?MODE\n")).toBe("+++AT?MODE:2:AT\r\n");
  expect(net().a.ask("+++AT?MODE\rAT?MODE\r")).toBe("ERROR WRONG FORMAT\r\nNET\r\n");
});

test("command mode is entered by ATC or a guarded +++, and left without a word", () => {
  const { a, counts } = s2c();
  expect(a.ask("+++ATC\r")).toBe("OK\r\n");
  expect(a.ask("AT?AL\rATO\r", 1500)).toBe("1\r\n");
  expect(a.ask("+++", 1500)).toBe("OK\r\n");
  expect(counts.packets).toBe(0);
});

test("an unescaped command in data mode goes into the water and comes out bare", () => {
  const { a, b, c } = s2c();
  expect(a.ask("AT?MODE\r++", 9000)).toBe("+++AT:13:DELIVERED,1,2\r\n+++AT:13:DELIVERED,2,2\r\n");
  expect([b.take(), c.take()]).toEqual(["AT?MODE\r++", ""]);
});

test("a payload is counted, whatever it holds and however it is cut", () => {
  const { a, b, clock } = s2c();
  const payload = "\r\n,+++AT?S\r\0\xffOK";
  for (const character of `+++AT*SENDIM,${payload.length},255,noack,${payload}\r`) a.ask(character, 2);
  clock.advanceBy(3000);
  expect(a.take()).toBe("+++AT*SENDIM:2:OK\r\n");
  const body = `RECVIM,15,1,255,noack,311388,-52,187,0.0000,${payload}`;
  expect(b.take()).toBe(`+++AT:${body.length}:${body}\r\n`);
});

test("an acked message gives the one-way time, and is retried and reported once when acks are lost", () => {
  const { a, b, c, channel, counts } = net();
  expect(lines(a.ask("AT*SENDIM,2,2,ack,hi\rAT?DI\r", 3000))).toEqual(["OK", "DELIVERING", "DELIVEREDIM,2"]);
  expect([a.ask("AT?T\r"), lines(b.take()).length, c.take()]).toEqual(["200000\r\n", 1, ""]);
  channel.setLoss(2, 1, 1);
  c.ask("AT!RP1\r");
  expect(lines(a.ask("AT!RI2\rAT*SENDIM,2,2,ack,hi\r", 30_000))).toEqual(["OK", "OK", "FAILEDIM,2"]);
  expect([counts.packets, lines(b.take()).length, a.ask("AT?DI\r")]).toEqual([8, 1, "FAILED\r\n"]);
  expect(c.take()).toMatch(/^RECVIM,2,1,2,ack/);
});

test.each([
  ["AT*SENDIM,2,255,ack,hi", "ERROR WRONG DESTINATION ADDRESS"],
  [`AT*SENDIM,65,2,ack,${"x".repeat(65)}`, "ERROR OUT OF RANGE"],
  ["AT*SENDIM,1,2,ack,hi", "ERROR WRONG FORMAT"],
  ["AT*SENDIM,p0,2,2,ack,hi", "ERROR WRONG FORMAT"],
  [`AT${"x".repeat(1500)}`, "ERROR WRONG FORMAT"],
  ["AT!L0", "ERROR NOT ACCEPTED"],
  ["AT!AL0", "ERROR OUT OF RANGE"],
  ["AT?constructor", "ERROR UNKNOWN COMMAND"],
])("mistake %# is refused and the next command works", (command, reply) => {
  expect(lines(net().a.ask(`${command}\rAT?AL\r`, 2000))).toEqual([reply, "1"]);
});

test("a second message is refused or cancels the first, and the fault is a back-off", () => {
  const twice = "AT*SENDIM,1,2,noack,a\rAT*SENDIM,1,3,noack,b\r";
  expect(lines(net().a.ask(twice))).toEqual(["OK", "BUSY DELIVERING"]);
  expect(lines(net({ secondMessage: "cancel" }).a.ask(twice))).toEqual(["OK", "OK", "CANCELEDIM,2"]);
  const { a } = net();
  a.modem.inject({ kind: "busy" });
  expect(a.ask("AT*SENDIM,1,2,noack,a\r")).toBe("BUSY BACKOFF STATE\r\n");
});

test("DUNE's and evins' start-ups are answered", () => {
  const { a } = net();
  expect(a.ask("ATZ0\r", 5000)).toBe("");
  expect(a.ask("AT?MODE\rATI0\rATI1\r")).toMatch(/^NET\r\n1\.9\r\nphy: .+0.+, mac: .+v1\.9\r\n$/);
  const settings = "@CTRL !AL5 !L3 !G0 !RC3 !RT500 !RI2 !ZI120 !AM14 @ZU1 !RP1 !C2 @ZX1 @ZF1 @ZA1";
  for (const each of settings.split(" ")) expect(a.ask(`AT${each}\r`), each).toMatch(/^(\[\*\])?OK\r\n$/);
  expect(lines(a.ask("AT?AL\rAT?AM\rAT?PID\r"))).toEqual(["5", "[*]14", "0"]);
  expect(a.ask("AT?S\r")).toMatch(/INITIATION LISTEN.*\n\r\n$/);
});

test("only saved settings outlive a restart, which returns to data mode", () => {
  const { a } = s2c();
  a.ask("+++ATC\rAT!AL7\rAT&W\rAT!AL8\rATZ0\r", 5000);
  expect(a.ask("+++AT?AL\r")).toBe("+++AT?AL:1:7\r\n");
});

test("modems that differ in their highest address hear only a failure", () => {
  const { a, b } = net();
  b.ask("AT@CTRL\rAT!AM14\rAT@ZX1\r");
  a.ask("AT*SENDIM,1,255,noack,a\r", 2000);
  expect(lines(b.take()).map((line) => line.split(",")[0])).toEqual(["RECVSTART", "RECVEND", "RECVFAILED"]);
});

test("burst, synchronous and piggyback messages have their own notifications", () => {
  const { a, b } = net();
  b.ask("AT*SENDPBM,1,1,p\r");
  expect(a.ask("AT*SEND,1,2,x\r", 3000)).toMatch(/^OK\r\nDELIVERED,1,2\r\nRECVPBM,1,2,1,\d+,-52,187,0.0000,p\r\n$/);
  expect(b.take()).toBe("RECV,1,1,2,4000,-52,187,200000,0.0000,x\r\n");
  expect(lines(a.ask("AT*SENDIMS,1,2,5,s\rAT*SENDIMS,1,2,,s\r", 3000))).toEqual(["OK", "OK", "EXPIREDIMS,2"]);
  expect(b.take()).toMatch(/^RECVIMS,1,1,2,\d+,\d+,-52,187,0.0000,s\r\n$/);
});

test("older firmware lacks commands, and 1.6 has a field more", () => {
  expect(net({ firmware: 1.8 }).a.ask("AT@ZA1\r")).toBe("ERROR WRONG FORMAT\r\n");
  const { a, b } = net({ firmware: "1.6" });
  expect(lines(a.ask("AT@CTRL\rAT!L2\r"))).toEqual(["ERROR UNKNOWN COMMAND", "[*]OK"]);
  a.ask("AT*SENDIM,1,2,noack,a\r", 2000);
  expect(b.take()).toBe("RECVIM,1,1,2,noack,976,-52,187,200000,0.0000,a\r\n");
});

test.skipIf(noCaptures)("an acked send prints what a real modem did, with its timestamps as far apart", () => {
  const real = capture("evologics/sendim-ack-exchange.jsonl")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line).data);
  const { a } = s2c({ protocolIds: true, usbl: true }, { transport: "tcp", spacingM: 0.6 });
  a.ask("+++AT@ZX1\n+++AT@ZU1\n");
  const printed = a.ask(real[0], 3000);
  const shape = (text: string) => text.replace(/-?\d+\.\d+/g, "F").replace(/-?\d+/g, "N");
  expect(shape(printed)).toBe(shape(real.slice(1, 8).join("")));
  const [sent, acked] = [/SENDEND,3,im,(\d+)/, /RECVEND,(\d+)/].map((field) => Number(field.exec(printed)?.[1]));
  expect(Math.round((acked - sent) / 1000)).toBe(294);
});

test.skipIf(noCaptures)("airtime, the settings list and the unanswered send are those of the captures", () => {
  const rows = capture("evologics/im-duration-by-size.csv").trim().split("\n").slice(1);
  expect(rows).toHaveLength(64);
  for (const [bytes, seconds] of rows.map((row) => row.split(";").map(Number))) {
    expect(Math.abs(instantMessageMs(bytes) - seconds * 1000)).toBeLessThan(0.1);
  }
  const labels = (text: string) => text.replace(/\d+/g, "");
  expect(labels(net({ firmware: 1.7 }).a.ask("AT&V\r", 1000))).toBe(
    labels(capture("evologics/settings-reply-fw1.7.txt")),
  );
  const unanswered = JSON.parse(capture("evologics/usbl-data-mode.jsonl").split("\n")[0]).data;
  expect(s2c({}, { transport: "tcp" }).a.ask(unanswered)).toBe("");
});
