import { type Check, passed, warning } from "./checks.js";
import type { SizeFigures } from "./figures.js";
import type { Attachment } from "./tested-modem.js";

type Settings = Record<string, unknown>;
type Measured = SizeFigures & { airtimeMs: number };

/** The settings that describe airtime where it is not published. `slower` is given the ratio of time per byte. */
const KNOBS: Record<string, { fixedMs: string; slower?: (settings: Settings, ratio: number) => Settings }> = {
  micromodem: { fixedMs: "overheadMs" },
  evologics: {
    fixedMs: "overheadMs",
    slower: ({ msPerByte }, ratio) => ({ msPerByte: Number((Number(msPerByte) * ratio).toFixed(1)) }),
  },
  seatrac: { fixedMs: "overheadMs" },
  ahoi: { fixedMs: "preambleMs" },
  unet: { fixedMs: "frameMs" },
  popoto: { fixedMs: "overheadMs" },
  transparent: {
    fixedMs: "overheadMs",
    slower: ({ bitsPerSecond }, ratio) => ({ bitsPerSecond: Math.round(Number(bitsPerSecond) / ratio) }),
  },
};

/** A USB adapter holds bytes for up to 16 ms each way, and a peer takes a moment to answer. */
const toleranceMs = (airtimeMs: number): number => 60 + airtimeMs / 10;

export interface Calibration {
  check: Check;
  /** Driver settings that fit the measurements better than those in use. */
  settings: Settings;
}

/** Without a travel time the fixed part cannot be told from distance, so only the time per byte is fitted. */
function fittedSettings(
  sizes: readonly Measured[],
  { driver, settings, baud, port }: Attachment,
  travelKnown: boolean,
): Settings {
  const knobs = KNOBS[driver.name];
  if (knobs === undefined) return {};
  const current = settings as Settings;
  const [first, last] = [sizes[0], sizes[sizes.length - 1]];
  const [growthMs, expectedGrowthMs] = [
    last.airtimeMs - first.airtimeMs,
    last.expectedAirtimeMs - first.expectedAirtimeMs,
  ];
  const rateIsOff = Math.abs(growthMs - expectedGrowthMs) > toleranceMs(expectedGrowthMs);
  const changes = (rateIsOff && knobs.slower?.(current, growthMs / expectedGrowthMs)) || {};
  const rated = driver.settings.safeParse({ ...current, ...changes });
  if (!rated.success) return {};
  const profile = driver.profile(rated.data, baud, port.transport);
  const excessMs =
    sizes.reduce((sum, size) => sum + size.airtimeMs - profile.airtimeMs([size.bytes]), 0) / sizes.length;
  if (Math.abs(excessMs) > toleranceMs(0) && (travelKnown || excessMs < 0)) {
    changes[knobs.fixedMs] = Math.max(0, Math.round((Number(current[knobs.fixedMs]) + excessMs) / 10) * 10);
  }
  return driver.settings.safeParse({ ...current, ...changes }).success ? changes : {};
}

/** Compares real airtime with what the driver tells the planner. */
export function calibrate(all: readonly SizeFigures[], attachment: Attachment, travelKnown: boolean): Calibration {
  const sizes = all.filter((size): size is Measured => size.airtimeMs !== null);
  const excess = (size: Measured): number => size.airtimeMs - size.expectedAirtimeMs;
  const worst = sizes.reduce((a, b) => (Math.abs(excess(b)) > Math.abs(excess(a)) ? b : a));
  if (sizes.every((size) => Math.abs(excess(size)) <= toleranceMs(size.expectedAirtimeMs))) {
    return {
      check: passed("airtime", `within ${Math.abs(excess(worst))} ms of what the driver expects`),
      settings: {},
    };
  }
  const detail = `${worst.bytes} bytes take ${worst.airtimeMs} ms where the driver expects ${worst.expectedAirtimeMs}`;
  const advise = (advice: string, settings: Settings = {}): Calibration => ({
    check: warning("airtime", detail, advice),
    settings,
  });
  const steady = sizes.every(
    (size) => size.answered > 1 && (size.roundTripMs ?? 0) - (size.quickestMs ?? 0) <= toleranceMs(size.airtimeMs),
  );
  if (!steady)
    return advise("the round trips are too few or uneven to trust; repeat against --echo with a higher --count");
  const settings = fittedSettings(sizes, attachment, travelKnown);
  const changed = Object.entries(settings).map(([key, value]) => `${key}: ${value}`);
  const distance = "the times include travel, so give the distance between the modems with --distance";
  const fitted = `the config below has ${changed.join(" and ")}, which every node needs`;
  if (changed.length > 0) return advise(travelKnown ? fitted : `${fitted}; ${distance}`, settings);
  return advise(travelKnown ? "the peer may be slow to answer; repeat against --echo, or with two ports" : distance);
}
