import { isUtf8 } from "node:buffer";
import { InputError } from "../../../firmware-bridge/errors.js";
import { findNamed } from "../bridges/field-map.js";
import type { RosField, RosType, RosValue } from "./types.js";

/**
 * `cdr` is ROS 2's form: a header, each number aligned to its size, and a zero after each string. `ros1` has none of
 * these. `packed` is for the water, and the same for both: `ros1` with short lengths, and without a header's `seq`.
 */
export type Layout = "cdr" | "ros1" | "packed";

/** Bytes, and the name in DataView's methods. */
const NUMBERS: Record<string, [number, string]> = {
  bool: [1, "Uint8"],
  int8: [1, "Int8"],
  uint8: [1, "Uint8"],
  int16: [2, "Int16"],
  uint16: [2, "Uint16"],
  int32: [4, "Int32"],
  uint32: [4, "Uint32"],
  int64: [8, "BigInt64"],
  uint64: [8, "BigUint64"],
  float32: [4, "Float32"],
  float64: [8, "Float64"],
};
const CDR_HEADER = Uint8Array.of(0, 1, 0, 0);
/** Items that take no bytes would let a short input ask for any number of them. */
const MAX_ITEMS = 1 << 20;

type Accessors = Record<string, (at: number, ...rest: unknown[]) => number | bigint>;

export function fieldsIn(type: RosType, layout: Layout): RosField[] {
  const header = layout === "packed" && type.name === "std_msgs/Header";
  return header ? type.fields.filter(({ name }) => name !== "seq") : type.fields;
}

function wrong(path: string, value: unknown, takes: string): InputError {
  const shown = typeof value === "object" ? "of another kind" : JSON.stringify(String(value).slice(0, 40));
  return new InputError(`${path} is ${typeof value === "number" ? value : shown}, and ROS needs ${takes}`);
}

function checkedNumber(type: string, value: unknown, path: string): number | bigint {
  if (type === "bool") {
    if (typeof value !== "boolean") throw wrong(path, value, "true or false");
    return Number(value);
  }
  if (type.startsWith("float")) {
    if (typeof value !== "number" && value !== null) throw wrong(path, value, "a number");
    return value ?? Number.NaN;
  }
  const whole =
    typeof value === "bigint" || Number.isInteger(value) || (typeof value === "string" && /^-?\d{1,20}$/.test(value));
  const [bits, exact] = [8 * NUMBERS[type][0], whole ? BigInt(value as number) : null];
  const wrap = type.startsWith("u") ? BigInt.asUintN : BigInt.asIntN;
  if (exact === null || wrap(bits, exact) !== exact) throw wrong(path, value, `a whole number that fits ${type}`);
  return bits === 64 ? exact : Number(exact);
}

class Writer {
  readonly chunks: Uint8Array[] = [];
  private at = 0;

  constructor(private readonly layout: Layout) {}

  message(type: RosType, given: unknown, path: string): void {
    const value = (given ?? {}) as RosValue;
    if (typeof value !== "object" || Array.isArray(value)) throw wrong(path, value, `the fields of ${type.name}`);
    for (const name of Object.keys(value)) findNamed(type.fields, name, type.name);
    if (type.fields.length === 0 && this.layout === "cdr") this.number("uint8", 0);
    for (const field of fieldsIn(type, this.layout)) {
      const own = Object.hasOwn(value, field.name) ? value[field.name] : undefined;
      this.field(field, own === undefined ? field.initial : own, `${path}.${field.name}`);
    }
  }

  private field(field: RosField, value: unknown, path: string): void {
    const { length, maxItems = MAX_ITEMS } = field;
    if (length === undefined) {
      this.single(field, value, path);
      return;
    }
    const items = value ?? [];
    if (!Array.isArray(items) && !(items instanceof Uint8Array)) throw wrong(path, value, "a list");
    const most = length ?? maxItems;
    if (items.length > most) throw new InputError(`${path} has ${items.length} items, and ROS takes ${most}`);
    if (length === null) this.count(items.length);
    for (let at = 0; at < (length ?? items.length); at++) this.single(field, items[at], `${path}[${at}]`);
  }

  private single({ type, maxBytes }: RosField, value: unknown, path: string): void {
    if (typeof type !== "string") this.message(type, value, path);
    else if (type === "string") this.string(value ?? "", maxBytes, path);
    else if (value === undefined) this.number(type, type.endsWith("int64") ? 0n : 0);
    else this.number(type, checkedNumber(type, value, path));
  }

