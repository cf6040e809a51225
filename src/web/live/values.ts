import type { Reading } from "../../agent/fleet/data.js";
import type { Position } from "../../agent/fleet/position.js";

export type Field = Reading["fields"][number];

/** By the end of a field's name, as in `depth_m`. */
const UNITS: Map<string, string> = new Map(
  Object.entries({ m: " m", mps: " m/s", deg: "°", percent: " %", s: " s", v: " V", db: " dB", degc: " °C" }),
);

/** A field as a label and a value with its unit. */
export function valueText([name, value]: Field): [label: string, text: string] {
  const words = name.split("_");
  const unit = words.length > 1 && typeof value === "number" ? UNITS.get(words.at(-1)?.toLowerCase() ?? "") : undefined;
  const label = (unit === undefined ? words : words.slice(0, -1)).join(" ");
  if (typeof value === "boolean") return [label, value ? "yes" : "no"];
  return [
    label,
    `${typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(9)) : value}${unit ?? ""}`,
  ];
}

/** Only the ready status type has fields whose meaning is known here. */
export function isAlarm(topic: string | null, [name, value]: Field): boolean {
  if (topic !== "seahop.Status") return false;
  return (
    (name === "leak" && value === true) ||
    (name === "state" && value === "FAULT") ||
    (name === "fault_code" && value !== 0)
  );
}

export function positionFields({ depthM, headingDeg }: Position): Field[] {
  const fields: Field[] = [];
  if (depthM !== null) fields.push(["depth_m", Math.round(depthM * 10) / 10]);
  if (headingDeg !== null) fields.push(["heading_deg", ((Math.round(headingDeg) % 360) + 360) % 360]);
  return fields;
}

export function coordinatesText({ unit, x, y }: Position): string {
  if (unit === "metres") return `x ${Math.round(x)} m, y ${Math.round(y)} m`;
  return `${Math.abs(y).toFixed(5)}° ${y < 0 ? "S" : "N"}, ${Math.abs(x).toFixed(5)}° ${x < 0 ? "W" : "E"}`;
}
