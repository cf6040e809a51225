import { describe, expect, test } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { COMMAND_LOOKALIKES, MISCHIEF, STUBBORN } from "./support/mischief.js";
import { emulated, type Pair, readyPair, type Setup } from "./support/pair.js";

const HELLO = [Buffer.from("hello!")];
const RECOVERY_MS = 120_000;
const SETUPS: Setup[] = [
  ...MODEM_NAMES.map((modem) => ({ modem })),
  { modem: "evologics", firmware: { interpreter: "NET" } },
  { modem: "micromodem", settings: { fdp: true, rate: 5 }, firmware: { fdpReport: "both" } },
];

/** Waits as an agent does, which makes a new driver 5 s after one has gone down. */
async function reopening(pair: Pair, durationMs: number) {
  const { a, b, clock } = pair;
  for (const endMs = clock.nowMs() + durationMs; clock.nowMs() < endMs; ) {
    await pair.wait(5000);
    for (const station of [a, b].filter(({ events }) => events.at(-1)?.type === "down")) station.connect();
  }
}

/** Node 1 is left idle, and must then hear, be heard under its own address, and complain of nothing. */
async function expectRecovery(pair: Pair, modem: string, afterMs = RECOVERY_MS - 20_000) {
  await reopening(pair, afterMs);
  await pair.carry(pair.b, pair.a, HELLO);
  await pair.carry(pair.a, pair.b, HELLO);
  expect(pair.b.of("frame").at(-1)?.from).toBe(modem === "transparent" ? null : 1);
  expect(pair.a.complaints()).toBe("");
}

describe.each(SETUPS.map((setup) => [JSON.stringify(setup), setup] as const))("%s", { timeout: 60_000 }, (_, setup) => {
  const { modem } = setup;
  const commandTest = test.skipIf(modem === "transparent");

  test.each(["first", "last"])("recovers from a write that loses any number of its %s bytes", async (end) => {
    for (const text of COMMAND_LOOKALIKES[modem]) {
      const payload = Buffer.from(text, "latin1");
      const pair = await readyPair(setup);
      const { a, b } = pair;
      await pair.carry(a, b, [payload]);
      a.forget();
      await pair.carry(a, b, [payload]);
      const sizes = a.writes.map(({ bytes }) => bytes.length);
      const { write } = a.options;
      const longest = Math.max(...sizes);
      for (let lost = 1; lost <= longest; lost += lost < 80 ? 1 : 7) {
        a.options.write = (bytes) => {
          if (bytes.length < longest - 2) return write(bytes);
          a.options.write = write;
          write(end === "first" ? bytes.subarray(lost) : bytes.subarray(0, -lost));
        };
        b.forget();
        await pair.transmit(a, [payload]);
        await reopening(pair, 20_000);
        expect(a.options.write).toBe(write);
        // What arrives may be whole, or the message inside a payload. It is never a spoilt copy.
        const spoilt = (hex: string) => hex.length >= 2 * payload.length && !hex.startsWith(payload.toString("hex"));
        expect(b.frames().filter(spoilt), `${lost} bytes`).toEqual([]);
        await expectRecovery(pair, modem, 0).catch((error) => {
          throw new Error(`after losing ${lost} bytes of ${JSON.stringify(text)}: ${error.message}`);
        });
      }
    }
  });

  commandTest.each(["idle", "sending"])("names a modem that talks and does not listen, while %s", async (state) => {
    const pair = await readyPair(setup);
    const { a, b, clock } = pair;
    const { write } = a.options;
    a.options.write = () => {};
    const startMs = clock.nowMs();
    while (a.of("down").length === 0 && clock.nowMs() - startMs < 2 * RECOVERY_MS) {
      if (state === "sending" && a.modem.save()) a.modem.transmit(HELLO);
      await pair.transmit(b, HELLO);
      await pair.wait(8000);
    }
    expect(a.complaints()).toMatch(/no answer.*still prints.*wire/);
    expect(a.of("down")[0].atMs - startMs).toBeLessThan(RECOVERY_MS);
    a.options.write = write;
    await expectRecovery(pair, modem, 20_000);
  });

  for (const { name, commands, named, undo } of MISCHIEF[modem]) {
    test.each(["before it starts", "while it runs"])(
      `${named ? "names" : "cures"} a modem ${name} %s`,
      async (when) => {
        const pair = await readyPair(setup);
        const { a } = pair;
        const type = async (texts: string[]) => {
          // Another program's doing, of which the driver sees nothing.
          const { input } = a;
          a.input = () => {};
          for (const text of texts) {
            const bare = setup.firmware?.interpreter === "NET" ? text.replace("+++", "") : text;
            pair.water.modem(1).write(Buffer.from(bare, "latin1"));
            await pair.wait(300);
          }
          a.input = input;
        };
        await type(commands);
        if (when === "before it starts") a.connect();
        if (named) {
          await pair.until(() => named.test(a.complaints()), RECOVERY_MS);
          if (a.of("down").length === 0) expect(await pair.transmit(a, HELLO)).toMatchObject({ type: "refused" });
          if (undo) await type(undo);
          else pair.water.modem(1).inject({ kind: "reboot" });
        }
        await expectRecovery(pair, modem);
      },
    );
  }

  test("works with firmware that has an unknown version and extra fields", async () => {
    const pair = await readyPair({ ...setup, firmware: { ...setup.firmware, unknownFirmware: true } });
    const startMs = pair.clock.nowMs();
    const sent = await pair.transmit(pair.a, HELLO);
    expect(sent.atMs - startMs).toBeLessThan(pair.a.profile.busyMs([6]) + 150);
    await expectRecovery(pair, modem);
    if (pair.a.modem.ping) expect(await pair.ping(pair.a, 2)).toBeCloseTo(200, 0);
    expect(pair.a.of("down", "restarting", "refused", "noise")).toEqual([]);
  });

  test("works through a serial server that holds bytes back, with no setting", async () => {
    const pair = await readyPair({ ...setup, serialServer: true, hostLatencyS: [0.02, 0.2] });
    pair.water.modem(1).inject({ kind: "merge", durationMs: 60_000 });
    await expectRecovery(pair, modem, 5000);
    await expectRecovery(pair, modem);
    expect(pair.a.of("down", "restarting", "refused")).toEqual([]);
  });

  test("writes to permanent memory only what it has read and found wrong", async () => {
    const nodes = [1, 2].map((id) => ({ id, address: id + 4, at: [300 * id, 0, 0] as [number, number, number] }));
    const pair = await readyPair({ ...setup, nodes });
    const { flash } = pair.water.modem(1);
    const stored: PropertyKey[] = [];
    const watch = (target: Record<string, unknown>) => {
      for (const [key, value] of Object.entries(target)) {
        if (typeof value === "object" && value !== null) watch(value as Record<string, unknown>);
        Object.defineProperty(target, key, { get: () => value, set: () => void stored.push(key) });
      }
      Object.preventExtensions(target);
    };
    watch(flash);
    pair.a.connect();
    await expectRecovery(pair, modem, 600_000);
    expect(stored).toEqual([]);
  });
});

