import { type Coder, numbered, type Scale, SchemaFault, type Value, withPresenceBit } from "./coder.js";
import {
  exactInteger,
  type IntegerType,
  integerScale,
  powerOfTen,
  type Range,
  realScale,
  roundToStep,
  shortFloat,
  timeScale,
} from "./numbers.js";
import { type FieldOptions, needed } from "./options.js";
import { boolScale, constant, counted, enumScale, padded, type TextOptions } from "./scalars.js";

/** One of the DCCL library's own codecs. */
export interface Codec {
  name: "default" | "time" | "static" | "presence" | "var_bytes";
  version: number;
}

/** A single value of any type but a message. */
export interface Scalar {
  type: string;
  values?: ReadonlyMap<string, number>;
  optional: boolean;
  codec: Codec;
  options: FieldOptions;
}

const INTEGER = /^(u?int|sint|s?fixed)(32|64)$/;
const FLOAT_MAX = 3.4028234663852886e38;

export function isScalarType(type: string): boolean {
  return INTEGER.test(type) || ["double", "float", "bool", "string", "bytes"].includes(type);
}

/** A name without a version means the message's. */
export function codecNamed(text: string, version: number, option: string): Codec {
  const known = /^(?:dccl\.(default|time|static)([234])?|dccl\.(presence|var_bytes)([34])?|_(time|static))$/.exec(text);
  if (known === null) {
    const cure = "use dccl.default, dccl.time, dccl.static, dccl.presence or dccl.var_bytes";
    throw new SchemaFault(`uses the codec ${text.slice(0, 60)}, which is not supported; ${cure}`, option);
  }
  return {
    name: (known[1] ?? known[3] ?? known[5]) as Codec["name"],
    version: Number(known[2] ?? known[4] ?? version),
  };
}

export function misfit({ name }: Codec, type: string): SchemaFault {
  return new SchemaFault(`uses the codec dccl.${name}, which does not take the type ${type}; remove it`, "codec");
}

function integerType(type: string): IntegerType | null {
  return INTEGER.test(type) ? { bits: type.endsWith("32") ? 32 : 64, signed: !/^(u|f)/.test(type) } : null;
}

function stepOf({ precision, resolution }: FieldOptions): number {
  if (precision !== undefined && resolution !== undefined) {
    throw new SchemaFault("has both precision and resolution; keep one", "resolution");
  }
  const step = resolution ?? powerOfTen(-(precision ?? 0));
  if (step > 0 && Number.isFinite(step) && Number.isFinite(1 / step)) return step;
  throw new SchemaFault(`has steps of ${step}; give steps above 0`, precision ? "precision" : "resolution");
}

function limitsOf(type: string): [number, number] {
  const integer = integerType(type);
  if (integer === null) return type === "float" ? [-FLOAT_MAX, FLOAT_MAX] : [-Number.MAX_VALUE, Number.MAX_VALUE];
  const half = 2 ** (integer.bits - 1);
  return integer.signed ? [-half, half - 1] : [0, 2 * half - 1];
}

function rangeOf(type: string, options: FieldOptions): Range {
  const range = { min: needed(options, "min"), max: needed(options, "max"), step: stepOf(options) };
  if (range.min > range.max) throw new SchemaFault("has a min above its max; swap them", "min");
  const [least, most] = limitsOf(type);
  for (const name of ["min", "max"] as const) {
    const bound = range[name];
    if (bound < least || bound > most) {
      throw new SchemaFault(`has a ${name} that the type ${type} cannot hold; give ${least} to ${most}`, name);
    }
    if (options.resolution !== undefined && !(Math.abs(roundToStep(bound, range.step) - bound) < 1e-10)) {
      throw new SchemaFault(`has a ${name} that is no multiple of its resolution; make it one`, name);
    }
  }
  return range;
}

function staticValue({ type, codec, options }: Scalar): Value {
  // The library reads it as C++ reads a stream: one word, or as much of it as is a number.
  const word = (options.static_value ?? "").trim().split(/\s/)[0];
  if (type === "string" || type === "bytes") return type === "string" ? word : Buffer.from(word).toString("hex");
  if (type === "bool" || type === "enum") throw misfit(codec, type);
  const number = Number.parseFloat(word);
  const [least, most] = limitsOf(type);
  const digits = /^[+-]?\d+/.exec(word)?.[0];
  if (!(number >= least && number <= most) || (integerType(type) !== null && digits === undefined)) {
    throw new SchemaFault(`has no static_value that the type ${type} can hold; give one, in quotes`, "static_value");
  }
  if (integerType(type) !== null) return exactInteger(BigInt(digits as string));
  return type === "float" ? shortFloat(Math.fround(number)) : number;
}

function timeOf({ type, codec, options }: Scalar): Scale {
  if (type !== "double" && integerType(type)?.bits !== 64) throw misfit(codec, type);
  const { num_days: days = 1, precision, resolution } = options;
  if (days === 0) throw new SchemaFault("has num_days 0; give 1 or more", "num_days");
  stepOf(precision === undefined ? { resolution } : { precision });
  return timeScale({ micros: type !== "double", days, precision, resolution });
}

function scaleOf(scalar: Scalar): Scale {
  const { type, values, codec, options } = scalar;
  if (codec.name === "time") return timeOf(scalar);
  if (codec.name === "var_bytes") throw misfit(codec, type);
  if (type === "bool") return boolScale;
  if (values !== undefined)
    return enumScale(values, codec.version === 2 || (options.packed_enum ?? true), stepOf(options));
  const integer = integerType(type);
  const range = rangeOf(type, options);
  return integer === null ? realScale(range, type as "float" | "double") : integerScale(range, integer);
}

function textCoder(type: TextOptions["type"], { optional, codec, options }: Scalar): Coder {
  if (codec.name === "time") throw misfit(codec, type);
  const text = { type, maxLength: needed(options, "max_length") };
  const flagged = (coder: Coder): Coder => (optional ? withPresenceBit(coder) : coder);
  if (codec.version === 4 || codec.name === "var_bytes") return flagged(counted(text, false));
  if (type === "bytes") return flagged(padded(text));
  if (codec.version === 3) return codec.name === "presence" ? flagged(counted(text, true)) : counted(text, true);
  if (text.maxLength > 255) throw new SchemaFault("is too long for dccl.default2; give up to 255", "max_length");
  return counted(text, true, 8);
}

export function scalarCoder(scalar: Scalar): Coder {
  const { type, optional, codec } = scalar;
  if (codec.name === "static") return constant(staticValue(scalar));
  if (type === "string" || type === "bytes") return textCoder(type, scalar);
  const scale = scaleOf(scalar);
  if (!(scale.count - 1 <= 2 ** 53)) throw new SchemaFault("has over 2^53 steps; narrow its range or widen its steps");
  return optional && codec.name === "presence" ? withPresenceBit(numbered(scale, false)) : numbered(scale, optional);
}
