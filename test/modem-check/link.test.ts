import { expect, test } from "vitest";
import { parse } from "yaml";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import type { ModemsOptions } from "../../hil/modems.js";
import { settingsOf } from "../../src/agent/config/settings.js";
import type { OpenLink } from "../../src/modem-check/port.js";
import type { CheckRequest } from "../../src/modem-check/request.js";
import { benchOn, checkOf, finish, linksTo, virtualDesk } from "../support/modem-check.js";
import { terminal } from "../support/modems.js";

const BOTH = ["/dev/modem-1", "/dev/modem-2"];

/** `bench --peer 2` against `bench --echo`. */
async function againstEcho(options: ModemsOptions & { modem: string }, request: Partial<CheckRequest> = {}) {
  const { start, bench, clock, ...modems } = virtualDesk(options);
  const echo = start({ ports: [BOTH[1]], echo: true, modem: options.modem, settings: request.settings ?? {} });
  const report = await bench({ peer: 2, modem: options.modem, ...request });
  echo.stop();
  return { report, echo: await finish(clock, echo.report), ...modems };
}

const troubles = (report: { checks: { status: string }[] }) => report.checks.filter((check) => check.status !== "ok");

test.each(MODEM_NAMES)("%s: range, loss and airtime against an echo are those of the channel", async (modem) => {
  const { report, echo } = await againstEcho({ modem }, { distanceM: 300 });
  expect(troubles(report)).toEqual([]);
  expect(report.link).toMatchObject({ rangeM: modem === "transparent" ? null : 300, sent: 12, loss: 0 });
  for (const size of report.link?.sizes ?? []) {
    expect(Math.abs((size.airtimeMs ?? 0) - size.expectedAirtimeMs)).toBeLessThan(50);
    expect(size.roundTripMs).toBeGreaterThan(2 * (size.airtimeMs ?? 0) + 400 - 2);
    expect(size.bitsPerSecond).toBeCloseTo((size.bytes * 16_000) / (size.roundTripMs ?? 0), -1);
  }
  expect(echo).toMatchObject({ ok: true, echoed: 12 });
  expect((await settingsOf(parse(report.config ?? ""))).config).toMatchObject({ id: 1, modem, port: BOTH[0] });
});

test.each(MODEM_NAMES)("%s: two ports also give one-way throughput", async (modem) => {
  const { bench } = virtualDesk({ modem, spacingM: 1 });
  const report = await bench({ ports: BOTH, modem: modem === "transparent" ? modem : undefined });
  expect(troubles(report)).toEqual([]);
  expect(report.second).toMatchObject({ modem, id: 2, config: expect.stringContaining("id: 2") });
  const { stream, sizes } = report.link ?? {};
  expect(stream?.receivedFrames).toBe(stream?.sentFrames);
  expect(stream?.bitsPerSecond).toBeGreaterThanOrEqual(0.98 * (sizes?.[2].bitsPerSecond ?? Infinity));
});

test("the NM3's measured airtimes and throughput are those of its manual", async () => {
  const { link } = await virtualDesk({ modem: "nm3" }).bench({ ports: BOTH });
  expect(link?.sizes.map((size) => size.airtimeMs)).toEqual([405, 705, 1105]);
  // The best net rate is 463 bit/s; the serial line takes the rest.
  expect(link?.stream?.bitsPerSecond).toBeGreaterThan(410);
  expect(link?.stream?.bitsPerSecond).toBeLessThan(463);
});

test.each([
  ["seatrac", { overheadMs: 900 }, { overheadMs: 900 }],
  ["popoto", { overheadMs: 2400 }, { overheadMs: expect.closeTo(2400, -2) }],
  ["ahoi", { preambleMs: 400 }, { preambleMs: 400 }],
  ["transparent", { bitsPerSecond: 300, overheadMs: 700 }, { bitsPerSecond: 300, overheadMs: 700 }],
])(
  "%s: airtime that the driver has wrong is fitted, and passes with the printed config",
  async (modem, settings, fitted) => {
    const { report } = await againstEcho({ modem, settings }, { distanceM: 300 });
    expect(checkOf(report, "airtime")?.status).toBe("warning");
    const { modemSettings } = parse(report.config ?? "");
    expect(modemSettings).toEqual(fitted);
    const again = await againstEcho({ modem, settings }, { distanceM: 300, settings: modemSettings });
    expect(troubles(again.report)).toEqual([]);
  },
);

