import { onTestFinished } from "vitest";
import type { EmulatedModem } from "../../hil/line/emulated-modem.js";
import type { ModemsOptions } from "../../hil/modems.js";
import { type ModemPortsOptions, openModemPorts } from "../../hil/ports/modem-ports.js";
import { scratchDir } from "./cli.js";

/** Emulated modems on ptys that close when the test ends. */
export async function ptyModems(options: ModemsOptions & Partial<ModemPortsOptions>) {
  const modems = await openModemPorts({ dir: options.dir ?? scratchDir(), ...options });
  onTestFinished(() => modems.close());
  return modems;
}

/** Types at an emulated modem, one character a byte. `take` returns what it has printed since the last call. */
export function terminal(modem: EmulatedModem) {
  const reads: string[] = [];
  modem.attach({ data: (bytes) => reads.push(Buffer.from(bytes).toString("latin1")) });
  return {
    reads,
    type: (text: string) => modem.write(Buffer.from(text, "latin1")),
    take: () => reads.splice(0).join(""),
  };
}
