type Settings = Readonly<Record<string, unknown>>;

/** A number from a scenario's `modemSettings`. The driver sees the same keys, so a value of another kind is its own. */
export function numberSetting(settings: Settings, key: string, fallback: number, least: number = 0): number {
  const value = settings[key];
  return typeof value === "number" && Number.isFinite(value) && value >= least ? value : fallback;
}

export function flagSetting(settings: Settings, key: string, fallback: boolean): boolean {
  const value = settings[key];
  return typeof value === "boolean" ? value : fallback;
}

/** Firmware that no driver has met: its version has a new form, and its messages have extra fields. */
export function unknownFirmware(settings: Settings): boolean {
  return flagSetting(settings, "unknownFirmware", false);
}

/** One of `choices`, of which the first is the default. YAML reads a version such as 1.9 as a number. */
export function choiceSetting<Choice extends string>(
  settings: Settings,
  key: string,
  choices: readonly Choice[],
): Choice {
  return choices.find((choice) => choice === String(settings[key])) ?? choices[0];
}
