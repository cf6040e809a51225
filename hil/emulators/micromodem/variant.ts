import { choiceSetting, flagSetting, numberSetting, unknownFirmware } from "../common/variants.js";

/** Where firmware differs, or no source says what it does. */
export interface Variant {
  firmware: string;
  /** Statistics without a version field, as on Micro-Modem 1. */
  oldStatistics: boolean;
  /** Before 2.0.35490 an FDP payload of odd length does not arrive intact. */
  oddLengthBug: boolean;
  /** The band has an FSK hopping pattern. Without one, FSK packets cannot be sent. */
  fskBand: boolean;
  padFrames: boolean;
  fdpReport: "CARDP" | "CARFP" | "both";
  /** The chance that one frame of a packet that was heard fails its CRC. */
  frameLoss: number;
}

export function variantOf(settings: Readonly<Record<string, unknown>>): Variant {
  const named = String(settings.firmware);
  const firmware = /^\d+(\.\d+){2,3}$/.test(named) ? named : "2.0.27087";
  const parts = firmware.split(".").map(Number);
  return {
    firmware: unknownFirmware(settings) ? "3.0-rc1" : firmware,
    fskBand: flagSetting(settings, "fskBand", true),
    oldStatistics: parts.length === 4,
    oddLengthBug: parts[0] === 2 && parts[1] === 0 && parts[2] < 35_490,
    padFrames: flagSetting(settings, "padFrames", false),
    fdpReport: choiceSetting(settings, "fdpReport", ["CARDP", "CARFP", "both"]),
    frameLoss: numberSetting(settings, "frameLoss", 0),
  };
}
