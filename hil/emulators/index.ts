import type { EmulatorModel } from "./emulator.js";
import { nm3 } from "./nm3/nm3.js";

/** One line for each modem. */
export const EMULATORS: readonly EmulatorModel[] = [
  nm3,
  // Each has the name of its driver.
];
