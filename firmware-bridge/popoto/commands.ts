import { type JsonObject, jsonLine } from "../core/json-objects.js";
import type { PopotoMessage } from "./parser.js";

/** Ends a line that the modem has half read, which would spoil the next. */
export const LINE_END: Uint8Array = Uint8Array.of(0x0a);

/** `Command` must come first, and `Arguments` is never left out. */
export function commandLine(name: string, given: string | JsonObject = "Unused Arguments"): Uint8Array {
  return jsonLine({ Command: name, Arguments: given });
}

export function readLine(variable: string): Uint8Array {
  return commandLine("GetValue", `${variable} 0`);
}

/** The version in the answer to `getVersion`; undefined for any other message. */
export function versionIn(heard: PopotoMessage): string | undefined {
  return heard.type === "info" ? /version:? +(\S+)/i.exec(heard.text)?.[1] : undefined;
}

/** A unit that cannot measure its supply gives a value near zero. */
export function supplyOf(volts: number | null | undefined): { supplyVolts?: number } {
  return typeof volts === "number" && volts > 1 ? { supplyVolts: volts } : {};
}
