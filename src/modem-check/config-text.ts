import { resolve } from "node:path";
import { stringify } from "yaml";
import { NODE_DEFAULTS } from "../network/config.js";
import type { LinkFigures } from "./figures.js";
import { stablePathOf } from "./list-ports.js";
import type { Attachment } from "./tested-modem.js";

/** A config file for `seahop run` on this modem. */
export function configText(
  { port, driver, baud }: Attachment,
  id: number,
  modemSettings: Record<string, unknown>,
  link: LinkFigures | null,
): string {
  const { rangeM = null, replyDelayS = null } = link ?? {};
  const serial = port.transport === "serial";
  const path = serial ? resolve(port.path) : port.path;
  const config = {
    id,
    modem: driver.name,
    port: (serial ? stablePathOf(path) : null) ?? path,
    ...(serial ? { baud } : {}),
    dataDir: "/var/lib/seahop",
    ...(Object.keys(modemSettings).length > 0 ? { modemSettings } : {}),
    ...(rangeM !== null && rangeM > NODE_DEFAULTS.rangeM ? { rangeM: Math.ceil(rangeM / 500) * 500 } : {}),
    ...(replyDelayS ? { replyDelayS } : {}),
  };
  return stringify(config, { lineWidth: 0 });
}
