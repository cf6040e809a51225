import { InputError, messageOf } from "../../../firmware-bridge/errors.js";
import type { Field, MessageType } from "../../codec/index.js";
import type { SendRequest } from "../../network/message.js";
import type { KeyPath } from "../../text/mistake.js";
import { suggest } from "../../text/suggest.js";
import type { FieldsRule } from "../config/bridge-rules.js";
import { sendOptions } from "../send-schema.js";
import type { BridgeSetup } from "./bridge.js";
import type { Source } from "./outflow.js";

/** A field of a message type, and the place in the vehicle's software that it is tied to. */
export interface Tie {
  /** From the message down to the field. */
  names: string[];
  field: Field;
  path: string;
  /** The field is the value at `path` times this. */
  scale: number;
}

/** What `make` gives for each of the rules at `path`. One for which it throws is refused. */
export function compileRules<Rule, T>(
  { refuse }: Pick<BridgeSetup, "refuse">,
  path: KeyPath,
  rules: Rule[],
  make: (rule: Rule) => T,
): T[] {
  return rules.flatMap((rule, at) => {
    try {
      return [make(rule)];
    } catch (error) {
      refuse([...path, at], `cannot work: ${messageOf(error)}`);
      return [];
    }
  });
}

export function findNamed<T extends { name: string }>(fields: readonly T[], name: string, owner: string): T {
  const found = fields.find((field) => field.name === name);
  if (found) return found;
  const known = fields.map((field) => field.name);
  const meant = suggest(name, known);
  const cure = meant === null ? `its fields are ${known.join(", ") || "none"}` : `did you mean ${meant}?`;
  throw new InputError(`${owner} has no field ${name}; ${cure}`);
}

export function tiesOf(type: MessageType, rule: FieldsRule): Tie[] {
  return Object.entries(rule).map(([key, place]) => {
    const names = key.split(".");
    let field = findNamed(type.fields, names[0], type.name);
    for (const name of names.slice(1)) {
      if (field.label === "repeated") throw new InputError(`${key} is inside a list; map the whole of ${field.name}`);
      field = findNamed(field.fields ?? [], name, field.name);
    }
    return { names, field, ...(typeof place === "string" ? { path: place, scale: 1 } : place) };
  });
}

/** Throws unless the ties can fill a whole message. */
export function requireComplete(fields: readonly Field[], ties: Tie[], depth: number = 0): void {
  for (const field of fields) {
    const own = ties.filter(({ names }) => names[depth] === field.name);
    if (own.length === 0 && field.label === "required" && field.maxBits > 0) {
      throw new InputError(`the required field ${field.name} gets no value; add it to fields`);
    }
    if (own.length > 0 && own.every(({ names }) => names.length > depth + 1)) {
      requireComplete(field.fields ?? [], own, depth + 1);
    }
  }
}

export function valueIn(root: unknown, names: readonly (string | number)[]): unknown {
  return names.reduce((value, name) => (value as Record<string, unknown> | undefined)?.[name], root);
}

/** A message of the type, with what `read` gives for each tie. */
export function gather<T extends Tie>(ties: T[], read: (tie: T) => unknown): object {
  const message: Record<string, unknown> = Object.create(null);
  for (const tie of ties) {
    const value = read(tie);
    if (value === undefined) continue;
    let owner = message;
    for (const name of tie.names.slice(0, -1)) {
      owner[name] ??= Object.create(null);
      owner = owner[name] as typeof owner;
    }
    owner[tie.field.name] = value;
  }
  return message;
}

/** How many of a field's units make a second, if it holds a time. */
export function perSecond(field: Field): number {
  return field.time && field.type !== "double" ? 1e6 : 1;
}

/** A number for a field. One that holds whole numbers gets the nearest. */
export function numberFor(field: Field, value: number): number {
  const scaled = value * perSecond(field);
  return field.type === "double" || field.type === "float" ? scaled : Math.round(scaled);
}

type Sending = Omit<SendRequest, "payload" | "format">;

/** A rule's destination and send options. */
export function sendingOf(rule: Sending): Sending {
  const given = Object.entries(rule).filter(([key]) => Object.hasOwn(sendOptions, key));
  return { to: rule.to, ...Object.fromEntries(given) };
}

/** Each newest-only value is a write to disk that the next one undoes, so by default they are thinned out. */
export function sourceOf(name: string, rule: { intervalS?: number; newestOnly?: boolean }): Source {
  return { name, intervalS: rule.intervalS ?? (rule.newestOnly ? 1 : 0) };
}
