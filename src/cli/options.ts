import { InvalidArgumentError } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";

/** A commander parser for a whole number in a range. */
export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text: string): number => {
    const value = /^\d+$/.test(text.trim()) ? Number(text) : Number.NaN;
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

/** A commander parser for a decimal number in a range. */
export function decimalNumber(least: number, most: number): (text: string) => number {
  return (text: string): number => {
    const value = /^(\d+\.?\d*|\.\d+)$/.test(text.trim()) ? Number(text) : Number.NaN;
    if (value >= least && value <= most) return value;
    throw new InvalidArgumentError(`Give a number from ${least} to ${most}.`);
  };
}

/** Also as dumps print it: with spaces, colons or 0x. */
export function parseHex(text: string, name: string): Uint8Array {
  const groups = text.split(/[\s:,]+/).map((group) => group.replace(/^0x/i, ""));
  const digits = groups.join("");
  if (groups.every(({ length }) => length % 2 === 0) && !/[^0-9a-f]/i.test(digits)) return Buffer.from(digits, "hex");
  throw new InputError(`${name} is not whole bytes in hex; give pairs of digits, such as 0d0a00ff`);
}

/** A commander parser for a flag that may be given several times. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}