test.each([{ bitsPerSecond: 40 }, { overheadMs: 5000 }])(
  "a byte pipe as slow as %j is still measured",
  async (settings) => {
    const { report } = await againstEcho({ modem: "transparent", settings }, { distanceM: 300 });
    expect(parse(report.config ?? "").modemSettings).toEqual(settings);
    expect(report.link?.sizes.at(-1)?.answered).toBe(4);
  },
);

test("a reply that comes after the wait has ended is not a loss, and later waits are longer", async () => {
  const { start, clock, modem } = virtualDesk({ modem: "nm3" });
  // The near modem's receptions reach the bench 8 s late.
  const slow: OpenLink = (options, listener) =>
    linksTo(modem)(options, {
      ...listener,
      data: (bytes) => void clock.after(Buffer.from(bytes).includes("#B") ? 8000 : 0, () => listener.data(bytes)),
    });
  start({ ports: [BOTH[1]], echo: true, modem: "nm3" });
  const { link } = await benchOn(clock, slow).bench({ peer: 2, modem: "nm3" });
  expect(link).toMatchObject({ sent: 12, loss: 0 });
  expect(link?.sizes[2].roundTripMs).toBeCloseTo(8000 + 2910, -2);
});

test("distance is not mistaken for a byte pipe's overhead", async () => {
  const { report } = await againstEcho({ modem: "transparent", spacingM: 1500 });
  expect(checkOf(report, "airtime")?.advice).toContain("--distance");
  expect(report.config).not.toContain("modemSettings");
});

test("loss is counted in each direction", async () => {
  const { bench } = virtualDesk({ modem: "nm3", links: [{ from: 2, to: 1, loss: 0.5 }] });
  const report = await bench({ ports: BOTH, count: 50 });
  expect(report.link?.arrived).toBe(report.link?.sent);
  expect(Math.abs((report.link?.loss ?? 0) - 0.5)).toBeLessThan(0.12);
  expect(checkOf(report, "loss")).toMatchObject({
    status: "warning",
    detail: expect.stringContaining("0 on the way out"),
  });
});

test("two modems with one address are told apart, and the change is reported", async () => {
  const nodes = [1, 2].map((id) => ({ id, address: 7, at: [id, 0, 0] as [number, number, number] }));
  const report = await virtualDesk({ modem: "nm3", nodes }).bench({ ports: BOTH, count: 1 });
  expect(report).toMatchObject({ ok: true, id: 7, second: { id: 1, address: 7 }, link: { rangeM: 1 } });
  expect(checkOf(report, "set-up")?.detail).toContain("was 7 and is now 1");
});

test("a long link goes into the config, and the speed of sound into the range", async () => {
  const far = { modem: "nm3", spacingM: 2400, rangeM: 3000 };
  const { report } = await againstEcho(far, { count: 1, soundSpeedMPerS: 1450 });
  expect([report.link?.rangeM, parse(report.config ?? "").rangeM]).toEqual([2320, 2500]);
});

test("a missing peer is explained by what was heard instead", async () => {
  const advice = async (arrange: (modems: ReturnType<typeof virtualDesk>) => void, request = {}) => {
    const modems = virtualDesk({ modem: "nm3", nodes: 3 });
    arrange(modems);
    const report = await modems.bench({ modem: "nm3", peer: 9, ...request });
    expect(report.ok).toBe(false);
    return `${checkOf(report, "peer")?.detail}; ${checkOf(report, "peer")?.advice}`;
  };
  expect(await advice(() => {})).toMatch(/--echo --id 9.*same water/);
  expect(await advice(() => {}, { peer: 2 })).toMatch(/answers pings.*fleet key/);
  const another = ({ start, clock }: ReturnType<typeof virtualDesk>) =>
    clock.after(2500, () => start({ ports: ["/dev/modem-3"], modem: "nm3", peer: 8 }));
  expect(await advice(another)).toMatch(/try --peer 3/);
  const chatter = ({ modem, clock }: ReturnType<typeof virtualDesk>) => {
    for (let atS = 10; atS < 40; atS += 7) clock.after(atS * 1000, () => terminal(modem(3)).type("$B05Hello"));
  };
  expect(await advice(chatter)).toMatch(/unreadable frames/);
  expect(await advice(({ channel }) => channel.setLoss(2, 1, 1), { ports: BOTH, peer: 2 })).toMatch(/5 arrived/);
});

