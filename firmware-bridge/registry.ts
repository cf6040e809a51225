import type { ParserModule } from "./core/parser.js";
import { InputError } from "./errors.js";
import type { ModemDriver } from "./modem.js";

/** The driver, then the parser alone. A vendor's code is loaded only when it is chosen. */
type Loaders = [() => Promise<{ driver: ModemDriver }>, () => Promise<ParserModule>];

const MODEMS: Record<string, Loaders> = {
  nm3: [() => import("./nm3/driver.js"), () => import("./nm3/parser.js")],
  micromodem: [() => import("./micromodem/driver.js"), () => import("./micromodem/parser.js")],
  evologics: [() => import("./evologics/driver.js"), () => import("./evologics/parser.js")],
  seatrac: [() => import("./seatrac/driver.js"), () => import("./seatrac/parser.js")],
  ahoi: [() => import("./ahoi/driver.js"), () => import("./ahoi/parser.js")],
  unet: [() => import("./unet/driver.js"), () => import("./unet/parser.js")],
  popoto: [() => import("./popoto/driver.js"), () => import("./popoto/parser.js")],
  transparent: [() => import("./transparent/driver.js"), () => import("./transparent/parser.js")],
};

export const MODEM_NAMES: readonly string[] = Object.keys(MODEMS);

function loadersOf(name: string): Loaders {
  if (Object.hasOwn(MODEMS, name)) return MODEMS[name];
  throw new InputError(`unknown modem "${name}"; choose one of ${MODEM_NAMES.join(", ")}`);
}

export async function loadDriver(name: string): Promise<ModemDriver> {
  return (await loadersOf(name)[0]()).driver;
}

export async function loadParser(name: string): Promise<ParserModule> {
  return loadersOf(name)[1]();
}
