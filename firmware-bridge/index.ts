/** The package export `seahop/driver`. */
export type { Clock, Timer } from "./clock.js";
export type {
  Modem,
  ModemContext,
  ModemDriver,
  ModemEvent,
  ModemInfo,
  ModemNote,
  ModemProfile,
  SavedModem,
  Signal,
  UsblFix,
} from "./modem.js";
export { loadDriver, MODEM_NAMES } from "./registry.js";
