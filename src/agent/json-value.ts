import { InputError, messageOf } from "../../firmware-bridge/errors.js";
import type { JsonValue } from "./cbor-value.js";

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.eE+-]*|NaN|-?Infinity/gs;
const WHOLE = /^-?\d+$/;
/** A program that prints a 64-bit float in full gives this many digits. */
const FLOAT_DIGITS = 17;
/** Deeper than any value that can be sent. */
const MAX_DEPTH = 40;

function significantDigits(number: string): string {
  return /[1-9](\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ""))?.[0] ?? "";
}

/** Whether a 64-bit float keeps what the digits say. */
function fitsFloat(literal: string): boolean {
  const [number, digits] = [Number(literal), significantDigits(literal)];
  if (!Number.isFinite(number) || number === 0) return digits === "";
  if (digits === significantDigits(String(number))) return true;
  if (WHOLE.test(literal)) return false;
  if (digits.length <= FLOAT_DIGITS && Math.abs(number) < 2 ** 53) return true;
  return digits.length <= 100 && digits === significantDigits(number.toPrecision(digits.length));
}

/** A schema rounds fractions to its own steps, and takes a long whole number as text. */
function fitsSchema(literal: string): boolean {
  return WHOLE.test(literal) ? Number.isSafeInteger(Number(literal)) : Number.isFinite(Number(literal));
}

/** Python writes these three as they are, and ROS uses NaN for an unknown value. */
const NOT_FINITE: Record<string, string> = { NaN: "null", Infinity: '"Infinity"', "-Infinity": '"-Infinity"' };

function refuseQuoted(plain: unknown, quoted: unknown, path: string, depth: number): void {
  if (typeof plain === "number" && typeof quoted === "string") {
    const shown = quoted.length > 40 ? `${quoted.slice(0, 40)}…` : quoted;
    const cure = "put it in quotes to send it as text, or send it with a type";
    throw new InputError(
      `${path.replace(/^(\.|--)/, "") || "the body"} is ${shown}, which a 64-bit float cannot hold exactly; ${cure}`,
    );
  }
  if (typeof plain !== "object" || plain === null || depth > MAX_DEPTH) return;
  for (const [key, item] of Object.entries(plain)) {
    const step = Array.isArray(plain) ? `[${key}]` : `.${key.slice(0, 40)}`;
    refuseQuoted(item, (quoted as Record<string, unknown>)[key], path + step, depth + 1);
  }
}

/**
 * Reads a user's JSON, and changes no number in silence. If the value is for a schema's type (`typed`), a whole number
 * beyond 2^53 becomes decimal text, and NaN is taken as null. Otherwise a number that would lose digits is refused by
 * its path from `name`.
 */
export function parseValue(source: string, typed: boolean, name: string = "value"): JsonValue {
  let text = source.replace(/^\ufeff/, "");
  if (typed) text = text.replace(STRING_OR_NUMBER, (token) => NOT_FINITE[token] ?? token);
  let plain: JsonValue;
  try {
    plain = JSON.parse(text);
  } catch (error) {
    const cure = name ? `quote it for the shell, as in '{"depthM":12}'` : "correct it, or send it as bytes";
    throw new InputError(`${name || "the body"} is not JSON (${messageOf(error)}); ${cure}`);
  }
  const fits = typed ? fitsSchema : fitsFloat;
  const marked = text.replace(STRING_OR_NUMBER, (token) => (token[0] === '"' || fits(token) ? token : `"${token}"`));
  if (marked === text) return plain;
  const quoted = JSON.parse(marked);
  if (typed) return quoted;
  refuseQuoted(plain, quoted, name, 0);
  return plain;
}