  private string(value: unknown, maxBytes: number | undefined, path: string): void {
    if (typeof value !== "string") throw wrong(path, value, "text");
    if (maxBytes !== undefined && Buffer.byteLength(value) > maxBytes) {
      throw wrong(path, value, `at most ${maxBytes} bytes`);
    }
    const bytes = Buffer.from(this.layout === "cdr" ? `${value}\0` : value);
    this.count(bytes.length);
    this.put(bytes);
  }

  private count(count: number): void {
    if (this.layout !== "packed") {
      this.number("uint32", count);
      return;
    }
    this.put(Uint8Array.of(count < 128 ? count : (count & 127) | 128));
    if (count >= 128) this.count(count >>> 7);
  }

  private number(type: string, value: number | bigint): void {
    const [size, name] = NUMBERS[type];
    const padding = this.layout === "cdr" ? -this.at & (size - 1) : 0;
    const bytes = new Uint8Array(padding + size);
    (new DataView(bytes.buffer) as unknown as Accessors)[`set${name}`](padding, value, true);
    this.put(bytes);
  }

  private put(bytes: Uint8Array): void {
    this.chunks.push(bytes);
    this.at += bytes.length;
  }
}

class Reader {
  at = 0;
  private items = 0;
  private readonly view: Accessors;

  constructor(
    private readonly layout: Layout,
    private readonly bytes: Uint8Array,
    private readonly littleEndian: boolean,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length) as unknown as Accessors;
  }

  message(type: RosType): RosValue {
    if (type.fields.length === 0 && this.layout === "cdr") this.take(1);
    return Object.fromEntries(fieldsIn(type, this.layout).map((field) => [field.name, this.field(field)]));
  }

  private field({ type, length }: RosField): unknown {
    if (length === undefined) return this.single(type);
    const count = length ?? this.count();
    if (type === "uint8") return this.take(count);
    this.items += count;
    if (this.items > MAX_ITEMS) throw new RangeError("a list is too long");
    const items: unknown[] = [];
    while (items.length < count) items.push(this.single(type));
    return items;
  }

  private single(type: RosField["type"]): unknown {
    if (typeof type !== "string") return this.message(type);
    if (type === "bool") return this.number(type) !== 0;
    if (type !== "string") return this.number(type);
    const bytes = this.take(this.count());
    if (!isUtf8(bytes)) throw new RangeError("a string is not UTF-8");
    return Buffer.from(this.layout === "cdr" ? bytes.subarray(0, -1) : bytes).toString();
  }

  private count(): number {
    if (this.layout !== "packed") return this.number("uint32") as number;
    for (let [count, weight] = [0, 1]; weight < 2 ** 28; weight *= 128) {
      const [byte] = this.take(1);
      count += (byte & 127) * weight;
      if (byte < 128) return count;
    }
    throw new RangeError("a list is too long");
  }

  private number(type: string): number | bigint {
    const [size, name] = NUMBERS[type];
    this.take(size + (this.layout === "cdr" ? -this.at & (size - 1) : 0));
    return this.view[`get${name}`](this.at - size, this.littleEndian);
  }

  private take(count: number): Uint8Array {
    if (this.at + count > this.bytes.length) throw new RangeError("it ends too soon");
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }
}

/** A field that is left out gets its default. Throws InputError, which names a field that ROS cannot hold. */
export function serialize(type: RosType, value: unknown, layout: Layout): Buffer {
  const writer = new Writer(layout);
  writer.message(type, value, type.name);
  return Buffer.concat(layout === "cdr" ? [CDR_HEADER, ...writer.chunks] : writer.chunks);
}

/** 64-bit integers come as bigints, and lists of uint8 as Uint8Arrays. */
export function deserialize(type: RosType, bytes: Uint8Array, layout: Layout): RosValue {
  try {
    const cdr = layout === "cdr";
    if (cdr && (bytes[0] !== 0 || bytes[1] > 1)) throw new RangeError("it is not plain CDR");
    const body = bytes.subarray(cdr ? CDR_HEADER.length : 0);
    const reader = new Reader(layout, body, !cdr || bytes[1] === 1);
    const value = reader.message(type);
    // DDS fills a message up to a multiple of four bytes.
    if (!cdr && reader.at < body.length) throw new RangeError("bytes follow its end");
    return value;
  } catch (error) {
    throw error instanceof RangeError ? new InputError(`it is not a ${type.name}: ${error.message}`) : error;
  }
}
