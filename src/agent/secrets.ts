import { randomBytes } from "node:crypto";
import { statSync } from "node:fs";
import { InputError } from "../../firmware-bridge/errors.js";
import { FLEET_KEY_BYTES } from "../network/config.js";
import { readText } from "../text/read-file.js";

const MAX_SECRET_BYTES = 4096;
const MIN_TOKEN_LENGTH = 16;

/** The text of a new key file. It serves as an API token too. */
export function newKeyText(): string {
  return `${randomBytes(FLEET_KEY_BYTES).toString("hex")}\n`;
}

/** No error from here quotes what a file holds, nor a "path" that is itself a key, pasted by mistake. */
function readSecret(path: string): string {
  if (/[0-9a-f]{64}$/i.test(path) && !statSync(path, { throwIfNoEntry: false })) {
    throw new InputError("a key was given where the name of its file belongs; put it in a file and name that");
  }
  return readText(path, MAX_SECRET_BYTES);
}

export function readFleetKey(path: string): Uint8Array {
  const text = readSecret(path).trim();
  if (text.length === 2 * FLEET_KEY_BYTES && /^[0-9a-f]+$/i.test(text)) return new Uint8Array(Buffer.from(text, "hex"));
  throw new InputError(
    `${path} is not a fleet key (${2 * FLEET_KEY_BYTES} hex digits); copy the fleet's file, or make one with seahop keygen`,
  );
}

export function readToken(path: string): string {
  const text = readSecret(path).trim();
  if (text.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(text)) return text;
  throw new InputError(
    `${path} is not a token (${MIN_TOKEN_LENGTH} or more ASCII characters, no spaces); make one with seahop keygen`,
  );
}

export function readPassword(path: string): string {
  return readSecret(path).replace(/\n+$/, "");
}

/** Whether users outside the file's owner and group may read it. */
export function isExposed(path: string): boolean {
  return ((statSync(path, { throwIfNoEntry: false })?.mode ?? 0) & 0o004) !== 0;
}
