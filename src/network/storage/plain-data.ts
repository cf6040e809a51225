const MAP_KEY = "$map";
const SET_KEY = "$set";
const FIELDS_KEY = "$fields";

type Fields = Record<string, unknown>;

function isLeaf(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Uint8Array;
}

function mapValues(object: object, convert: (value: unknown) => unknown): Fields {
  // Through `Object.entries`, a snapshot of a long queue would make ten times its size in garbage.
  const copy: Fields = { ...object };
  for (const key in copy) copy[key] = convert(copy[key]);
  return copy;
}

function isRecord(value: unknown): value is Fields {
  return typeof value === "object" && value?.constructor === Object;
}

/** The names that all of a map's values have, if they are records with the same ones. */
function commonFields(map: Map<unknown, unknown>): string[] | null {
  const [first] = map.values();
  if (map.size < 2 || !isRecord(first)) return null;
  const names = Object.keys(first).sort();
  for (const row of map.values()) {
    if (!isRecord(row) || Object.keys(row).length !== names.length || !names.every((name) => name in row)) return null;
  }
  return names;
}

/** A table such as the queue names its fields once, and has each entry as its key and their values. */
function plainMap(map: Map<unknown, unknown>): Fields {
  const names = commonFields(map);
  if (names === null) return { [MAP_KEY]: Array.from(map, toPlain) };
  const rowOf = ([key, row]: [unknown, unknown]): unknown[] => [
    toPlain(key),
    names.map((name) => toPlain((row as Fields)[name])),
  ];
  return { [MAP_KEY]: Array.from(map, rowOf), [FIELDS_KEY]: names };
}

function mapOf(entries: [unknown, unknown][], names: string[] | undefined): Map<unknown, unknown> {
  if (names === undefined) return new Map(entries);
  const rowOf = (values: unknown[]): Fields => Object.fromEntries(names.map((name, at) => [name, values[at]]));
  return new Map(entries.map(([key, values]) => [key, rowOf(values as unknown[])]));
}

/** A deep copy in which each Map and Set has become a list, so that any serialiser keeps its order and the types of its keys. */
export function toPlain(value: unknown): unknown {
  if (isLeaf(value)) return value;
  if (value instanceof Map) return plainMap(value);
  if (value instanceof Set) return { [SET_KEY]: Array.from(value, toPlain) };
  return Array.isArray(value) ? value.map(toPlain) : mapValues(value as object, toPlain);
}

export function fromPlain(value: unknown): unknown {
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (isLeaf(value)) return value;
  if (Array.isArray(value)) return value.map(fromPlain);
  const { [MAP_KEY]: entries, [SET_KEY]: members, [FIELDS_KEY]: names } = value as Fields;
  if (members) return new Set(fromPlain(members) as unknown[]);
  if (entries) return mapOf(fromPlain(entries) as [unknown, unknown][], names as string[] | undefined);
  return mapValues(value as object, fromPlain);
}