test.each(STUBBORN)("$modem with $firmware cannot do as asked, and that is named", async ({ named, ...setup }) => {
  const pair = await emulated(setup);
  await pair.until(() => pair.a.of("ready", "down").length > 0);
  expect(pair.a.complaints()).toMatch(named);
});

const SIGNALS: [Setup, object][] = [
  [{ modem: "nm3" }, { quality: expect.any(Number), dopplerMps: 0 }],
  [{ modem: "nm3", firmware: { firmware: "old" } }, {}],
  [{ modem: "micromodem" }, { levelDb: 120, snrDb: 25, dopplerMps: 0 }],
  [{ modem: "evologics" }, { levelDb: -52, quality: 187, dopplerMps: 0 }],
  [
    { modem: "evologics", firmware: { usbl: true } },
    { levelDb: -52, quality: 187, dopplerMps: 0, fix: { azimuthDeg: 0, elevationDeg: 0 } },
  ],
  [{ modem: "seatrac" }, { levelDb: 124 }],
  [
    { modem: "seatrac", settings: { usbl: true } },
    { levelDb: 124, fix: { azimuthDeg: 0, elevationDeg: 0 } },
  ],
  [{ modem: "ahoi" }, { quality: 94 }],
  [{ modem: "unet" }, { levelDb: -62.5 }],
  [{ modem: "popoto" }, { snrDb: 18.5, dopplerMps: 0.257 }],
  [
    { modem: "popoto", firmware: { figuresLast: true } },
    { snrDb: 18.5, dopplerMps: 0.257 },
  ],
  [{ modem: "transparent" }, {}],
];

test.each(SIGNALS)("%j reports the signal of a frame, after a reboot too", async (setup, signal) => {
  const pair = await readyPair(setup);
  await pair.carry(pair.b, pair.a, HELLO);
  pair.water.modem(1).inject({ kind: "reboot" });
  await expectRecovery(pair, setup.modem);
  await expectRecovery(pair, setup.modem);
  expect([pair.a.signals[0], pair.a.signals.at(-1)]).toEqual([signal, signal]);
});
