import { Encoder } from "cbor-x/index-no-eval";
import { InputError } from "../../firmware-bridge/errors.js";

export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

const MAX_DEPTH = 32;

// Objects pass as Maps, so that keys such as `__proto__` and `toJSON` are keys like any other.
const cbor = new Encoder({ useRecords: false, variableMapSize: true, tagUint8Array: false, mapsAsObjects: false });

function withMaps(value: JsonValue, depth: number): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) {
    throw new InputError("value holds a number too large for 64 bits; send it as text");
  }
  if (typeof value !== "object" || value === null) return value;
  if (depth === MAX_DEPTH) throw new InputError(`value is nested more than ${MAX_DEPTH} deep; flatten it`);
  if (Array.isArray(value)) return value.map((item) => withMaps(item, depth + 1));
  return new Map(Object.entries(value).map(([key, item]) => [key, withMaps(item, depth + 1)]));
}

export function encodeValue(value: JsonValue): Uint8Array {
  return new Uint8Array(cbor.encode(withMaps(value, 0)));
}

/**
 * Where the item at `start` ends. Throws on a tag, through which the library would build objects or expand shared
 * references without bound, and on a length that the input cannot hold.
 */
function skipItem(bytes: Uint8Array, start: number, depth: number): number {
  const [major, extra] = [bytes[start] >> 5, bytes[start] & 31];
  if (start >= bytes.length || major === 6 || depth > MAX_DEPTH) throw new RangeError("not plain CBOR");
  const container = major === 4 || major === 5;
  let at = start + 1;
  if (container && extra === 31) {
    while (bytes[at] !== 0xff) at = skipItem(bytes, at, depth + 1);
    return at + 1;
  }
  if (extra > 27) throw new RangeError("not plain CBOR");
  const width = extra < 24 ? 0 : 1 << (extra - 24);
  const length = width === 0 ? extra : bytes.subarray(at, at + width).reduce((sum, byte) => sum * 256 + byte, 0);
  at += width;
  if (major === 2 || major === 3) return at + length;
  for (let item = 0; container && item < length * (major - 3); item++) at = skipItem(bytes, at, depth + 1);
  return at;
}

function asJson(item: unknown): JsonValue {
  if (item === null || typeof item === "string" || typeof item === "boolean") return item;
  if (typeof item === "number" && Number.isFinite(item)) return item;
  if (typeof item === "bigint" && Number.isSafeInteger(Number(item))) return Number(item);
  if (Array.isArray(item)) return item.map(asJson);
  if (item instanceof Map && [...item.keys()].every((key) => typeof key === "string")) {
    return Object.fromEntries([...item].map(([key, inner]) => [key, asJson(inner)]));
  }
  throw new RangeError("no JSON form");
}

/** The value in a payload from the network, or undefined if it is not CBOR that JSON can hold. */
export function decodeValue(bytes: Uint8Array): JsonValue | undefined {
  try {
    // A view of its own, since the library hangs a property on its input.
    return skipItem(bytes, 0, 0) === bytes.length ? asJson(cbor.decode(bytes.subarray())) : undefined;
  } catch {
    return undefined;
  }
}
