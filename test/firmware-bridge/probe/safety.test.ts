import { expect, test } from "vitest";
import { planProbes } from "../../../firmware-bridge/probe/plan.js";
import { PROBES } from "../../../firmware-bridge/probe/probes.js";
import { MODEM_NAMES } from "../../../firmware-bridge/registry.js";
import type { EmulatedModem } from "../../../hil/line/emulated-modem.js";
import { type ModemsOptions, virtualModems } from "../../../hil/modems.js";
import { virtualDesk } from "../../support/modem-check.js";
import { terminal } from "../../support/modems.js";
import { resample } from "../../support/uart.js";

const ahoiRead = (type: number) => String.fromCharCode(16, 2, 0, 255, type, 0, 0, 0, 16, 3);

/** Commands that make each modem print all its settings, stored or not, and its mode. */
const READ_SETTINGS: Record<string, string[]> = {
  nm3: ["$?", "$XTG"],
  micromodem: ["$CCCFQ,TOP\r\n"],
  evologics: ["MODE", "AR", "ZX", "ZU", "ZF", "ZA"].map((name) => `?${name}`).concat("&V"),
  seatrac: ["#15C1CF\r\n"],
  ahoi: [0x84, 0x89, 0x94, 0x95, 0x97, 0x98, 0x99, 0x9a, 0x9c, 0x9e, 0xa1, 0xa8].map(ahoiRead),
  unet: ["node -1", "phy -1", "phy 1", "phy 2"].map((place) => {
    const [recipient, index] = place.split(" ");
    const data = { msgID: "m", sender: "gateway-seahop-bench", recipient, index: Number(index) };
    return `\n${JSON.stringify({ action: "send", message: { clazz: "org.arl.fjage.param.ParameterReq", data } })}\n`;
  }),
  popoto: ["LocalID", "RemoteID", "PayloadMode", "TxPowerWatts"].map(
    (name) => `\n{"Command":"GetValue","Arguments":"${name}"}\n`,
  ),
};

function settingsOf(options: ModemsOptions, modem: EmulatedModem, wait: (ms: number) => void) {
  const { type, take } = terminal(modem);
  const { interpreter, commandMode } = options.settings ?? {};
  const end = modem.transport === "tcp" ? "\n" : "\r";
  const prefix = interpreter === "NET" || commandMode ? "AT" : "+++AT";
  const evologics = modem.model.name === "evologics";
  // Ends whatever half line the modem holds.
  if (evologics && prefix === "AT") type(end);
  wait(7000);
  take();
  for (const command of READ_SETTINGS[modem.model.name]) {
    type(evologics ? prefix + command + end : command);
    wait(7000);
  }
  const all = take();
  const printed =
    modem.model.name === "unet" ? String(all.match(/"values".*"readonly"/g)) : all.replace(/\$(CAREV|10).*\r\n/g, "");
  return { printed, flash: structuredClone(modem.flash) };
}

function untouched(options: ModemsOptions) {
  const { modem, clock } = virtualModems(options);
  const settings = settingsOf(options, modem(1), (ms) => clock.advanceBy(ms));
  expect(settings.printed.length).toBeGreaterThan(10);
  return settings;
}

const variants = (modem: string, ...list: Partial<ModemsOptions>[]) => list.map((each) => ({ modem, ...each }));
const atEveryBaud = (modem: string, settings = {}) =>
  (PROBES.find((probe) => probe.modem === modem)?.bauds ?? []).map((baud) => ({ modem, baud, settings }));

const MODES: ModemsOptions[] = [
  ...variants("nm3", {}, { cold: true }, { settings: { firmware: "old" } }, { settings: { busyReply: "error" } }),
  ...atEveryBaud("micromodem"),
  ...variants("micromodem", { cold: true }, { settings: { firmware: "0.93.0.52" } }),
  ...atEveryBaud("evologics", { interpreter: "NET" }),
  ...atEveryBaud("evologics", { commandMode: true }),
  ...variants("evologics", {}, { cold: true }, { transport: "tcp" }, { settings: { wakeMs: 6000 } }),
  ...variants("evologics", { settings: { firmware: "1.6", protocolIds: true, extendedNotifications: true } }),
  ...variants("evologics", { transport: "tcp", settings: { interpreter: "NET", wakeMs: 6000 } }),
  ...atEveryBaud("seatrac"),
  ...variants("seatrac", { cold: true }, { settings: { firmware: "1.2", statusMode: 5 } }, { transport: "tcp" }),
  ...variants("ahoi", {}, { cold: true }, { settings: { responseType: "ack" } }),
  ...variants("unet", {}, { cold: true }, { transport: "tcp" }, { transport: "tcp", settings: { container: "1.9.1" } }),
  ...variants("popoto", {}, { transport: "tcp" }, { transport: "tcp", cold: true, settings: { firmware: "2.7" } }),
];

