import { expect, test } from "vitest";
import { capture, desk, noCaptures } from "./desk.js";

/** Without the periodic revision sentences. */
function modems(settings = {}, ...config: string[]) {
  const all = desk({ modem: "micromodem", settings });
  for (const each of [all.a, all.b, all.c]) for (const line of ["REV,0", ...config]) each.ask(`$CCCFG,${line}\r\n`);
  return all;
}
const FDP = "psk.packet.mod_hdr_version,1";
const names = (text: string) => [...text.matchAll(/^\$CA(\w+)/gm)].map((match) => match[1]).join(" ");

test("a PSK cycle asks for each frame, takes whole frames' time and is acked by its destination alone", () => {
  const { a, b, c, counts } = modems();
  expect(a.ask("$CCCYC,0,1,2,2,1,2\r\n")).toMatch(/^\$CACYC,0,1,2,2,1,2\*..\r\n\$CADRQ,\d{6},1,2,1,64,1\*/);
  expect(a.ask("$CCTXD,1,2,1,DEADbeef\r\n")).toMatch(/^\$CATXD,1,2,1,4\*..\r\n\$CADRQ,\d{6},1,2,1,64,2\*/);
  const sender = a.ask("$CCTXD,1,2,1,00\r\n", 9000);
  expect(names(sender)).toBe("TXD TXP TXF XST RXP ACK ACK CST");
  expect(sender).toContain("$CAACK,2,1,2,1*");
  const receiver = b.take();
  expect(names(receiver)).toBe("RXP CYC RXD RXD CST TXP TXF XST");
  expect(receiver).toContain("$CARXD,1,2,1,1,deadbeef*");
  expect(names(c.take())).toBe("RXP CYC RXD RXD CST RXP ACK ACK CST");
  expect(counts.airtimeMs).toBeCloseTo(300 + 2 * 1024 + 800);
});

test("rate 0 is two transmissions within six seconds", () => {
  const { a, b } = modems();
  expect(names(a.ask("$CCCYC,0,1,0,0,0,1\r\n", 1300))).toBe("CYC TXP TXF XST DRQ");
  expect(names(a.ask("$CCTXD,1,0,0,01\r\n", 4700))).toBe("TXD TXP TXF XST");
  expect(names(b.take())).toBe("RXP CYC CST RXP RXD CST");
});

test.each([
  [3, 256, 2, 3.4],
  [4, 256, 2, 3.2],
  [5, 256, 8, 3.1],
  [6, 32, 6, 2.95],
])("rate %i carries frames of %i bytes, %i a packet, given ahead of the cycle", (rate, bytes, frames, seconds) => {
  const { a, b, counts } = modems();
  a.ask(`$CCTXD,1,0,0,${"ab".repeat(bytes)}\r\n`.repeat(frames), 3000);
  expect(names(a.ask(`$CCCYC,0,1,0,${rate},0,${frames}\r\n`, 9000))).toBe("CYC TXP TXF XST");
  expect(b.take().match(/(ab){32,}/g)).toEqual(Array(frames).fill("ab".repeat(bytes)));
  expect((counts.airtimeMs - 300) / 1000).toBeCloseTo(seconds, 1);
  expect(names(a.ask(`$CCCYC,0,1,0,${rate},0,${frames + 1}\r\n`))).toBe("ERR");
});

test("late data sends the frames already given, or nothing", () => {
  const { a, b, counts } = modems();
  expect(a.ask("$CCCYC,0,1,2,1,0,3\r\n", 5000)).toMatch(
    /\$CAERR,\d{6},DATA_TIMEOUT,1\*..\r\n\$CAXST,7,\d+,[\d.]+,3,4,/,
  );
  expect(counts.packets).toBe(0);
  expect(a.ask("$CCCYC,0,1,2,1,0,3\r\n$CCTXD,1,2,0,01\r\n", 9000)).toContain("DATA_TIMEOUT,2");
  expect(names(b.take())).toBe("RXP CYC RXD CST");
});

test("a poll makes the other host supply data, and the poller sees the cycle twice", () => {
  const { a, b } = modems();
  a.type("$CCCYC,0,2,1,1,0,1\r\n");
  expect(names(b.ask("", 1600))).toBe("RXP CYC CST DRQ");
  b.ask("$CCTXD,2,1,0,01\r\n", 5000);
  expect(names(a.take())).toBe("CYC TXP TXF XST RXP CYC RXD CST");
});

test("a ping gives the one-way time to the pinger only, and no reply gives nothing", () => {
  const { a, b, c } = modems();
  expect(a.ask("$CCMPC,1,2\r\n", 3000)).toContain("$CAMPR,2,1,0.2000*");
  expect(names(b.take())).toBe("RXP MPA CST TXP TXF XST");
  expect(c.take()).toContain("$CAMPR,2,1,*");
  expect(names(a.ask("$CCMPC,1,9\r\n", 30_000))).toBe("MPC TXP TXF XST");
  a.ask("$CCMUC,1,2,1FFF\r\n", 3000);
  expect(b.take()).toContain("$CAMUA,1,2,1fff*");
});

