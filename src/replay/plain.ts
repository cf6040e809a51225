import { toHex } from "../text/printable.js";

/** A logged value as JSON can hold it: bytes as hex, and infinite numbers as null. */
export function plain(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (value instanceof Uint8Array) return toHex(value);
  if (Array.isArray(value)) return value.map(plain);
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plain(member)]));
}

function membersDiffer(a: Record<string, unknown>, b: Record<string, unknown>): string | null {
  for (const key in a) {
    const inner = difference(a[key], b[key]);
    if (inner !== null) return `.${key}${inner}`;
  }
  for (const key in b) if (a[key] === undefined && b[key] !== undefined) return `.${key}`;
  return null;
}

function itemsDiffer(a: ArrayLike<unknown>, b: ArrayLike<unknown>): string | null {
  for (let index = 0; index < Math.min(a.length, b.length); index++) {
    const inner = difference(a[index], b[index]);
    if (inner !== null) return `[${index}]${inner}`;
  }
  return a.length === b.length ? null : ".length";
}

/** The path to the first place where two values differ, such as `.plan.order[2]`, or null if they are equal. */
export function difference(a: unknown, b: unknown): string | null {
  if (a === b || Object.is(a, b)) return null;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return "";
  const isList = (value: object): value is ArrayLike<unknown> => Array.isArray(value) || value instanceof Uint8Array;
  if (isList(a) && isList(b)) return itemsDiffer(a, b);
  if (isList(a) || isList(b)) return "";
  return membersDiffer(a as Record<string, unknown>, b as Record<string, unknown>);
}

export function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
