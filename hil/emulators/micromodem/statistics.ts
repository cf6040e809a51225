import type { Console } from "./console.js";
import type { Shape } from "./packets.js";

export interface Transfer extends Shape {
  source: number;
  destination: number;
}

export const UNKNOWN_TRANSFER: Transfer = { source: -1, destination: -1, rate: -1, type: -1, frames: 0, bytes: 0 };

const padded = (address: number): string => (address < 0 ? "-01" : String(address).padStart(3, "0"));

/** `result` is 0 good, 1 bad CRC, 2 timeout. The signal figures are those of a good short link. */
export function printReception(out: Console, old: boolean, result: number, transfer: Transfer, bad: number): void {
  if (!out.shows("CST")) return;
  const time = out.time().replace(/[-:T]/g, "");
  const { rate, source, destination, type, frames } = transfer;
  const pskError = bad > 0 ? 3 : result === 1 ? 2 : 0;
  out.say(
    "CACST",
    old ? `${result},${time.slice(8, 19)}` : `8,${result},${time}`,
    "06,3200,40,0100,0120,07,00,00,00,00",
    ...[rate, padded(source), padded(destination), pskError, type, frames, bad],
    "150,25.0,10.00,-100,-7.00,-01,0.00,50",
    ...(old ? [] : [out.values.FC0, out.values.BW0, "0,-1,-1,00"]),
  );
}

/** `result` is 0 sent, 3 inhibited, 4 no data in time. */
export function printTransmission(out: Console, old: boolean, result: number, transfer: Transfer, ack: number): void {
  if (!out.shows("XST")) return;
  const [date, time] = out.time().replace(/[-:]/g, "").split("T");
  const { rate, source, destination, type, frames, bytes } = transfer;
  const { FC0: carrier, BW0: bandwidth } = out.values;
  out.say(
    old ? "CAXST" : "CAXST,7",
    ...[date, time, 3, result, 200, bandwidth, carrier, rate, source, destination, ack],
    ...[frames, result === 0 ? frames : 0, type, bytes],
    ...(old ? [] : [carrier]),
  );
}
