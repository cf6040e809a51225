import { expect, test } from "vitest";
import { loadDriver } from "../../firmware-bridge/registry.js";
import { readyPair } from "./support/pair.js";
import { hex, parsed, scripted, starting } from "./support/script.js";

function lines(...bodies: string[]) {
  const sum = (body: string) => [...body].reduce((total, character) => total ^ character.charCodeAt(0), 0);
  return bodies.map((body) => `$${body}*${sum(body).toString(16).toUpperCase().padStart(2, "0")}\r\n`).join("");
}

const TAKEN = ["CACYC,0,1,0,1,0,1", "CADRQ,120000,1,0,0,64,1", "CATXD,1,0,0,5"];

test("padding that is added on the way is passed up", async () => {
  const pair = await readyPair({ modem: "micromodem", firmware: { padFrames: true } });
  await pair.carry(pair.a, pair.b, [Buffer.from("hello")]);
  expect(pair.b.frames()).toEqual([hex("hello").padEnd(128, "0")]);
});

test("nothing is sent until a dump of the settings has been quiet for two seconds", async () => {
  const { station, say, send, wait } = await scripted("micromodem");
  say(lines("CACFG,MCM,1"));
  send("hello");
  wait(1500);
  say(lines("CACFG,MFD,0"));
  wait(1999);
  expect(station.writes).toEqual([]);
  wait(1);
  expect(station.written()).toEqual([lines("CCCYC,0,1,0,1,0,1")]);
});

test("a setting counts as stored only when its own name and value come back", async () => {
  const { station, say, wait } = await starting("micromodem", () => undefined, {}, 3);
  say(lines("CACFG,SRC,0"));
  say(lines("CAREV,181807,AUV,2.0.27087", "CARXD,2,0,0,1,ff", "CACFG,SRC,0", "CACFG,CST,3"));
  wait(10);
  expect(station.written()).toEqual([lines("CCCFQ,SRC"), lines("CCCFG,SRC,3")]);
  say(lines("CACFG,SRC,003"));
  expect(station.writes).toHaveLength(3);
  expect(station.frames()).toEqual(["ff"]);
});

test("a cycle from the water takes the place of ours: the send is refused and the frame received", async () => {
  const { station, say, send, wait, verdicts } = await scripted("micromodem");
  send("hello");
  say(lines("CACYC,0,2,0,1,0,1", "CARXD,2,0,0,1,abcd"));
  wait(3000);
  expect(verdicts()).toEqual(["a packet arrived first"]);
  expect(station.frames()).toEqual(["abcd"]);
});

test("at rate 0 the end of the cycle-start packet is not the end of the send", async () => {
  const { say, send, verdicts } = await scripted("micromodem", { settings: { rate: 0 } });
  send("hi");
  say(lines("CACYC,0,1,0,0,0,1", "CATXP,2", "CATXF,2", "CADRQ,120000,1,0,0,32,1", "CATXD,1,0,0,2", "CATXP,2"));
  expect(verdicts()).toEqual([]);
  say(lines("CATXF,2"));
  expect(verdicts()).toEqual(["sent"]);
});

test("an automatic answer to a ping holds a packet back, and its end is not taken for ours", async () => {
  const { station, say, send, wait, verdicts } = await scripted("micromodem");
  say(lines("CAMPA,2,1", "CATXP,0"));
  send("hello");
  wait(800);
  expect(station.writes).toEqual([]);
  say(lines("CATXF,0", ...TAKEN, "CATXP,2", "CATXF,2"));
  expect(verdicts()).toEqual([]);
  say(lines("CATXP,5", "CATXF,5"));
  expect(verdicts()).toEqual(["sent"]);
});

test("each request gets its own frame, and a request that was not expected gets none", async () => {
  const { station, say, send } = await scripted("micromodem");
  say(lines("CADRQ,120000,1,4,0,64,1"));
  send("ab", "cd");
  say(lines("CACYC,0,1,0,1,0,2", "CADRQ,120000,1,0,0,64,1", "CATXD,1,0,0,2", "CADRQ,120000,1,0,0,64,2"));
  expect(station.written().join("")).toBe(
    lines("CCTXD,1,4,0,", "CCCYC,0,1,0,1,0,2", "CCTXD,1,0,0,6162", "CCTXD,1,0,0,6364"),
  );
});

test("a stale frame that goes out in place of ours is not reported as sent", async () => {
  const { say, send, verdicts } = await scripted("micromodem");
  send("hello");
  say(lines("CACYC,0,1,0,1,0,1", "CATXP,9", "CATXF,9"));
  expect(verdicts()).toEqual([expect.stringContaining("left over")]);
});