test.each(MODES)("%j is identified within 30 s, in silence and unchanged", async (options) => {
  const { bench, clock, channel, modem } = virtualDesk(options);
  const tcp = options.transport === "tcp";
  const report = await bench({ ports: [tcp ? "tcp://modem:1" : "/dev/modem-1"] });
  expect(report).toMatchObject({ ok: true, modem: options.modem, baud: tcp ? null : modem(1).baud, address: 1 });
  expect(clock.nowMs()).toBeLessThanOrEqual(26_000);
  expect(settingsOf(options, modem(1), (ms) => clock.advanceBy(ms))).toEqual(untouched(options));
  expect(channel.counts.packets).toBe(0);
});

/** Every question of a full search, with the rate it is sent at. */
async function wholeSearch() {
  const sent: { bytes: Uint8Array; baud: number }[] = [];
  for (const { probe, baud } of planProbes({ transport: "serial" })) {
    const write = (bytes: Uint8Array) => void sent.push({ bytes, baud });
    await probe.identify({ transport: "serial", write, readWith() {}, explain() {}, until: async () => false }, 500);
  }
  return sent;
}

const SAFE_IN_ANY_ORDER = MODES.filter(
  ({ modem, settings, cold, transport }) =>
    !cold && !transport && (modem !== "evologics" || settings?.commandMode || settings?.interpreter),
);

test.each(SAFE_IN_ANY_ORDER)("%j that missed its own probe is unharmed by all the others", async (options) => {
  const { clock, channel, modem } = virtualModems(options);
  const questions = await wholeSearch();
  // Two UARTs' clocks differ by a few percent, which changes the garbage.
  for (const error of [0.97, 0.99, 1, 1.01, 1.03]) {
    for (const stopBits of [1, 2]) {
      for (const { bytes, baud } of questions) {
        modem(1).write(resample(bytes, baud * error, modem(1).baud, stopBits));
        clock.advanceBy(500);
      }
    }
  }
  expect(settingsOf(options, modem(1), (ms) => clock.advanceBy(ms))).toEqual(untouched(options));
  expect(channel.counts.packets).toBe(0);
});

test("the two cases that cannot be guaranteed do transmit, are warned of, and are safe with the right flag", async () => {
  for (const [options, flags] of [
    [{ modem: "transparent" }, { modem: "transparent" }],
    [{ modem: "evologics", baud: 57_600 }, { baud: 57_600 }],
  ] as const) {
    const unaided = virtualDesk(options);
    const [caveat] = (await unaided.bench()).checks;
    expect(unaided.channel.counts.packets).toBeGreaterThan(0);
    expect(caveat.detail).toMatch(/transparent modem transmits.*EvoLogics in data mode/);
    const told = virtualDesk(options);
    expect((await told.bench(flags)).modem).toBe(options.modem);
    told.clock.advanceBy(10_000);
    expect(told.channel.counts.packets).toBe(0);
  }
});

test.each([9600, 38_400, 57_600, 115_200])("an EvoLogics in data mode at %i baud is still found", async (baud) => {
  expect(await virtualDesk({ modem: "evologics", baud }).bench()).toMatchObject({ modem: "evologics", baud });
});

test("every modem but the byte pipe has a probe", () => {
  expect([...PROBES.map((probe) => probe.modem), "transparent"].sort()).toEqual([...MODEM_NAMES].sort());
});

test("the UART model passes every byte at the right rate, and reads each bit twice at double the rate", () => {
  const all = Uint8Array.from(Array(256).keys());
  expect(resample(all, 9600, 9600)).toEqual(all);
  expect(resample(all, 9700, 9600, 2)).toEqual(all);
  expect(resample(Uint8Array.of(0x55), 9600, 19_200)).toEqual(Uint8Array.of(0x66, 0xe6));
});
