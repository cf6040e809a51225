import { numberOrNull } from "../core/json-objects.js";
import type { ModemInfo } from "../modem.js";
import type { Parameters } from "./parser.js";

/** The parameters of the physical agent that describe the modem. The maker's simulator has none of them. */
export const IDENTITY: readonly string[] = ["vendor", "model", "voltage"];

export function identityOf({ vendor, model, voltage }: Parameters): ModemInfo {
  const supplyVolts = numberOrNull(voltage);
  const name = [vendor, model].filter((part) => typeof part === "string").join(" ");
  return { model: name || "UnetStack", ...(supplyVolts === null ? {} : { supplyVolts }) };
}
