import { InputError } from "./errors.js";
import type { ModemDriver } from "./modem.js";

/** A driver is loaded only when it is chosen. */
const DRIVERS: Record<string, () => Promise<{ driver: ModemDriver }>> = {
  nm3: () => import("./nm3/driver.js"),
  micromodem: () => import("./micromodem/driver.js"),
  evologics: () => import("./evologics/driver.js"),
  seatrac: () => import("./seatrac/driver.js"),
  ahoi: () => import("./ahoi/driver.js"),
  transparent: () => import("./transparent/driver.js"),
};

export const MODEM_NAMES: readonly string[] = Object.keys(DRIVERS);

export async function loadDriver(name: string): Promise<ModemDriver> {
  if (!Object.hasOwn(DRIVERS, name)) {
    throw new InputError(`unknown modem "${name}"; choose one of ${MODEM_NAMES.join(", ")}`);
  }
  return (await DRIVERS[name]()).driver;
}
