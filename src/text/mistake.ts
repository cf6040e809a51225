import type { core, ZodType } from "zod";
import { suggest } from "./suggest.js";

export type KeyPath = readonly PropertyKey[];

/** The first thing wrong with a value, in words that follow the name of the key. */
export interface Mistake {
  path: KeyPath;
  text: string;
}

type Issue = core.$ZodIssue;

const KINDS: Record<string, string> = {
  number: "a number",
  int: "a whole number",
  string: "text",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a set of keys and values",
  record: "a set of keys and values",
  null: "null",
};

/** `nodes[2].at` */
export function keyName(path: KeyPath): string {
  const parts = path.map((part) => (typeof part === "number" ? `[${part}]` : `.${String(part).slice(0, 60)}`));
  return parts.join("").replace(/^\./, "");
}

export function valueAt(root: unknown, path: KeyPath): unknown {
  return path.reduce<unknown>((value, part) => (value as Record<PropertyKey, unknown> | null)?.[part], root);
}

function shown(value: unknown): string {
  if (value === null) return "empty";
  if (typeof value === "object") return Array.isArray(value) ? KINDS.array : KINDS.object;
  return typeof value === "string" ? JSON.stringify(value.slice(0, 40)) : String(value);
}

/** The keys that `schema` allows at `path`, through any wrappers and alternatives. */
function keysAt(schema: core.$ZodType | null | undefined, path: KeyPath): string[] {
  if (!schema) return [];
  const def = (schema as core.$ZodTypes)._zod.def;
  const [head, ...rest] = path;
  if ("innerType" in def) return keysAt(def.innerType, path);
  if (def.type === "lazy") return keysAt(def.getter(), path);
  if (def.type === "pipe") return [...keysAt(def.in, path), ...keysAt(def.out, path)];
  if (def.type === "union") return def.options.flatMap((option) => keysAt(option, path));
  if (head === undefined) return def.type === "object" ? Object.keys(def.shape) : [];
  if (def.type === "object") return keysAt(def.shape[head as string], rest);
  if (def.type === "array") return keysAt(def.element, rest);
  if (def.type === "tuple") return keysAt(def.items[head as number] ?? def.rest, rest);
  return def.type === "record" ? keysAt(def.valueType, rest) : [];
}

/** What the issue wanted, if it is only that the value is of another kind. */
function wanted(issue: Issue): string[] {
  if (issue.code === "invalid_type") return [KINDS[issue.expected] ?? issue.expected];
  if (issue.code === "invalid_value") return issue.values.map(String);
  if (issue.code !== "invalid_union") return [];
  return issue.errors.flatMap(([first]) => (first.path.length === 0 ? wanted(first) : []));
}

/** A misspelt key comes first, since it is the cause of the key that is then missing. */
function firstIssue(issues: readonly Issue[]): Issue {
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue.code !== "invalid_union") return issue;
  // Of the alternatives, those that got past the value's kind know best what is wrong with it.
  const near = issue.errors.filter(([first]) => first.path.length > 0 || wanted(first).length === 0);
  if (near.length === 0) return issue;
  const inner = firstIssue(near.sort((a, b) => a.length - b.length)[0]);
  return { ...inner, path: [...issue.path, ...inner.path] };
}

function limit(issue: core.$ZodIssueTooBig | core.$ZodIssueTooSmall, value: unknown): string {
  const [bound, words] =
    issue.code === "too_big"
      ? [issue.maximum, issue.inclusive === false ? "below" : "at most"]
      : [issue.minimum, issue.inclusive === false ? "above" : "at least"];
  if (typeof value === "number") return `is ${value}; it must be ${words} ${bound}`;
  const unit = typeof value === "string" ? "characters" : "entries";
  return `has ${(value as string | unknown[]).length} ${unit}; it must have ${issue.exact ? "exactly" : words} ${bound}`;
}

function explain(issue: Issue, value: unknown): string {
  if (issue.code === "too_big" || issue.code === "too_small") return limit(issue, value);
  const choices = [...new Set(wanted(issue))];
  if (choices.length === 0) return `is not valid: ${issue.message}`;
  const list = choices.length > 1 ? `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}` : choices[0];
  if (value === undefined) return `is missing; give ${list}`;
  const meant = typeof value === "string" && issue.code === "invalid_value" ? suggest(value, choices) : null;
  let hint = meant === null ? "" : ` (did you mean ${meant}?)`;
  if (typeof value === "string" && /number/.test(list) && /^\s*[-+.]?\d/.test(value)) {
    hint = ", without quotes, unit or separators and with a decimal point";
  }
  if (list === KINDS.string && value !== null && typeof value !== "object") hint = ", so put it in quotes";
  return `is ${shown(value)}; it must be ${list}${hint}`;
}

/** Words the most telling of the issues that `schema` found in `root`. */
export function firstMistake(schema: ZodType, root: unknown, issues: readonly Issue[]): Mistake {
  const issue = firstIssue(issues);
  if (issue.code !== "unrecognized_keys") return { path: issue.path, text: explain(issue, valueAt(root, issue.path)) };
  const known = [...new Set(keysAt(schema, issue.path))].filter((key) => !key.startsWith("$"));
  const meant = suggest(issue.keys[0], known);
  const others = known.length > 0 ? `the keys here are ${known.join(", ")}` : "remove it";
  const cure = meant === null ? others : `did you mean ${meant}?`;
  return { path: [...issue.path, issue.keys[0]], text: `is not a known key; ${cure}` };
}
