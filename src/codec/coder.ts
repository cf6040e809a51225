import { type BitReader, type BitWriter, bitsFor } from "./bits.js";

/** A decoded field. Enums are names, bytes are hex, and an integer beyond 2^53 is decimal text. */
export type Value = boolean | number | string | Value[] | MessageValue;
export type MessageValue = { [field: string]: Value };

/** Writes and reads one field. `undefined` is an absent value, and `now` a time in Unix seconds. */
export interface Coder {
  minBits: number;
  maxBits: number;
  /** The values that it takes, for people. */
  takes: string;
  /** All that decides its bits and their meaning. Fingerprints are made from this, so it must never change. */
  form: unknown[];
  write(out: BitWriter, value: unknown, now: number | undefined): void;
  read(from: BitReader, now: number): Value | undefined;
}

/** Values that are numbered from 0, and so have a fixed width. */
export interface Scale extends Pick<Coder, "takes" | "form"> {
  /** As the DCCL library computes it: not always whole. */
  count: number;
  toCode(value: unknown, now: number | undefined): number;
  fromCode(code: number, now: number): Value | undefined;
}

/** What is wrong with a value. Its text follows the field's path, which is filled in on the way out. */
export class ValueFault extends Error {
  path = "";
}

/** What is wrong with a declaration, and the option at fault if there is one. The caller knows file and line. */
export class SchemaFault extends Error {
  constructor(
    text: string,
    readonly option?: string,
  ) {
    super(text);
  }
}

export function within<T>(step: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof ValueFault) error.path = step + error.path;
    throw error;
  }
}

export function wrongValue(value: unknown, takes: string): ValueFault {
  let shown = String(typeof value === "object" && value !== null ? "an object" : value);
  if (Array.isArray(value)) shown = "a list";
  if (typeof value === "string") shown = JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  return new ValueFault(`is ${shown}; give ${takes}`);
}

/** An optional field keeps code 0 for absent. */
export function numbered(scale: Scale, optional: boolean): Coder {
  const first = optional ? 1 : 0;
  const width = bitsFor(scale.count + first);
  return {
    minBits: width,
    maxBits: width,
    takes: scale.takes,
    form: [...scale.form, width, first],
    write(out: BitWriter, value: unknown, now: number | undefined): void {
      const code = value === undefined ? 0 : scale.toCode(value, now) + first;
      if (value !== undefined && !(code >= first && code < 2 ** width)) throw wrongValue(value, scale.takes);
      out.write(code, width);
    },
    read(from: BitReader, now: number): Value | undefined {
      const code = from.read(width);
      return code < first ? undefined : scale.fromCode(code - first, now);
    },
  };
}

export function withPresenceBit(inner: Coder): Coder {
  return {
    minBits: 1,
    maxBits: 1 + inner.maxBits,
    takes: inner.takes,
    form: ["presence", inner.form],
    write(out: BitWriter, value: unknown, now: number | undefined): void {
      out.write(value === undefined ? 0 : 1, 1);
      if (value !== undefined) inner.write(out, value, now);
    },
    read: (from: BitReader, now: number): Value | undefined => (from.read(1) === 1 ? inner.read(from, now) : undefined),
  };
}

export function repeated(item: Coder, least: number, most: number): Coder {
  const width = bitsFor(most - least + 1);
  const counts = least === most ? `${most}` : `${least} to ${most}`;
  return {
    minBits: width + least * item.minBits,
    maxBits: width + most * item.maxBits,
    takes: `a list of ${counts}${item.takes && `, each ${item.takes}`}`,
    form: ["list", least, most, item.form],
    write(out: BitWriter, value: unknown = [], now: number | undefined = undefined): void {
      if (!Array.isArray(value) && !ArrayBuffer.isView(value)) throw wrongValue(value, "a list");
      const items = value as ArrayLike<unknown>;
      if (!(items.length >= least && items.length <= most)) {
        throw new ValueFault(`has ${items.length} items; give ${counts}`);
      }
      out.write(items.length - least, width);
      for (let at = 0; at < items.length; at++) within(`[${at}]`, () => item.write(out, items[at] ?? null, now));
    },
    read(from: BitReader, now: number): Value | undefined {
      const count = from.read(width) + least;
      if (count > most) throw new ValueFault(`has ${count} items, and its schema allows ${counts}`);
      const items = Array.from({ length: count }, (_, at) => within(`[${at}]`, () => item.read(from, now)));
      const present = items.filter((value) => value !== undefined);
      return present.length === 0 ? undefined : present;
    },
  };
}
