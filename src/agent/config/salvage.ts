import type { core, ZodType } from "zod";
import { firstMistake, type KeyPath, keyName, type Mistake, valueAt } from "../../text/mistake.js";

/** What can be used of a value with mistakes, so that later checks can name theirs in the same run. */
export interface Salvage<T> {
  /** Without the wrong keys and list entries. Undefined if it cannot do without them. */
  value: T | undefined;
  mistakes: Mistake[];
  /** A path in `value` as the path in what was written, where lists may have had more entries. */
  written(path: KeyPath): KeyPath;
}

/** Wording a mistake searches the schema, and a wrong file can hold thousands. */
export const MAX_MISTAKES = 50;

function oneForEachKey(issue: core.$ZodIssue): core.$ZodIssue[] {
  return issue.code === "unrecognized_keys" ? issue.keys.map((key) => ({ ...issue, keys: [key] })) : [issue];
}

/** One for each key. A misspelt key is one mistake, though it also leaves the right key missing. */
function wordMistakes(schema: ZodType, root: unknown, issues: core.$ZodIssue[]): Mistake[] {
  const chosen = issues.flatMap(oneForEachKey).slice(0, 2 * MAX_MISTAKES);
  const all = chosen.map((issue) => firstMistake(schema, root, [issue]));
  const meant = all.flatMap(({ path, text }) => {
    const key = /^is not a known key; did you mean (.+)\?$/.exec(text)?.[1];
    return key === undefined ? [] : [keyName([...path.slice(0, -1), key])];
  });
  const names = all.map(({ path }) => keyName(path));
  const isEcho = ({ path }: Mistake): boolean => meant.includes(keyName(path)) && valueAt(root, path) === undefined;
  return all.filter((mistake, at) => names.indexOf(names[at]) === at && !isEcho(mistake));
}

/** A mistake inside a list costs its whole entry, which is usually one rule. */
function toRemove(path: KeyPath): KeyPath {
  const entry = path.findIndex((part) => typeof part === "number");
  return entry < 0 ? path : path.slice(0, entry + 1);
}

function without(value: unknown, paths: KeyPath[]): unknown {
  if (paths.length === 0 || typeof value !== "object" || value === null) return value;
  const kept = Object.entries(value).flatMap(([key, item]): [string, unknown][] => {
    const inside = paths.filter(([head]) => String(head) === key).map((path) => path.slice(1));
    return inside.some((path) => path.length === 0) ? [] : [[key, without(item, inside)]];
  });
  return Array.isArray(value) ? kept.map(([, item]) => item) : Object.fromEntries(kept);
}

export function salvage<T>(schema: ZodType<T>, root: unknown): Salvage<T> {
  const result = schema.safeParse(root);
  if (result.success) return { value: result.data, mistakes: [], written: (path) => path };
  const mistakes = wordMistakes(schema, root, result.error.issues);
  const removed = mistakes.map(({ path }) => toRemove(path));
  const gone = new Set(removed.map(keyName));
  const written = (path: KeyPath): KeyPath => {
    const at = path.findIndex((part) => typeof part === "number");
    if (at < 0) return path;
    let index = path[at] as number;
    for (let entry = 0; entry <= index; entry++) if (gone.has(keyName([...path.slice(0, at), entry]))) index++;
    return path.with(at, index);
  };
  return { value: schema.safeParse(without(root, removed)).data, mistakes, written };
}
