import { table } from "../../src/text/printable.js";
import type { RunResult } from "./result.js";

export function seconds(valueS: number | null): string {
  return valueS === null ? "-" : `${valueS.toFixed(1)} s`;
}

/** Rounded down, so that only all reads as 100 %. */
export function percent(part: number, whole: number): string {
  return whole === 0 ? "-" : `${(Math.floor((1000 * part) / whole) / 10).toFixed(1)} %`;
}

/** A run's result for people. */
export function summary(result: RunResult): string {
  const { offered, delivered, refused, meanDelayS, p95DelayS, maxDelayS, airtimeS, routingAirtimeS } = result;
  const missing = offered === delivered ? "" : `; ${refused} refused, ${offered - delivered - refused} never arrived`;
  return table([
    [
      "Delivered",
      offered === 0 ? "nothing was offered" : `${delivered} of ${offered} (${percent(delivered, offered)})${missing}`,
    ],
    ["Faults", `${result.duplicates} duplicates, ${result.corrupted} corrupted`],
    [
      "Delivery time",
      `mean ${seconds(meanDelayS)}, 95th percentile ${seconds(p95DelayS)}, longest ${seconds(maxDelayS)}`,
    ],
    ["Charged mean", `${seconds(result.chargedMeanDelayS)} (an undelivered message counts as its whole lifetime)`],
    [
      "Airtime",
      `${seconds(airtimeS)} in ${result.packets} packets over ${seconds(result.elapsedS)}; ${seconds(routingAirtimeS)} of it routing`,
    ],
    [
      "Lost arrivals",
      `${result.collisions} to collisions, ${result.halfDuplexLosses} to half duplex, ${result.noiseLosses} to noise`,
    ],
  ]);
}