test.each(["micromodem", "seatrac"])(
  "%s: a busy spell, garbage and a reboot are ridden out and reported",
  async (name) => {
    const { bench, clock, modem } = virtualDesk({ modem: name });
    clock.after(22_000, () => modem(1).inject({ kind: "busy", durationMs: 5000 }));
    clock.after(30_000, () => modem(1).inject({ kind: "garbage" }));
    clock.after(40_000, () => modem(1).inject({ kind: "reboot" }));
    const report = await bench({ ports: BOTH, modem: name });
    expect(report.link?.answered).toBeGreaterThanOrEqual(10);
    expect([checkOf(report, "supply")?.status, checkOf(report, "line")?.status]).toEqual(["warning", "warning"]);
  },
);

test("a modem that stays busy, goes mute or is unplugged fails with advice, and what was measured is kept", async () => {
  for (const [kind, name] of [
    ["busy", "transmit"],
    ["silence", "driver"],
    ["unplug", "port"],
  ] as const) {
    const { bench, clock, modem } = virtualDesk({ modem: "seatrac" });
    clock.after(12_000, () => modem(1).inject({ kind, durationMs: Infinity }));
    const report = await bench({ ports: BOTH, modem: "seatrac" });
    expect(report.checks.at(-1), kind).toMatchObject({ name, status: "failed", advice: expect.any(String) });
    expect(report.link?.answered).toBeGreaterThan(0);
  }
});

test("an interrupted test fails, leaves no timer, and an echo ends well after its duration", async () => {
  const { start, bench, clock } = virtualDesk({ modem: "nm3" });
  const run = start({ ports: BOTH, modem: "nm3" });
  clock.after(9000, run.stop);
  expect((await finish(clock, run.report)).ok).toBe(false);
  expect(run.progress.join("\n")).toMatch(/round trip 1 of 11, 8 bytes: \d+ ms/);
  expect(await bench({ echo: true, modem: "nm3", durationS: 5 })).toMatchObject({ ok: true, echoed: 0 });
  expect(clock.nextDueMs()).toBe(Infinity);
});

test.each([
  [
    "evologics",
    { overheadMs: 600, msPerByte: 4 },
    { overheadMs: expect.closeTo(155, -2), msPerByte: expect.closeTo(11, 0) },
  ],
  ["micromodem", { overheadMs: 1200 }, { overheadMs: expect.closeTo(300, -2) }],
])("%s: wrong settings that were given are corrected in the config", async (modem, settings, fitted) => {
  const { report } = await againstEcho({ modem }, { settings });
  expect(parse(report.config ?? "").modemSettings).toEqual(fitted);
});

test.each([{ rate: 0 }, { rate: 5 }, { fdp: true }])("a Micro-Modem with %j passes", async (settings) => {
  const report = await virtualDesk({ modem: "micromodem" }).bench({ ports: BOTH, settings, count: 2 });
  expect(troubles(report)).toEqual([]);
});

test.each([
  ["nm3", 0.15, 1],
  ["nm3", 0.5, 200],
  ["evologics", 0.7, 30],
  ["seatrac", 2.2, 1],
  ["transparent", 1, 1],
])(
  "%s, deaf for %f s after sending and %i m from its peer: the config has the reply delay",
  async (modem, deafS, spacingM) => {
    const { report } = await againstEcho({ modem, deafS, spacingM }, { distanceM: spacingM });
    const twoPorts = await virtualDesk({ modem, deafS, spacingM }).bench({ ports: BOTH, modem, distanceM: spacingM });
    for (const { link, config, checks } of [report, twoPorts]) {
      expect(link?.replyDelayS).toBeGreaterThanOrEqual(deafS);
      expect(link?.replyDelayS).toBeLessThanOrEqual(1.25 * deafS + 0.1);
      expect(link).toMatchObject({ sent: 12, loss: 0 });
      expect(checks.find(({ name }) => name === "airtime")?.status).toBe("ok");
      expect((await settingsOf(parse(config ?? ""))).config.replyDelayS).toBe(link?.replyDelayS);
    }
  },
);

test("loss is not taken for a deaf modem", async () => {
  for (let seed = 1; seed <= 12; seed++) {
    const report = await virtualDesk({ modem: "nm3", loss: 0.2, seed }).bench({ ports: BOTH, modem: "nm3", count: 1 });
    expect(report.link?.replyDelayS).toBe(0);
    expect(report.config).not.toContain("replyDelayS");
  }
});

test("a beacon whose transmission is blocked is named, and its peer is not blamed", async () => {
  const { report } = await againstEcho({ modem: "seatrac", settings: { transmitBlock: 3 } });
  expect(troubles(report)).toMatchObject([
    { name: "driver", detail: expect.stringContaining("blocked"), advice: expect.stringContaining("clear") },
    { name: "transmit", status: "failed", detail: expect.stringContaining("blocked") },
  ]);
});
