import { describe, expect, test } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { counting, type Pair, readyPair, type Setup } from "./support/pair.js";

const { SEAHOP_MODEM, SEAHOP_PORTS, SEAHOP_BAUD, SEAHOP_SETTINGS } = process.env;

const VARIANTS: Setup[] = [
  { modem: "nm3", firmware: { firmware: "old", busyReply: "error" } },
  { modem: "nm3", cold: true },
  ...[0, 2, 3, 4, 5, 6].map((rate) => ({ modem: "micromodem", settings: { rate } })),
  { modem: "micromodem", settings: { fdp: true }, firmware: { fskBand: false } },
  { modem: "micromodem", settings: { fdp: true, rate: 5 }, firmware: { fdpReport: "both" } },
  { modem: "micromodem", settings: { fdp: true, rate: 3 }, firmware: { fdpReport: "CARFP" } },
  { modem: "micromodem", settings: { padFrames: true }, firmware: { firmware: "0.93.0.52" }, cold: true },
  { modem: "evologics", transport: "tcp" },
  { modem: "evologics", firmware: { commandMode: true } },
  { modem: "evologics", firmware: { interpreter: "NET", protocolIds: true, usbl: true } },
  { modem: "evologics", settings: { protocolId: 3, highestAddress: 14, sourceLevel: 3 }, cold: true },
  { modem: "evologics", firmware: { firmware: "1.6" } },
  { modem: "seatrac", firmware: { firmware: "1.0", statusMode: 5 }, cold: true },
  { modem: "seatrac", settings: { usbl: true } },
  { modem: "ahoi", settings: { frameBytes: 127, spread: 2 }, firmware: { responseType: "ack" }, cold: true },
  { modem: "unet", transport: "tcp", firmware: { topics: "both" } },
  { modem: "unet", transport: "tcp", firmware: { container: "1.9.1" }, cold: true },
  {
    modem: "unet",
    settings: { frameBytes: 200, frameMs: 300, protocol: 40, powerLevelDb: -20 },
    firmware: { frameBytes: 1000, frameMs: 300, container: "1.9.1", topics: "datagram" },
  },
  { modem: "popoto", transport: "tcp", settings: { bitsPerSecond: 80, frameBytes: 32, txPowerWatts: 2.5 }, cold: true },
  {
    modem: "popoto",
    transport: "tcp",
    settings: { bitsPerSecond: 5120, frameBytes: 255, carrierHz: 25_000 },
    firmware: { firmware: "2.7", setValueForm: "2019", figuresLast: true },
  },
  { modem: "transparent", settings: { frameBytes: 250, bitsPerSecond: 300 }, firmware: { bitsPerSecond: 300 } },
];

const SETUPS: Setup[] = SEAHOP_PORTS
  ? [
      {
        modem: SEAHOP_MODEM ?? "SEAHOP_MODEM is not set",
        ports: SEAHOP_PORTS.split(","),
        baud: SEAHOP_BAUD ? Number(SEAHOP_BAUD) : undefined,
        settings: JSON.parse(SEAHOP_SETTINGS ?? "{}"),
      },
    ]
  : [...MODEM_NAMES.map((modem) => ({ modem })), ...VARIANTS];

/** The emulated modems are 300 m apart. */
const TRAVEL_MS = 200;
const HELLO = [Buffer.from("hello!")];
const LOOKALIKES = [
  "\r\n#B00102ab\r\nE\r\n$B05\r\n",
  "\r\nOK\r\n+++AT:2:OK\r\n,*00$",
  "\x10\x03\x10\x02\x10\x10\0\0\xff\x10",
];

function fullPacket({ a: { profile } }: Pair) {
  return Array.from({ length: profile.framesPerPacket }, (_, index) => counting(profile.frameBytes, index + 1));
}

