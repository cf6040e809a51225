import { printable, table } from "../../src/text/printable.js";
import type { FlowResult } from "./flows.js";
import type { RunResult } from "./result.js";

export function seconds(valueS: number | null): string {
  return valueS === null ? "-" : `${valueS.toFixed(1)} s`;
}

/** Rounded down, so that only all reads as 100 %. */
export function percent(part: number, whole: number): string {
  return whole === 0 ? "-" : `${(Math.floor((1000 * part) / whole) / 10).toFixed(1)} %`;
}

function flowTable(flows: readonly FlowResult[]): string {
  const withAge = flows.some(({ meanAgeS }: FlowResult): boolean => meanAgeS !== null);
  return table([
    ["Flow", "delivered", "mean", "longest", ...(withAge ? ["mean age of the newest value"] : [])],
    ...flows.map(({ name, delivered, offered, meanDelayS, maxDelayS, meanAgeS }: FlowResult): string[] => [
      printable(name),
      `${delivered} of ${offered}`,
      ...[meanDelayS, maxDelayS, ...(withAge ? [meanAgeS] : [])].map(seconds),
    ]),
  ]);
}

/** A run's result for people. */
export function summary(result: RunResult): string {
  const flows = result.flows.filter(({ offered }: FlowResult): boolean => offered > 0);
  const saysMore = flows.length > 1 || flows.some(({ meanAgeS }: FlowResult): boolean => meanAgeS !== null);
  return saysMore ? `${totals(result)}\n\n${flowTable(flows)}` : totals(result);
}

function totals(result: RunResult): string {
  const { offered, delivered, refused, superseded, meanDelayS, p95DelayS, maxDelayS, airtimeS, routingAirtimeS } =
    result;
  const replaced = superseded === 0 ? "" : ` ${superseded} replaced by newer values,`;
  const lost = offered - delivered - refused - superseded;
  const missing = offered === delivered ? "" : `; ${refused} refused,${replaced} ${lost} never arrived`;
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
