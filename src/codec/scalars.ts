import { type BitReader, type BitWriter, bitsFor } from "./bits.js";
import { type Coder, type Scale, type Value, ValueFault, wrongValue } from "./coder.js";
import { integerScale } from "./numbers.js";

export const boolScale: Scale = {
  count: 2,
  takes: "true or false",
  form: ["bool"],
  toCode(value: unknown): number {
    if (typeof value !== "boolean") throw wrongValue(value, "true or false");
    return Number(value);
  },
  fromCode: (code: number): boolean => code !== 0,
};

/** A packed enum sends a value's place in the declaration, and any other its number. An alias counts as the first. */
export function enumScale(values: ReadonlyMap<string, number>, packed: boolean, step: number): Scale {
  const [names, numbers] = [[...values.keys()], [...values.values()]];
  const codes = packed ? numbers.map((_, at) => at) : numbers;
  const sorted = codes.toSorted((a, b) => a - b);
  const inner = integerScale({ min: sorted[0], max: sorted[sorted.length - 1], step }, { bits: 32, signed: true });
  const takes = `one of ${names.slice(0, 12).join(", ")}${names.length > 12 ? ` and ${names.length - 12} more` : ""}`;
  return {
    count: inner.count,
    takes,
    form: ["enum", packed, step, [...values]],
    toCode(value: unknown): number {
      const at = numbers.indexOf((typeof value === "string" ? values.get(value) : value) as number);
      if (at < 0) throw wrongValue(value, takes);
      return inner.toCode(codes[at], undefined);
    },
    fromCode(code: number, now: number): string | undefined {
      return names[numbers.indexOf(numbers[codes.indexOf(inner.fromCode(code, now) as number)])];
    },
  };
}

export interface TextOptions {
  type: "string" | "bytes";
  maxLength: number;
}

function takesText({ type, maxLength }: TextOptions): string {
  return type === "string" ? `text of up to ${maxLength} bytes` : `up to ${maxLength} bytes as hex`;
}

function bytesOf(value: unknown, options: TextOptions): Uint8Array {
  let bytes: Uint8Array | undefined;
  if (options.type === "string") {
    if (typeof value === "string" && !/\p{Cs}/u.test(value)) bytes = Buffer.from(value);
  } else if (value instanceof Uint8Array) {
    bytes = value;
  } else if (typeof value === "string" && value.length % 2 === 0 && !/[^0-9a-f]/i.test(value)) {
    bytes = Buffer.from(value, "hex");
  }
  if (bytes === undefined) throw wrongValue(value, takesText(options));
  if (bytes.length > options.maxLength) throw new ValueFault(`has ${bytes.length} bytes; give ${takesText(options)}`);
  return bytes;
}

function readText(from: BitReader, length: number, { type }: TextOptions): string {
  const bytes = Buffer.from(Array.from({ length }, () => from.read(8)));
  return bytes.toString(type === "string" ? "utf8" : "hex");
}

/** A length, then the bytes. Strings before version 4 have no other way to be absent than to be empty. */
export function counted(options: TextOptions, emptyIsAbsent: boolean, width = bitsFor(options.maxLength + 1)): Coder {
  return {
    minBits: width,
    maxBits: width + 8 * options.maxLength,
    takes: takesText(options),
    form: [options.type, options.maxLength, width, emptyIsAbsent],
    write(out: BitWriter, value: unknown): void {
      const bytes = value === undefined ? [] : bytesOf(value, options);
      out.write(bytes.length, width);
      for (const byte of bytes) out.write(byte, 8);
    },
    read(from: BitReader): string | undefined {
      const length = from.read(width);
      if (length > options.maxLength) {
        throw new ValueFault(`has ${length} bytes, and its schema allows ${options.maxLength}`);
      }
      return length === 0 && emptyIsAbsent ? undefined : readText(from, length, options);
    },
  };
}

/** Bytes before version 4: always the full length, filled with zeros. */
export function padded(options: TextOptions): Coder {
  const { maxLength } = options;
  return {
    minBits: 8 * maxLength,
    maxBits: 8 * maxLength,
    takes: `${takesText(options)}, filled with zeros`,
    form: ["padded", maxLength],
    write(out: BitWriter, value: unknown): void {
      const bytes = bytesOf(value, options);
      for (let at = 0; at < maxLength; at++) out.write(bytes[at] ?? 0, 8);
    },
    read: (from: BitReader): string => readText(from, maxLength, options),
  };
}

/** `dccl.static`: nothing travels, whatever is given. */
export function constant(value: Value): Coder {
  return {
    minBits: 0,
    maxBits: 0,
    takes: `always ${JSON.stringify(value)}`,
    form: ["static", value],
    write: (): void => {},
    read: (): Value => value,
  };
}
