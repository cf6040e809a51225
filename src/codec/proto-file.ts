import { createRequire } from "node:module";
import type { Enum, NamespaceBase, Type } from "protobufjs";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";

// Importing a CommonJS package as a module costs more resident memory.
const protobuf: typeof import("protobufjs") = createRequire(import.meta.url)("protobufjs");

type Word = { text: string; line: number };

/** Comments, strings, and the forms of number that protoc reads and protobufjs does not: `+1`, `- 1`, `0X1F`, `1.5f`. */
const COMMENT_OR_STRING = /\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;
const STRING_OR_NUMBER =
  /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|(?<![\w.])(?:([+-])[ \t]*)?(0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)f?/gi;

/** The same declarations on the same lines. */
function normalise(text: string): string {
  return text
    .replace(COMMENT_OR_STRING, (found: string) => (found.startsWith("/") ? found.replace(/[^\n]+/g, " ") : found))
    .replace(STRING_OR_NUMBER, (found: string, sign?: string, digits?: string) =>
      digits === undefined ? found : `${sign === "-" ? "-" : ""}${digits.toLowerCase()}`,
    );
}

/** The words of each field's declaration, and of each message's heading and options. protobufjs keeps no lines. */
function indexWords(text: string, prefix: string): Map<string, Word[]> {
  const index = new Map<string, Word[]>();
  const tokens = protobuf.tokenize(text, false);
  const scopes = [prefix];
  let statement: Word[] = [];
  let nesting = 0;
  for (let token = tokens.next(); token !== null; token = tokens.next()) {
    const scope = scopes[scopes.length - 1];
    const [first, second] = statement.map((word) => word.text).slice(0, 2);
    if (token === '"' || token === "'") {
      tokens.next();
      tokens.next();
    } else if (token === "[" || (token === "{" && (nesting > 0 || first === "option"))) {
      nesting++;
    } else if (nesting > 0 && (token === "]" || token === "}")) {
      nesting--;
    } else if (nesting > 0 || !"{};".includes(token)) {
      statement.push({ text: token, line: tokens.line });
    } else {
      let name = statement[statement.findIndex((word) => word.text === "=") - 1]?.text;
      if (token === "{" && (first === "message" || first === "enum")) name = second;
      if (first === "option") index.get(scope)?.push(...statement);
      else if (name !== undefined) index.set(`${scope}.${name}`, statement);
      if (token === "{") scopes.push(first === "oneof" ? scope : `${scope}.${name}`);
      if (token === "}") scopes.pop();
      statement = [];
    }
  }
  return index;
}

/** One parsed `.proto` file. Its imports are not followed here. */
export class ProtoFile {
  readonly imports: string[];
  readonly package: string;
  /** `proto2`, `proto3` or an edition's year. */
  readonly syntax: string;
  /** Messages and enums at any depth. */
  readonly types: (Type | Enum)[] = [];
  private readonly text: string;

  constructor(
    readonly name: string,
    source: string,
  ) {
    this.text = normalise(source);
    try {
      const parsed = protobuf.parse(this.text, { keepCase: true });
      this.imports = [...(parsed.imports ?? []), ...(parsed.weakImports ?? [])];
      this.package = parsed.package ?? "";
      this.collect(parsed.root);
    } catch (error) {
      const [, cause, line] = /^(.*?)(?: \(line (\d+)\))?$/s.exec(messageOf(error)) as RegExpExecArray;
      const text = cause.replace("illegal token 'null'", "the file ends too soon").slice(0, 200);
      throw new InputError(`${name}${line ? ` line ${line}` : ""}: ${text}; correct the .proto file`);
    }
    this.syntax = /\b(?:syntax|edition)\s*=\s*["'](\w+)/.exec(this.text)?.[1] ?? "proto2";
  }

  /** File and line of a declaration, or of an option in it. For errors only: it reads the file again. */
  place(fullName: string, option?: string): string {
    const words = indexWords(this.text, this.package && `.${this.package}`).get(fullName) ?? [];
    const options = words.slice(words.findIndex(({ text }) => text === "=" || text === "option"));
    const found = options.find(({ text }) => option !== undefined && `.${text}.`.includes(`.${option}.`)) ?? words[0];
    return found === undefined ? this.name : `${this.name} line ${found.line}`;
  }

  private collect(namespace: NamespaceBase): void {
    for (const inner of namespace.nestedArray) {
      if (inner instanceof protobuf.Type || inner instanceof protobuf.Enum) this.types.push(inner);
      if (inner instanceof protobuf.Namespace) this.collect(inner);
    }
  }
}
