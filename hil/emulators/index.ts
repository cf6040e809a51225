import { ahoi } from "./ahoi/ahoi.js";
import type { EmulatorModel } from "./emulator.js";
import { evologics } from "./evologics/evologics.js";
import { micromodem } from "./micromodem/micromodem.js";
import { nm3 } from "./nm3/nm3.js";
import { popoto } from "./popoto/popoto.js";
import { seatrac } from "./seatrac/seatrac.js";
import { transparent } from "./transparent/transparent.js";
import { unet } from "./unet/unet.js";

/** One line for each modem. Each has the name of its driver. */
export const EMULATORS: readonly EmulatorModel[] = [
  nm3,
  micromodem,
  evologics,
  seatrac,
  ahoi,
  unet,
  popoto,
  transparent,
];