test("acks and ranges between other nodes are not taken for ours", async () => {
  const { station, say, ranges } = await scripted("micromodem");
  station.modem.ping?.(2);
  say(lines("CAMPC,1,2", "CAACK,2,1,1,1", "CAMPR,2,3,0.5000", "CAMPR,3,1,0.6000", "CAMPR,2,1,0.0101"));
  expect(station.events).toHaveLength(1);
  expect(ranges()).toEqual([10.1]);
});

test.each(["", "-0.0004"])("a travel time of %j is no range", async (seconds) => {
  const { station, say, ranges } = await scripted("micromodem");
  station.modem.ping?.(2);
  say(lines(`CAMPR,2,1,${seconds}`));
  expect(ranges()).toEqual([null]);
});

test("settings left by another program are put right, and none is written twice", async () => {
  const pair = await readyPair({ modem: "micromodem" });
  pair.a.modem.stop();
  for (const name of ["RXD", "TXF", "CST"]) pair.water.modem(1).write(Buffer.from(lines(`CCCFG,${name},0`)));
  await pair.wait(1000);
  pair.a.forget();
  pair.a.connect();
  await pair.until(() => pair.a.of("ready").length > 0);
  const stored = pair.a.written().filter((command) => command.startsWith("$CCCFG"));
  expect(stored.join("")).toBe(lines("CCCFG,RXD,1", "CCCFG,CST,1", "CCCFG,TXF,1"));
  await pair.carry(pair.b, pair.a, [Buffer.from("hello")]);
});

test("unknown sentences are ignored", async () => {
  const { station, say } = await scripted("micromodem");
  say(lines("SNTTA,,,,,120000.00", "CADQF,250,1"));
  expect([...station.events, ...station.writes]).toEqual([]);
});

test("a reboot refuses the packet in progress, then sets the modem up again", async () => {
  const { station, say, send } = await scripted("micromodem");
  send("hello");
  say(lines(...TAKEN, "CAREV,000000,INIT,2.0.27087"));
  expect(station.events).toMatchObject([{ type: "refused" }, { type: "restarting" }]);
  expect(station.written().at(-1)).toBe(lines("CCCFQ,SRC"));
});

test.each([
  ["CAXST,7,20250606,230103.000935,3,3,200,5000,25000,1,1,0,0,1,0,3,0,25000", "inhibited"],
  ["CAXST,20250606,230103.0009,3,1,200,5000,25000,1,1,0,0,1,0,3,0", "too hot"],
  ["CAERR,EXTSYNC timeout on txput,0", "EXTSYNC timeout"],
  ["CAERR,120000,DATA_TIMEOUT,1", "DATA_TIMEOUT"],
])("%s refuses the packet", async (body, reason) => {
  const { say, send, verdicts } = await scripted("micromodem");
  send("hello");
  say(lines(...TAKEN, body));
  expect(verdicts()).toEqual([expect.stringContaining(reason)]);
});

test("receive statistics are read in the old layout and the new, and not trusted after a time-out", async () => {
  const fields = "3,32767,45,0102,0123,07,00,00,00,00,1,001,000,0,3,3,1,150,26.0,9.48,-100,-6.48,-01,0.01";
  const measured = { result: 1, rate: 1, from: 1, to: 0, frames: 3, badFrames: 1, snrInDb: 26, doppler: 0.01 };
  const output = lines(
    `CACST,1,230123.3485,${fields}`,
    `CACST,7,1,20250606230123.3,${fields}`,
    `CACST,6,2,0,${fields}`,
  );
  expect(await parsed("micromodem", output)).toMatchObject([
    { ...measured, version: null, carrierHz: null },
    { ...measured, version: 7 },
    { result: 2, from: null, snrInDb: null },
  ]);
});

test("a reception with a bad frame is carrier, the good frames, then damage", async () => {
  const { station, say } = await scripted("micromodem");
  say(lines("CARXP,1", "CARXD,2,0,0,1,01", "CAMSG,BAD_CRC,2", "CARXD,2,0,0,3,", "CACST,6,1,0"));
  expect(station.events.map(({ type }) => type)).toEqual(["carrier", "frame", "damaged", "carrier"]);
});

test("an FDP payload is its mini frames and then its data frames, all of them sound", async () => {
  const output = lines("CARDP,2,0,1,0,0,1;1;61;1;1;62;,1;2;6364;,,", "CARDP,2,0,1,0,0,1;1;61,0;2;");
  expect(await parsed("micromodem", output)).toMatchObject([{ type: "frame", bytes: "abcd" }, { type: "damaged" }]);
});

