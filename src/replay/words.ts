import type { Signal } from "../../firmware-bridge/modem.js";

/** Times and counts for people. The pages use these too, so nothing here needs Node. */

function two(value: number): string {
  return String(value).padStart(2, "0");
}

/** Time since the logs begin, as `1:02:03` or, with tenths, `1:02:03.4`. */
export function clockText(atMs: number, tenths: boolean = false): string {
  const total = Math.round(Math.max(0, atMs) / 100);
  const seconds = Math.floor(total / 10);
  const text = `${Math.floor(seconds / 3600)}:${two(Math.floor(seconds / 60) % 60)}:${two(seconds % 60)}`;
  return tenths ? `${text}.${total % 10}` : text;
}

/** The time between two runs of a node. They can seem to overlap if the place of one is a guess. */
export function gapText(ms: number): string {
  return ms < 0 ? "an unknown time" : durationText(ms);
}

export function durationText(ms: number): string {
  if (Math.abs(ms) < 9950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 120) return `${seconds} s`;
  const both = (major: number, unit: string, minor: number, minorUnit: string): string =>
    minor === 0 ? `${major} ${unit}` : `${major} ${unit} ${minor} ${minorUnit}`;
  if (seconds < 3600) return both(Math.floor(seconds / 60), "min", seconds % 60, "s");
  const minutes = Math.round(seconds / 60);
  if (minutes < 48 * 60) return both(Math.floor(minutes / 60), "h", minutes % 60, "min");
  const hours = Math.round(minutes / 60);
  return both(Math.floor(hours / 24), "d", hours % 24, "h");
}

/** An age, to be read at a glance: one unit, and no decimals. */
export function ageText(seconds: number): string {
  if (seconds < 99.5) return `${Math.round(seconds)} s`;
  if (seconds < 6000) return `${Math.round(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${Math.round(seconds / 3600)} h` : `${Math.round(seconds / 86_400)} d`;
}

export function sizeText(bytes: number): string {
  return bytes < 1000 ? `${Math.round(bytes)} B` : `${(bytes / 1000).toFixed(1)} kB`;
}

export function distanceText(metres: number): string {
  return metres < 995
    ? `${Number(metres.toPrecision(2))} m`
    : `${Number((metres / 1000).toFixed(metres < 1e4 ? 2 : 0))} km`;
}

/** As in "a, b and c". Of a long list it gives the first few, and counts the rest. */
export function listText(items: readonly string[], most: number = 4): string {
  const shown = items.length > most + 1 ? [...items.slice(0, most), `${items.length - most} more`] : items;
  return shown.length < 2 ? shown.join("") : `${shown.slice(0, -1).join(", ")} and ${shown.at(-1)}`;
}

export function countText(count: number, noun: string, plural: string = `${noun}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? noun : plural}`;
}

export function percentText(share: number): string {
  // Never rounds a loss away.
  return `${share < 1 && share >= 0.995 ? Math.floor(share * 1000) / 10 : Math.round(share * 100)} %`;
}

/** Those of a modem's figures that it reported, with their units. */
export function signalText({ snrDb, levelDb, dopplerMps, quality, fix }: Signal): string {
  return [
    snrDb === undefined ? "" : `SNR ${Math.round(snrDb)} dB`,
    levelDb === undefined ? "" : `level ${Math.round(levelDb)} dB`,
    dopplerMps === undefined ? "" : `Doppler ${dopplerMps.toFixed(1)} m/s`,
    quality === undefined ? "" : `quality ${Math.round(quality)}`,
    fix === undefined ? "" : `azimuth ${Math.round(fix.azimuthDeg)}°`,
  ]
    .filter(Boolean)
    .join(", ");
}

const ORDER_NAMES: Record<string, string> = {
  fifo: "sending in order of arrival",
  spt: "sending the shortest first",
  classes: "the class rules alone",
  auto: "the default order",
};

/** What an order did for a message that had to wait, by the planner's predicted mean delivery times. */
export function savingText(meanMs: number, otherMeanMs: number, other: string): string {
  const share = Math.abs(1 - meanMs / otherMeanMs);
  const against = `against ${ORDER_NAMES[other]}`;
  if (!(share >= 0.005)) return `made no difference to the mean wait, ${against}`;
  const change = `${meanMs < otherMeanMs ? "saved" : "cost"} a waiting message ${durationText(Math.abs(otherMeanMs - meanMs))} on average`;
  return `${change} (${percentText(share)}), ${against}: ${durationText(meanMs)} in place of ${durationText(otherMeanMs)}`;
}
