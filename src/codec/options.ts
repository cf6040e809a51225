import type { ReflectionObject } from "protobufjs";
import { suggest } from "../text/suggest.js";
import { SchemaFault } from "./coder.js";

interface Kinds {
  text: string;
  number: number;
  integer: number;
  count: number;
  flag: boolean;
}

const FLAGS = new Map<unknown, boolean>([
  ...[true, "True", "t", 1].map((word): [unknown, boolean] => [word, true]),
  ...[false, "False", "f", 0].map((word): [unknown, boolean] => [word, false]),
]);

const KINDS: Record<keyof Kinds, [fits: (value: unknown) => boolean, wanted: string]> = {
  text: [(value) => typeof value === "string", "text in quotes"],
  number: [Number.isFinite, "a number"],
  integer: [(value) => Number.isInteger(value) && Math.abs(value as number) < 2 ** 31, "a whole number"],
  count: [(value) => (value as number) >>> 0 === value, "a whole number from 0"],
  flag: [(value) => FLAGS.has(value), "true or false"],
};

const FIELD_OPTIONS = {
  codec: "text",
  omit: "flag",
  in_head: "flag",
  precision: "integer",
  resolution: "number",
  min: "number",
  max: "number",
  num_days: "count",
  static_value: "text",
  max_length: "count",
  max_repeat: "count",
  min_repeat: "count",
  packed_enum: "flag",
  description: "text",
  udunits: "text",
  "units.base_dimensions": "text",
  "units.derived_dimensions": "text",
  "units.system": "text",
  "units.relative_temperature": "flag",
  "units.unit": "text",
  "units.prefix": "text",
  "units.custom.unit": "text",
  "units.custom.header": "text",
} as const;

const MESSAGE_OPTIONS = {
  id: "integer",
  max_bytes: "count",
  codec: "text",
  codec_group: "text",
  codec_version: "integer",
  omit_id: "flag",
  unit_system: "text",
} as const;

/** Options that the DCCL library has, and those that its plug-ins add. */
const UNSUPPORTED = /^(dynamic_conditions|min_length|[([].*)$/;

type Table = Record<string, keyof Kinds>;
type Options<T extends Table> = { -readonly [Name in keyof T]?: Kinds[T[Name]] };
export type FieldOptions = Options<typeof FIELD_OPTIONS>;
export type MessageOptions = Options<typeof MESSAGE_OPTIONS>;

function unknownOption(name: string, table: Table): SchemaFault {
  const first = /^[([].*?[)\]]|^[^.]*/.exec(name)?.[0] as string;
  if (UNSUPPORTED.test(first)) {
    return new SchemaFault(`uses ${first}, which is not supported; remove it`, first.replace(/[()[\]]/g, ""));
  }
  const meant = suggest(name, Object.keys(table));
  const cure = meant === null ? "remove it" : `did you mean ${meant}?`;
  return new SchemaFault(`has the unknown option ${name}; ${cure}`, name.split(".").at(-1));
}

/** protobufjs takes any name and any value, so both are checked here. Other projects' options are left alone. */
function readOptions<T extends Table>(owner: ReflectionObject, own: "field" | "msg", table: T): Options<T> {
  const options: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(owner.options ?? {})) {
    const [, extension, name] = /^(?:\(\.?(.*?)\)\.?)?(.*)$/.exec(key) as RegExpExecArray;
    if (extension === `dccl.${own}` || (extension === own && owner.fullName.startsWith(".dccl."))) {
      if (!Object.hasOwn(table, name)) throw unknownOption(name, table);
      const [fits, wanted] = KINDS[table[name]];
      if (!fits(value)) throw new SchemaFault(`has a wrong ${name}; give ${wanted}`, name.split(".").at(-1));
      options[name] = table[name] === "flag" ? FLAGS.get(value) : value;
    } else if (extension === undefined) {
      const plain = name.replace(/^dccl\.\w*\./, "");
      if (Object.hasOwn(table, plain)) throw new SchemaFault(`has ${name}; write (dccl.${own}).${plain}`, plain);
    } else if (/^dccl\.\w+$/i.test(extension) || (/^d/i.test(extension) && suggest(extension, [`dccl.${own}`]))) {
      throw new SchemaFault(`has the unknown option (${extension}); did you mean (dccl.${own})?`, extension);
    }
  }
  return options as Options<T>;
}

export function fieldOptions(field: ReflectionObject): FieldOptions {
  return readOptions(field, "field", FIELD_OPTIONS);
}

export function messageOptions(message: ReflectionObject): MessageOptions {
  return readOptions(message, "msg", MESSAGE_OPTIONS);
}

export function needed<T extends object, Name extends keyof T & string>(options: T, name: Name): NonNullable<T[Name]> {
  const value = options[name];
  if (value === undefined || value === null) throw new SchemaFault(`has no ${name}; add that option`);
  return value;
}
