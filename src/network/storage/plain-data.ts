const MAP_KEY = "$map";
const SET_KEY = "$set";

function isLeaf(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Uint8Array;
}

function mapValues(object: object, convert: (value: unknown) => unknown): Record<string, unknown> {
  // Through `Object.entries`, a snapshot of a long queue would make ten times its size in garbage.
  const copy: Record<string, unknown> = { ...object };
  for (const key in copy) copy[key] = convert(copy[key]);
  return copy;
}

/** A deep copy in which each Map and Set has become a list, so that any serialiser keeps its order and the types of its keys. */
export function toPlain(value: unknown): unknown {
  if (isLeaf(value)) return value;
  if (value instanceof Map) return { [MAP_KEY]: Array.from(value, toPlain) };
  if (value instanceof Set) return { [SET_KEY]: Array.from(value, toPlain) };
  return Array.isArray(value) ? value.map(toPlain) : mapValues(value as object, toPlain);
}

export function fromPlain(value: unknown): unknown {
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (isLeaf(value)) return value;
  if (Array.isArray(value)) return value.map(fromPlain);
  const { [MAP_KEY]: entries, [SET_KEY]: members } = value as Record<string, unknown>;
  if (members) return new Set(fromPlain(members) as unknown[]);
  return entries ? new Map(fromPlain(entries) as [unknown, unknown][]) : mapValues(value as object, fromPlain);
}