describe.each(SETUPS.map((setup) => [JSON.stringify(setup), setup] as const))(
  "%s",
  { timeout: 600_000 },
  (_, setup) => {
    const emulatedTest = test.skipIf(setup.ports);
    const mute = setup.modem === "transparent";

    test("carries every byte value", async () => {
      const pair = await readyPair(setup);
      const { frameBytes } = pair.a.profile;
      for (let first = 0; first < 256; first += frameBytes)
        await pair.carry(pair.a, pair.b, [counting(frameBytes, first)]);
      expect(pair.b.of("frame")[0].from).toBe(mute ? null : 1);
      expect([...pair.a.of("noise"), ...pair.b.of("noise")].length).toBeLessThanOrEqual(setup.cold ? 12 : 0);
    });

    test("carries payloads that look like the modem's own messages", async () => {
      const pair = await readyPair(setup);
      for (const text of LOOKALIKES) await pair.carry(pair.b, pair.a, [Buffer.from(text, "latin1")]);
    });

    test("carries the smallest frames and the largest packet", async () => {
      const pair = await readyPair(setup);
      for (const length of [1, 2, 3, 16]) await pair.carry(pair.a, pair.b, [counting(length)]);
      await pair.carry(pair.b, pair.a, fullPacket(pair));
    });

    test("refuses what does not fit, and writes none of it", async () => {
      const pair = await readyPair(setup);
      pair.a.forget();
      const tooMany = [...fullPacket(pair), counting(2)];
      for (const frames of [[], [counting(0)], [counting(pair.a.profile.frameBytes + 1)], tooMany]) {
        expect(await pair.transmit(pair.a, frames)).toMatchObject({ type: "refused" });
      }
      expect(pair.a.writes).toEqual([]);
    });

    test("takes the next packet the moment it reports one sent", async () => {
      const pair = await readyPair(setup);
      for (const length of [30, 2, 16, 30]) {
        expect(await pair.transmit(pair.a, [counting(length, length)])).toMatchObject({ type: "sent" });
      }
      await pair.until(() => pair.b.frames().length === 4);
    });

    test.each([1, 2, 7])("reads input cut into pieces of %i bytes", async (size) => {
      const pair = await readyPair(setup);
      for (const station of [pair.a, pair.b]) {
        station.input = (bytes) => {
          for (let at = 0; at < bytes.length; at += size) station.modem.receive(bytes.subarray(at, at + size));
        };
      }
      await pair.carry(pair.a, pair.b, fullPacket(pair));
    });

    test("takes a reception between a command and its reply", async () => {
      const pair = await readyPair(setup);
      const { a, b } = pair;
      const direct = a.input;
      const held: Uint8Array[] = [];
      a.input = (bytes) => void held.push(bytes);
      await pair.transmit(b, [counting(8)]);
      await pair.wait(2500);
      a.input = direct;
      a.modem.transmit(HELLO);
      a.input(Buffer.concat(held));
      await pair.until(() => b.frames().length === 1 && a.of("sent", "refused").length > 0);
      expect(a.frames()).toEqual([expect.stringMatching(/^0102030405060708/)]);
      expect(a.of("sent", "refused")).toMatchObject([{ type: "sent" }]);
    });

    test("reads on after garbage and after half a message", async () => {
      const pair = await readyPair(setup);
      const direct = pair.b.input;
      const printed: Uint8Array[] = [];
      pair.b.input = (bytes) => void printed.push(bytes);
      await pair.transmit(pair.a, [counting(30, 65)]);
      await pair.wait(2500);
      pair.b.input = direct;
      direct(counting(300, 128));
      direct(printed.toSorted((x, y) => y.length - x.length)[0].subarray(0, -20));
      await pair.carry(pair.a, pair.b, HELLO);
      expect(pair.b.of("noise").length).toBeGreaterThan(0);
    });

    test.skipIf(mute)("measures travel time, and gives null for a node that is not there", async () => {
      const pair = await readyPair(setup);
      const travelMs = await pair.ping(pair.a, 2);
      if (setup.ports) expect(travelMs).toBeGreaterThanOrEqual(0);
      else expect(travelMs).toBeCloseTo(TRAVEL_MS, 0);
      expect(await pair.ping(pair.a, 9)).toBeNull();
      expect(await pair.ping(pair.a, 1)).toBeNull();
      await pair.carry(pair.a, pair.b, HELLO);
    });

    emulatedTest("keeps to its profile", async () => {
      const pair = await readyPair(setup);
      const { profile } = pair.a;
      for (const frames of [[counting(4)], [counting(20)], fullPacket(pair)]) {
        const sizes = frames.map((frame) => frame.length);
        const startMs = pair.clock.nowMs();
        const airBeforeMs = pair.water.channel.counts.airtimeMs;
        await pair.carry(pair.a, pair.b, frames);
        const errorsMs = {
          airtime: pair.water.channel.counts.airtimeMs - airBeforeMs - profile.airtimeMs(sizes),
          busy: (pair.a.of("sent").at(-1)?.atMs ?? 0) - startMs - profile.busyMs(sizes),
          latency: (pair.b.of("frame").at(-1)?.atMs ?? 0) - startMs - TRAVEL_MS - profile.latencyMs(sizes),
        };
        expect(Object.entries(errorsMs).filter(([, errorMs]) => Math.abs(errorMs) > 25)).toEqual([]);
        await pair.wait(1000);
      }
    });

    emulatedTest.each(["garbage", "split", "merge"] as const)("loses nothing to %s on the line", async (kind) => {
      const pair = await readyPair(setup);
      for (const modem of pair.water.all) modem.inject({ kind, durationMs: 120_000 });
      await pair.carry(pair.a, pair.b, HELLO);
      await pair.carry(pair.b, pair.a, fullPacket(pair));
    });

    emulatedTest.each(["busy", "silence", "reboot", "unplug"] as const)(
      "recovers from %s, at any moment",
      async (kind) => {
        for (const afterMs of [0, 3, 40, 150, 400, 900, 1500]) {
          const pair = await readyPair(setup);
          const { a, b } = pair;
          a.modem.transmit([counting(30)]);
          await pair.wait(afterMs);
          pair.water.modem(1).inject({ kind, durationMs: 12_000 });
          // An unplug, which a reboot on TCP is too, stops the driver before it has answered.
          const stopped = kind === "unplug" || (kind === "reboot" && setup.transport === "tcp");
          await pair.wait(40_000);
          if (!stopped) expect(a.of("sent", "refused")).toHaveLength(1);
          await pair.carry(a, b, HELLO, 4);
          await pair.carry(b, a, HELLO);
          expect(a.of("down")).toEqual([]);
        }
      },
    );

    emulatedTest("never reports a packet sent that a busy modem did not take", async ({ skip }) => {
      skip(mute);
      const pair = await readyPair(setup);
      pair.water.modem(1).inject({ kind: "busy", durationMs: 20_000 });
      expect(await pair.transmit(pair.a, HELLO)).toMatchObject({ type: "refused" });
      await pair.wait(20_000);
      await pair.carry(pair.a, pair.b, HELLO, 2);
    });

    emulatedTest("rides out replies that come seconds late", async () => {
      const pair = await readyPair(setup);
      const { a, b } = pair;
      a.input = (bytes) => void pair.clock.after(2500, () => a.modem.receive(bytes));
      for (let round = 0; round < 6; round++) await pair.transmit(a, [counting(10 + round)]);
      await pair.wait(20_000);
      await pair.carry(a, b, HELLO, 3);
      expect(a.of("down")).toEqual([]);
    });

    emulatedTest("goes down when the modem is dead: at start, while sending and while idle", async ({ skip }) => {
      skip(mute);
      for (const when of ["start", "sending", "idle"]) {
        const pair = await readyPair(setup);
        const startMs = pair.clock.nowMs();
        pair.water.modem(1).powerOff();
        if (when === "start") pair.a.connect();
        while (when === "sending" && pair.a.of("down").length === 0) await pair.transmit(pair.a, HELLO);
        await pair.until(() => pair.a.of("down").length > 0, when === "idle" ? 100_000 : 60_000);
        expect(pair.a.of("down")).toMatchObject([{ reason: expect.stringMatching(/no answer.*check/) }]);
        expect(pair.clock.nowMs() - startMs).toBeGreaterThanOrEqual(29_999);
        pair.a.forget();
        await pair.wait(1_000_000);
        expect([...pair.a.events, ...pair.a.writes]).toEqual([]);
      }
    });

    emulatedTest("makes no sound unasked, and checks an idle modem once a minute", async () => {
      const pair = await readyPair(setup);
      pair.a.forget();
      await pair.wait(1_000_000);
      expect(pair.water.channel.counts.packets).toBe(0);
      const asked = pair.a.writes.filter(({ bytes }) => !bytes.includes('"alive"'));
      const checks = asked.filter(({ atMs }, at) => at === 0 || atMs - asked[at - 1].atMs > 5000);
      expect(checks).toHaveLength(mute ? 0 : 16);
      expect(pair.a.events).toEqual([]);
    });

    emulatedTest("carries on from saved state exactly as if it had not stopped", async () => {
      const run = async (resumed: boolean) => {
        const pair = await readyPair(setup);
        await pair.carry(pair.a, pair.b, HELLO);
        await pair.wait(123_456);
        await pair.until(() => pair.a.modem.save());
        const saved = JSON.parse(JSON.stringify(pair.a.modem.save()));
        pair.a.forget();
        if (resumed) pair.a.connect(saved);
        await pair.wait(700_000);
        pair.a.modem.transmit(HELLO);
        expect(pair.a.modem.save()).toBeNull();
        await pair.wait(20_000);
        return [pair.a.writes, pair.a.events];
      };
      expect(await run(true)).toEqual(await run(false));
    });

    emulatedTest("writes and emits nothing once stopped", async () => {
      const pair = await readyPair(setup);
      pair.a.modem.transmit(HELLO);
      pair.a.modem.stop();
      // A modem may hang up on a silent host, which must not bring a new driver.
      pair.water.modem(1).attach({ data: pair.a.input });
      pair.a.forget();
      await pair.wait(20_000);
      await pair.transmit(pair.b, HELLO);
      await pair.wait(1_000_000);
      expect([...pair.a.events, ...pair.a.writes]).toEqual([]);
    });
  },
);
