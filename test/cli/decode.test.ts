import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { loadParser, MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { decodeCapture } from "../../src/cli/decode/events.js";
import { encodeEcho } from "../../src/network/frame/echo.js";
import { encodeFrame } from "../../src/network/frame/encode.js";
import { counting, readyPair } from "../firmware-bridge/support/pair.js";
import { bytes, hex } from "../firmware-bridge/support/script.js";
import { scratchDir, seahop } from "../support/cli.js";

async function decoded(modem: string, capture: string | Buffer) {
  const file = typeof capture === "string" ? bytes(capture) : capture;
  return [...decodeCapture(file, await loadParser(modem))].map(({ loggedAt: _, ...event }) => event);
}

function saved(capture: string) {
  const path = join(scratchDir(), "capture.log");
  writeFileSync(path, bytes(capture));
  return path;
}

const SAMPLES: [string, string[]][] = [
  ["nm3", ["#A007V21996", "E", "#B00705 a b Q56D+000", "#R100T32000"]],
  ["micromodem", ["$CACFG,SRC,1*33", "$CATXF,28*6E", "$CAMPR,2,1,0.0101*7C"]],
  ["evologics", ["[*]OK", "3014", "[*]Gain: 1", "+++AT:41:RECVIM,2,2,1,ack,182272,-36,177,0.0000,a "]],
  ["seatrac", ["$4000028015", "$61020100000000000000000000983A4A0500024869FFE453", "$43340266D5"]],
];

const STAMPS = [
  "[2026-03-01 12:00:01.250] ",
  "2026-03-01T12:00:01.250+01:00 ",
  "2026-03-01 12:00:01,250 - INFO - ",
  "01/03/2026 12:00:01 PM: ",
  "Mar  1 12:00:01 ",
  "12:00:01.250 -> ",
  "12:00:01.250\tMODEM\t",
  "[12:00:01:250] RX: ",
  "1772366401.250 < ",
  "1772366401250,",
  "[   12.345678] ",
  "20260301T120001Z ",
  "[INFO] [1772366401.250] [serial]: ",
];

describe.each(SAMPLES)("a log of %s", (modem, lines) => {
  const ended = (ending: string, prefix = "") => lines.map((line) => prefix + line + ending).join("");
  const clean = () => decoded(modem, ended("\r\n"));

  test("has an event for each line", async () => {
    const types = (await clean()).map(({ type }) => type);
    expect(types).toHaveLength(lines.length);
    expect(types).not.toContain("unparsed");
  });

  test.each(["\n", "\r", "\r\r\n", "  \t\r\n", "\r\n\r\n", "\x1b[0m\n"])(
    "reads the same with %j endings",
    async (ending) => {
      expect(await decoded(modem, ended(ending))).toEqual(await clean());
    },
  );

  test.each(STAMPS)("reads the same with %j on each line", async (stamp) => {
    expect(await decoded(modem, ended("\n", stamp))).toEqual(await clean());
  });

  test("reads the same with a byte-order mark, in UTF-16, as JSON Lines and without its last ending", async () => {
    const records = lines.map((line) => `${JSON.stringify({ t: 1, from: "modem", data: `${line}\r\n` })}\n`);
    const wide = Buffer.from(`\ufeff${ended("\r\n")}`, "utf16le");
    for (const form of [`\xef\xbb\xbf${ended("\r\n")}`, wide, records.join(""), lines.join("\r\n")]) {
      expect(await decoded(modem, form)).toEqual(await clean());
    }
  });

  test("gives no wrong value when its last line is cut anywhere", async () => {
    for (const [index, line] of lines.entries()) {
      for (let length = 1; length < line.length; length++) {
        const whole = (await clean())[index];
        for (const event of await decoded(modem, line.slice(0, length))) {
          if (event.type !== "unparsed") expect(whole).toMatchObject(event);
        }
      }
    }
  });

  test("loses only its first line when that is cut", async () => {
    expect(await decoded(modem, `${lines.at(-1)?.slice(-9)}\r\n${ended("\r\n")}`)).toEqual([
      expect.objectContaining({ type: "unparsed" }),
      ...(await clean()),
    ]);
  });
});

test("a time that a logger put inside a payload, after its line feed, is taken out", async () => {
  const log = "12:00:01 #B00708a\n12:00:01  rx: b\r\n12:00:02 #TO\r\n";
  expect(await decoded("nm3", log)).toMatchObject([{ hex: hex("a\n rx: b") }, { type: "timeout" }]);
});

test("a raw payload that looks like a log is left alone", async () => {
  expect(await decoded("nm3", "#B00712a\n12:00:01 b\r\n")).toMatchObject([{ hex: hex("a\n12:00:01 b") }]);
});

test("a payload that is a byte short does not take the CR for its last", async () => {
  expect(await decoded("nm3", "#B00705Hell\r\n#TO\r\n")).toMatchObject([{ type: "unparsed" }, { type: "timeout" }]);
});

test("the host's lines are commands, not modem output", async () => {
  expect(await decoded("nm3", "12:00:01 TX $P100\n12:00:01 RX $P100\n")).toMatchObject([
    { type: "command", text: "$P100" },
    { type: "accepted", to: 100 },
  ]);
});

test.each(MODEM_NAMES)("all that a %s emulator prints is decoded, raw or dumped in hex", async (modem) => {
  const pair = await readyPair({ modem });
  const printed: Uint8Array[] = [];
  pair.b.input = (output) => {
    printed.push(output);
    pair.b.modem.receive(output);
  };
  pair.b.connect();
  await pair.carry(pair.b, pair.a, [counting(8)]);
  await pair.carry(pair.a, pair.b, [counting(30, 0)]);
  const events = await decoded(modem, Buffer.concat(printed));
  expect(events.filter(({ type }) => ["frame", "unparsed"].includes(type))).toMatchObject([
    { type: "frame", hex: Buffer.from(counting(30, 0)).toString("hex"), from: modem === "transparent" ? null : 1 },
  ]);
  if (!(await loadParser(modem)).binary) return;
  const dump = printed.map((output) => `12:00:01 ${Buffer.from(output).toString("hex").replace(/../g, "$& ")}\n`);
  expect(await decoded(modem, dump.join(""))).toEqual(events);
});

test.each(MODEM_NAMES)("no file makes the %s decoder throw", async (modem) => {
  const parser = await loadParser(modem);
  const parts = [
    ...STAMPS,
    ...SAMPLES.flatMap(([, lines]) => lines),
    "\n",
    "\r\n",
    "RX@1.5 ",
    "10 02 ",
    '{"data":',
    "null",
  ];
  const part = fc.oneof(fc.constantFrom(...parts).map(bytes), fc.uint8Array({ maxLength: 12 }));
  const property = fc.property(fc.array(part, { maxLength: 30, size: "max" }), (pieces) => {
    for (const event of decodeCapture(Buffer.concat(pieces), parser)) expect(event.type).toMatch(/^[a-z-]+$/);
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

test("the command prints a seahop frame's fields, and keeps control characters off the terminal", async () => {
  const echo = { type: "echo", to: 2, reply: false, serial: 9, filler: 0 } as const;
  const frame = Buffer.from(encodeFrame({ sender: 7, counter: 3, following: 0, records: [echo] })).toString("latin1");
  const path = saved(
    `12:00:01 #B007${String(frame.length).padStart(2, "0")}${frame}\r\n12:00:02 #U04\x1b[2J\r\n12:00:03 \x07what\r\n`,
  );
  const [json, plain] = await Promise.all([
    seahop("decode", "--modem", "nm3", "--json", path),
    seahop("decode", "--modem", "nm3", path),
  ]);
  expect(
    json.stdout
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { type: "frame", hex: hex(frame), from: 7, loggedAt: "12:00:01", seahop: { sender: 7, counter: 3 } },
    { type: "frame", hex: "1b5b324a", from: null },
    { type: "unparsed", hex: hex("\x07what") },
  ]);
  expect(plain.stdout).toMatch(/seahop +sender=7 counter=3.*\n +echo +to=2/);
  expect(plain.stdout).toMatch(/^[\n -~]+$/);
  expect([json.status, plain.status, json.stderr]).toEqual([0, 0, ""]);
});

test("the command names the cause and cure of a wrong modem, an unknown one and a missing file", async () => {
  const path = saved("$4000028015\r\n");
  const results = await Promise.all([
    seahop("decode", "--modem", "ahoi", path),
    seahop("decode", "--modem", "nm4", path),
    seahop("decode", "--modem", "nm3", `${path}.absent`),
  ]);
  expect(results).toMatchObject([
    { status: 0, stderr: expect.stringMatching(/^seahop: .*try --modem seatrac\n$/) },
    { status: 2, stderr: expect.stringMatching(/^seahop: unknown modem.*nm3.*\n$/) },
    { status: 2, stderr: expect.stringMatching(/^seahop: cannot read.*no such file.*\n$/) },
  ]);
});

test("an FDP packet of several seahop frames gives each of them, and a foreign one stays whole", async () => {
  const pair = await readyPair({ modem: "micromodem", settings: { fdp: true, rate: 3 } });
  const printed: Uint8Array[] = [];
  pair.b.input = (output) => void printed.push(output);
  const echoes = [1, 2].map((serial) => encodeEcho({ from: 1, to: 2, reply: false, serial, bytes: 20 }));
  for (const frames of [echoes, [Buffer.alloc(256, 0xff), Buffer.alloc(2, 0xff)]]) await pair.transmit(pair.a, frames);
  await pair.wait(2000);
  const frames = (await decoded("micromodem", Buffer.concat(printed))).filter(({ type }) => type === "frame");
  expect(frames.map((frame) => `${String(frame.hex).length / 2} ${"seahop" in frame}`)).toEqual([
    "256 true",
    "20 true",
    "258 false",
  ]);
});
