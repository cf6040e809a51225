import { flagSetting, numberSetting } from "../common/variants.js";
import type { EmulatorContext } from "../emulator.js";

interface Setting {
  /** Its line in `AT&V`; the switches that `@` sets have none. */
  label?: string;
  factory: number;
  least: number;
  most: number;
  /** Shared by all of a modem's interfaces: from firmware 1.8 a change needs `AT@CTRL`. */
  global?: true;
}

export const SETTINGS = {
  L: { label: "Source Level", factory: 3, least: 0, most: 3, global: true },
  LC: { label: "Source Level Control", factory: 0, least: 0, most: 1, global: true },
  G: { label: "Gain", factory: 0, least: 0, most: 1, global: true },
  C: { label: "Carrier Waveform ID", factory: 2, least: 0, most: 2, global: true },
  AL: { label: "Local Address", factory: 1, least: 1, most: 254 },
  AM: { label: "Highest Address", factory: 254, least: 2, most: 254, global: true },
  ZC: { label: "Cluster Size", factory: 10, least: 0, most: 32 },
  ZP: { label: "Packet Time", factory: 750, least: 50, most: 1000 },
  RC: { label: "Retry Count", factory: 3, least: 0, most: 255, global: true },
  RT: { label: "Retry Timeout", factory: 1500, least: 500, most: 12_000 },
  DA: { label: "Wake Up Active Time", factory: 12, least: 0, most: 3600 },
  DT: { label: "Wake Up Period", factory: 12, least: 0, most: 3600, global: true },
  RP: { label: "Promiscuous Mode", factory: 0, least: 0, most: 1 },
  CA: { label: "Sound Speed", factory: 1500, least: 1300, most: 1700, global: true },
  RI: { label: "IM Retry Count", factory: 1, least: 0, most: 255 },
  ZL: { label: "Pool Size", factory: 16_384, least: 1024, most: 65_536, global: true },
  ZH: { label: "Hold Timeout", factory: 0, least: 0, most: 3600, global: true },
  ZI: { label: "Idle Timeout", factory: 120, least: 0, most: 3600, global: true },
  AR: { factory: 2, least: 0, most: 254 },
  ZX: { factory: 0, least: 0, most: 1 },
  ZU: { factory: 0, least: 0, most: 1 },
  ZF: { factory: 0, least: 0, most: 1 },
  ZA: { factory: 0, least: 0, most: 1 },
} satisfies Record<string, Setting>;

export type SettingName = keyof typeof SETTINGS;
export type Values = Record<SettingName, number>;

export function settingNamed(name: string): Setting | undefined {
  return Object.hasOwn(SETTINGS, name) ? SETTINGS[name as SettingName] : undefined;
}

export function factoryValues({ address, settings }: Pick<EmulatorContext<never>, "address" | "settings">): Values {
  const values = Object.fromEntries(Object.entries(SETTINGS).map(([name, { factory }]) => [name, factory])) as Values;
  return {
    ...values,
    AL: address,
    // A remote address is set, so that a host's stray bytes in data mode do go into the water.
    AR: numberSetting(settings, "remoteAddress", address === 1 ? 2 : 1),
    ZF: Number(flagSetting(settings, "protocolIds", false)),
    ZX: Number(flagSetting(settings, "extendedNotifications", false)),
  };
}

export function acceptable(name: SettingName, value: number, values: Values): boolean {
  if (value < SETTINGS[name].least || value > SETTINGS[name].most) return false;
  if (name === "AM") return Number.isInteger(Math.log2(value + 2));
  return (name !== "AL" && name !== "AR") || value <= values.AM;
}

/** The body of the reply to `AT&V`. */
export function listing(values: Values, firmware: number, mark: string): string {
  const lines = Object.entries<Setting>(SETTINGS).flatMap(([name, { label, global }]) =>
    label === undefined ? [] : [`${global ? mark : ""}${label}: ${values[name as SettingName]}\r\n`],
  );
  return firmware <= 1.7 ? lines.join("").replace("IM Retry", "IM Rerty") : lines.join("");
}
