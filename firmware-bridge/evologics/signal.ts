import { rounded } from "../core/signal.js";
import type { UsblFix } from "../modem.js";
import type { EvologicsMessage as Message } from "./parser.js";

/** A real modem has printed a measurement that was 200 s old. */
const MAX_AGE_S = 5;

function degrees(radians: number): number {
  return rounded((radians * 180) / Math.PI);
}

function direction(azimuth: number, elevation: number): UsblFix {
  return { azimuthDeg: rounded(((degrees(azimuth) % 360) + 360) % 360), elevationDeg: degrees(elevation) };
}

/** Null if the modem marks the measurement as bad, or it is old or incomplete. */
export function fixOf(message: Message & { type: "position" | "bearing" }): UsblFix | null {
  const { nowS, measuredS, accuracy } = message;
  if (nowS === null || measuredS === null || accuracy === null) return null;
  if (accuracy < 0 || nowS - measuredS > MAX_AGE_S) return null;
  if (message.type === "bearing") {
    const { localBearing, localElevation } = message;
    return localBearing === null || localElevation === null ? null : direction(localBearing, localElevation);
  }
  const { xM, yM, zM, eastM, northM } = message;
  if (xM === null || yM === null || zM === null || eastM === null || northM === null) return null;
  const angles = direction(Math.atan2(yM, xM), Math.atan2(zM, Math.hypot(xM, yM)));
  return { ...angles, rangeM: rounded(Math.hypot(xM, yM, zM)), eastM, northM };
}