test("FDP does not mix with legacy PSK, and old firmware spoils an odd length", () => {
  const { a, b, c } = modems({}, FDP);
  c.ask("$CCCFG,psk.packet.mod_hdr_version,0\r\n");
  expect(names(a.ask("$CCTDP,2,1,0,0,DEADBEEF\r\n", 3000))).toBe("TDP TXP TXF XST");
  expect(b.take()).toContain("$CARDP,1,2,1,0,0,1;4;deadbeef,*");
  expect(names(c.take())).toBe("RXP MSG CST");
  a.ask("$CCTDP,2,1,0,0,DEADBE\r\n", 3000);
  expect(b.take()).toContain(",0;3;,*");
  expect(a.ask("$CCTDP,2,2,0,0,00\r\n")).toMatch(/^\$CATDP,1,/);
});

test("a send is lost during a reception, a settings dump or the busy fault, and when inhibited", () => {
  const { a, b, counts } = modems();
  a.ask("$CCMUC,1,2,0001\r\n", 600);
  expect(names(b.ask("$CCCYC,0,2,1,1,0,1\r\n", 5000))).toBe("RXP MUA CST");
  expect(a.ask("$CCCFQ,TOP\r\n$CCMPC,1,2\r\n", 5000)).not.toContain("CAMPC");
  a.modem.inject({ kind: "busy", durationMs: 1000 });
  expect(a.ask("$CCMPC,1,2\r\n", 5000)).toBe("");
  expect(a.ask("$CCCFG,xmit.txinhibit,1\r\n$CCMPC,1,2\r\n", 5000)).toMatch(/CAXST,7,\d+,[\d.]+,3,3,/);
  expect(counts.packets).toBe(1);
});

test("variants pad frames, lose single frames and print the old statistics", () => {
  const send = (settings: object) => {
    const { a, b } = modems(settings);
    a.ask("$CCTXD,1,2,0,01\r\n$CCCYC,0,1,2,6,0,1\r\n", 5000);
    return b.take();
  };
  expect(send({ padFrames: true })).toContain(`,01${"00".repeat(31)}*`);
  expect(names(send({ frameLoss: 1 }))).toBe("RXP CYC MSG CST");
  expect(send({ firmware: "0.93.0.52" })).toMatch(/\$CACST,0,\d{6}\.\d{4},/);
});

test("Goby's start-up works, settings outlive the reboot and mistakes are named", () => {
  const { a } = modems({}, "CST,1", "SRC,7", "REV,1", "RXP,1", "SNR,1");
  expect(a.ask("$CCMSC,7,7,0\r\n", 2000)).toMatch(/^\$CAREV,\d{6},INIT,2\.0\.27087\*..\r\n\$CAREV,\d{6},AUV,/);
  expect(a.ask("$CCCLK,2020,1,2,3,4,5\r\n$CCTMQ,0\r\n", 700)).toContain("$CATMQ,2020-01-02T03:04:05Z,");
  expect(a.ask("$CCCFQ,TOP\r\n", 2000)).toMatch(/\$CACFG,SNR,1\*.*\$CACFG,SRC,7\*.*\$CACFG,psk,\*/s);
  expect(a.ask("$CCCFQ,SRC*00\r\n")).toMatch(/^\$CAERR,\d{6},NMEA,\d+,Bad checksum/);
  expect(names(a.ask("$CCXYZ\r\n$CCCFG,SRC,128\r\n$CCCFG,__proto__,1\r\n", 200))).toBe("ERR ERR ERR");
});

test.skipIf(noCaptures)("it answers a real start-up log, and idles, word for word", () => {
  const { a } = desk({ modem: "micromodem" });
  a.ask("$CCCLK,2020,1,1,18,17,57\r\n", 9900);
  a.ask("$CCCLK,2020,1,1,18,18,7\r\n", 50);
  expect(a.ask("", 200) + a.ask("$CCCFQ,SRC\r\n")).toBe(capture("micromodem/mm2-2.0.27087-idle.nmea"));
  const rows = capture("micromodem/mm2-2.0.27087-startup.tsv")
    .trim()
    .split("\n")
    .map((row) => row.split("\t"));
  const from = (sender: string) => rows.filter((row) => row[1] === sender).map((row) => `${row[2]}\r\n`);
  const printed = from("host")
    .map((line) => a.ask(line, 1500))
    .join("");
  for (const line of from("modem")) expect(printed).toContain(line);
});

test.skipIf(noCaptures)("its FDP sentences have the fields of those from recent firmware", () => {
  const { a, b } = modems({ firmware: "2.0.35490", fdpReport: "CARFP" }, FDP);
  const printed = a.ask("$CCCMD,PNG,1,2,1,0,3\r\n", 3000) + a.ask("$CCTDP,2,1,0,0,01\r\n", 3000) + b.take();
  const shapes = (text: string) =>
    new Set(
      text
        .trim()
        .split("\r\n")
        .map((line) => line.slice(0, 6) + line.split(",").length),
    );
  expect([...shapes(printed)]).toEqual(expect.arrayContaining([...shapes(capture("micromodem/mm2-2025-fdp.nmea"))]));
});
