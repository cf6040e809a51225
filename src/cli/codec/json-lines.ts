import { InputError } from "../../../firmware-bridge/errors.js";
import { parseValue } from "../../agent/json-value.js";
import type { Field, Schemas, Value } from "../../codec/index.js";
import { jsonLine, toHex } from "../../text/printable.js";
import { parseHex } from "../options.js";

/** Other keys are ignored, so that a line of `recv --json` or a test vector can be given as it is. */
function readLine(text: string): { message?: string; [key: string]: unknown } {
  let line: unknown;
  try {
    line = parseValue(text, true);
  } catch {
    throw new InputError("it is not JSON; give one whole object on each line");
  }
  if (typeof line !== "object" || line === null || Array.isArray(line)) {
    throw new InputError("it is not a JSON object; give one object on each line");
  }
  const { message = undefined } = line as { message?: unknown };
  if (message !== null && message !== undefined && typeof message !== "string") {
    throw new InputError("message is not text; give the name of a type");
  }
  return { ...line, message: message ?? undefined };
}

export function encodeLine(schemas: Schemas, text: string): string {
  const { message, value } = readLine(text);
  if (message === undefined) throw new InputError("message is missing; give the name of a type");
  if (value === undefined) throw new InputError("value is missing; give the fields as an object");
  return jsonLine({ hex: toHex(schemas.encode(message, value)) });
}

/** The codec gives an integer beyond 2^53 as text. Here it is a JSON number with all its digits. */
function valueText(value: Value, { type, fields }: Pick<Field, "type" | "fields">): string {
  if (Array.isArray(value)) return `[${value.map((item) => valueText(item, { type, fields })).join(",")}]`;
  if (fields === undefined) return type.endsWith("64") ? String(value) : jsonLine(value);
  const members = Object.entries(value).map(
    ([name, item]) => `${jsonLine(name)}:${valueText(item, fields.find((field) => field.name === name) as Field)}`,
  );
  return `{${members.join(",")}}`;
}

export function decodeLine(schemas: Schemas, text: string): string {
  const line = readLine(text);
  const now = line.now ?? undefined;
  if (typeof line.hex !== "string") throw new InputError("hex is missing or is not text; give the bytes in quotes");
  if (now !== undefined && typeof now !== "number") throw new InputError("now is not a number; give Unix seconds");
  const { message, value } = schemas.decode(parseHex(line.hex, "hex"), { message: line.message, now });
  const { fields } = schemas.type(message);
  return `{"message":${jsonLine(message)},"value":${valueText(value, { type: "message", fields })}}`;
}
