import { Encoder } from "cbor-x/index-no-eval";
import { InputError } from "../../firmware-bridge/errors.js";
import { toHex } from "../text/printable.js";

export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

const MAX_DEPTH = 32;

// Objects pass as Maps, so that keys such as `__proto__` and `toJSON` are keys like any other.
const cbor = new Encoder({ useRecords: false, variableMapSize: true, tagUint8Array: false, mapsAsObjects: false });

function wholeText(text: string, place: string): string {
  if (!/\p{Cs}/u.test(text)) return text;
  throw new InputError(`${place} holds half a surrogate pair, which UTF-8 cannot carry; send such data as hex`);
}

function withMaps(value: JsonValue, path: string, depth: number): unknown {
  if (typeof value === "number" && !Number.isFinite(value)) {
    throw new InputError(`${path} is ${value}, which JSON cannot hold; send it as text`);
  }
  if (typeof value === "string") return wholeText(value, path);
  if (typeof value !== "object" || value === null) return value;
  if (depth === MAX_DEPTH) throw new InputError(`value is nested more than ${MAX_DEPTH} deep; flatten it`);
  if (Array.isArray(value)) return value.map((item, at) => withMaps(item, `${path}[${at}]`, depth + 1));
  return new Map(
    Object.entries(value).map(([key, item]) => [
      wholeText(key, `a key of ${path}`),
      withMaps(item, `${path}.${key.slice(0, 40)}`, depth + 1),
    ]),
  );
}

export function encodeValue(value: JsonValue): Uint8Array {
  return new Uint8Array(cbor.encode(withMaps(value, "value", 0)));
}

const BREAK = 0xff;
const INDEFINITE = 31;
/** Tags whose content says all: dates, hints for display, URIs and the like, sets, maps, and CBOR's own mark. */
const PLAIN_TAGS = [0, 1, 21, 22, 23, 32, 33, 34, 35, 36, 258, 259, 1004, 55_799];
const SIMPLE_VALUES: JsonValue[] = [false, true, null, null];
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

function integer(value: bigint): JsonValue {
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}

function float(bytes: Buffer): JsonValue {
  let value: number;
  if (bytes.length === 2) {
    const [exponent, fraction] = [(bytes[0] >> 2) & 31, bytes.readUInt16BE() & 1023];
    const special = fraction === 0 ? Number.POSITIVE_INFINITY : Number.NaN;
    const size = exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25);
    value = (bytes[0] & 128 ? -1 : 1) * (exponent === 31 ? special : size);
  } else {
    value = bytes.length === 4 ? bytes.readFloatBE() : bytes.readDoubleBE();
  }
  if (Number.isNaN(value)) return null;
  return Number.isFinite(value) ? value : String(value);
}

/** An object if the keys make distinct names, and otherwise a list of pairs. */
function map(pairs: JsonValue[][]): JsonValue {
  if (pairs.some(([key]) => typeof key === "object")) return pairs;
  const object = Object.fromEntries(pairs);
  return Object.keys(object).length === pairs.length ? object : pairs;
}

/**
 * Reads CBOR (RFC 8949) straight into JSON. The library's decoder is not used on bytes from the network, because tags
 * make it build objects and expand shared references without bound. Here each item costs at least one byte of input.
 */
class JsonReader {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  whole(): JsonValue {
    const value = this.item(0);
    if (this.at < this.bytes.length) throw new RangeError("bytes follow the item");
    return value;
  }

  private item(depth: number): JsonValue {
    const [head] = this.take(1);
    const [major, extra] = [head >> 5, head & 31];
    if (major >= 4 && major <= 6 && depth > MAX_DEPTH) throw new RangeError("nested too deep");
    const inner = (): JsonValue => this.item(depth + 1);
    if (major === 0) return integer(this.argument(extra));
    if (major === 1) return integer(-1n - this.argument(extra));
    if (major === 2) return this.chunks(major, extra).map(toHex).join("");
    if (major === 3) return utf8.decode(Buffer.concat(this.chunks(major, extra)));
    if (major === 4) return this.sequence(extra, inner);
    if (major === 5) return map(this.sequence(extra, () => [inner(), inner()]));
    if (major === 6) return this.tagged(this.argument(extra), inner);
    if (extra >= 25 && extra <= 27) return float(this.take(2 ** (extra - 24)));
    const simple = Number(this.argument(extra));
    if (extra === 24 && simple < 32) throw new RangeError("a simple value in the long form");
    return simple >= 20 && simple <= 23 ? SIMPLE_VALUES[simple - 20] : { simple };
  }

  private tagged(tag: bigint, inner: () => JsonValue): JsonValue {
    const isBytes = this.bytes[this.at] >> 5 === 2;
    const value = inner();
    if (isBytes && tag === 2n) return integer(BigInt(`0x0${value}`));
    if (isBytes && tag === 3n) return integer(-1n - BigInt(`0x0${value}`));
    return PLAIN_TAGS.includes(Number(tag)) ? value : { tag: integer(tag), value };
  }

  private sequence<T>(extra: number, next: () => T): T[] {
    const items: T[] = [];
    const count = extra === INDEFINITE ? null : this.argument(extra);
    while (count === null ? this.bytes[this.at] !== BREAK : items.length < count) items.push(next());
    if (count === null) this.at++;
    return items;
  }

  private chunks(major: number, extra: number): Buffer[] {
    if (extra !== INDEFINITE) return [this.take(Number(this.argument(extra)))];
    return this.sequence(extra, (): Buffer => {
      const [head] = this.take(1);
      if (head >> 5 !== major) throw new RangeError("a chunk of another type");
      return this.take(Number(this.argument(head & 31)));
    });
  }

  private argument(extra: number): bigint {
    if (extra > 27) throw new RangeError("a reserved length");
    return extra < 24 ? BigInt(extra) : BigInt(`0x${toHex(this.take(2 ** (extra - 24)))}`);
  }

  private take(count: number): Buffer {
    if (this.at + count > this.bytes.length) throw new RangeError("cut short");
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }
}

/** The JSON form of a payload from the network, or undefined if it is not one well-formed CBOR item. */
export function decodeValue(bytes: Uint8Array): JsonValue | undefined {
  try {
    return new JsonReader(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)).whole();
  } catch {
    return undefined;
  }
}
