import type { JsonValue } from "../cbor-value.js";
import type { Content } from "../message-types.js";

export type FieldValue = string | number | boolean;

const MAX_CHARACTERS = 200;
const MAX_HEX_BYTES = 24;
const MAX_FIELDS = 16;
const MAX_FIELD_CHARACTERS = 48;

/** By their first bytes, in hex. SVG is left out on purpose, since it is markup. */
const PICTURES: [start: RegExp, mediaType: string][] = [
  [/^89504e470d0a1a0a/, "image/png"],
  [/^ffd8ff/, "image/jpeg"],
  [/^474946383[79]61/, "image/gif"],
  [/^52494646.{8}57454250/, "image/webp"],
];

function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length).replace(/\p{Cs}$/u, "")}…` : text;
}

export function pictureType({ hex }: Content): string | null {
  return PICTURES.find(([start]) => start.test(hex))?.[1] ?? null;
}

/** The start of a message, for people: its value, its text, or else its bytes. */
export function previewOf(content: Content): string {
  const { value, text, hex, undecoded } = content;
  if (value !== undefined) return shortened(JSON.stringify(value), MAX_CHARACTERS);
  if (text !== undefined && !/[^\P{Cc}\t\r\n]/u.test(text)) return shortened(text, MAX_CHARACTERS);
  const picture = pictureType(content);
  if (picture !== null) return `a ${picture.replace("image/", "").toUpperCase()} picture`;
  return `0x${shortened(hex, 2 * MAX_HEX_BYTES)}${undecoded === undefined ? "" : ` (not decoded: ${undecoded})`}`;
}

function* leaves(value: JsonValue, path: string): Generator<[string, FieldValue]> {
  if (value === null) return;
  if (typeof value === "object" && !Array.isArray(value)) {
    for (const [key, inner] of Object.entries(value)) yield* leaves(inner, path === "" ? key : `${path}.${key}`);
    return;
  }
  const leaf = Array.isArray(value) ? JSON.stringify(value) : value;
  yield [
    shortened(path, MAX_FIELD_CHARACTERS),
    typeof leaf === "string" ? shortened(leaf, MAX_FIELD_CHARACTERS) : leaf,
  ];
}

/** A value's first fields, with nested names joined by dots. A value that is not an object has one, without a name. */
export function fieldsOf(value: JsonValue): [name: string, value: FieldValue][] {
  const fields: [string, FieldValue][] = [];
  for (const field of leaves(value, "")) if (fields.push(field) === MAX_FIELDS) break;
  return fields;
}