test("an FDP payload is padded to an even length, and FDP needs one of its own rates", async () => {
  const { station, send } = await scripted("micromodem", { settings: { fdp: true, rate: 3 } });
  send("abc");
  expect(station.written()).toEqual([lines("CCTDP,0,3,0,0,61626300")]);
  expect((await loadDriver("micromodem")).settings.safeParse({ fdp: true, rate: 2 }).success).toBe(false);
});

test("firmware without FDP is named as the cause", async () => {
  const { station, wait } = await starting(
    "micromodem",
    (command) =>
      lines(
        command.includes(".")
          ? "CAERR,120000,NMEA,12,Unknown"
          : `CACFG,${command.slice(7, 10)},${/,(\d+)\*/.exec(command)?.[1] ?? 1}`,
      ),
    { fdp: true },
  );
  wait(10_000);
  expect(station.events).toMatchObject([{ type: "down", reason: expect.stringContaining("no FDP") }]);
});

test("a sentence with a wrong checksum, or cut before its checksum, is skipped", async () => {
  expect(await parsed("micromodem", "$CACFG,SRC,1*34\r\n$CARXD,2,0,0,1,abcd\r\n$CACFG,SRC,1*33\n")).toHaveLength(1);
});

test("a sentence may bear the eight-digit check", async () => {
  const body = "CACFG,SRC,1";
  let check = 0xffffffffn;
  for (const byte of Buffer.from(body)) {
    for (let bit = 0; bit < 8; bit++)
      check = (check >> 1n) ^ ((Number(check & 1n) ^ (byte >> bit)) & 1 ? 0xd663b05dn : 0n);
  }
  const digits = (value: bigint) => value.toString(16).padStart(8, "0");
  const output = `$${body}*${digits(check ^ 0xffffffffn)}\r\n$${body}*${digits(check)}\r\n`;
  expect(await parsed("micromodem", output)).toEqual([{ type: "setting", name: "SRC", value: "1" }]);
});

test("the first frame of a CARFP is the modem's own header, not payload", async () => {
  const output = lines(
    "CARFP,2025-07-01T02:39:55,0,1,3,1,-1,0,0,1;5;08010306ff,1;2;4232,",
    "CARFP,t,0,1,0,1,-1,0,0,0;5;,1;2;4232,",
  );
  expect(await parsed("micromodem", output)).toMatchObject([{ type: "frame", bytes: "B2" }, { type: "damaged" }]);
});

test.each([
  [1, 192],
  [3, 512],
  [5, 2048],
])("an FDP packet at rate %i holds %i bytes, and its frames may be part-filled", async (rate, bytes) => {
  const pair = await readyPair({ modem: "micromodem", settings: { fdp: true, rate } });
  const { frameBytes, framesPerPacket } = pair.a.profile;
  expect(frameBytes * framesPerPacket).toBe(bytes);
  await pair.carry(
    pair.a,
    pair.b,
    Array.from({ length: framesPerPacket }, (_, at) => Buffer.alloc(3 + at, at + 1)),
  );
  expect(pair.water.channel.counts.packets).toBe(1);
});

test("at rate 0, nodes that share an address are warned of it, and give a poll no data", async () => {
  const nodes = [1, 16].map((id) => ({ id, at: [id, 0, 0] as [number, number, number] }));
  const pair = await readyPair({ modem: "micromodem", settings: { rate: 0 }, nodes });
  expect([pair.a.complaints(), pair.b.complaints()]).toEqual(["", expect.stringContaining("share modem address 1")]);
  pair.b.modem.transmit([Buffer.from("from 16")]);
  await pair.wait(900);
  pair.a.modem.transmit([Buffer.from("from 1")]);
  await pair.wait(20_000);
  expect(pair.a.complaints()).toContain("share modem address 1");
  expect(pair.a.frames()).toEqual([hex("from 16")]);
  expect(pair.a.of("sent")).toEqual([]);
});

test("a setting that cannot be read is not written", async () => {
  const answer = (command: string) =>
    command.includes("TXD")
      ? undefined
      : lines(`CACFG,${/,([\w.]+)/.exec(command)?.[1]},${/,(\d+)\*/.exec(command)?.[1] ?? 1}`);
  const { station, wait } = await starting("micromodem", answer);
  wait(10_000);
  expect(station.of("ready")).toHaveLength(1);
  expect(station.written().join("")).not.toContain("CCCFG,TXD");
});
