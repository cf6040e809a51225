import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, visit } from "yaml";
import type { ZodType } from "zod";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";
import { firstMistake, type KeyPath, keyName, valueAt } from "./mistake.js";
import { parseYaml, SyntaxFault } from "./parse-yaml.js";
import { detectText, readBytes } from "./read-file.js";

const MAX_DOCUMENT_BYTES = 1 << 20;

const SYNTAX_CURES: Record<string, string> = {
  TAB_AS_INDENT: "a tab is used to indent; use spaces",
  MULTIPLE_DOCS: "a second document starts here; keep one in each file",
  BLOCK_AS_IMPLICIT_KEY: "this is not `key: value`; check the indentation, and quote a value that holds a colon",
  MULTILINE_IMPLICIT_KEY: "this is not `key: value`; check the indentation, and put a space after the colon",
};

/** What pasting leaves in a line, and the parser reports as something else. */
const PASTED: [RegExp, string][] = [
  [/^\s*```/, "this is a Markdown fence; remove the ``` lines"],
  [/(^|\s)\/[/*]/, "// and /* do not start a comment here; use # or remove it"],
  [/\u00a0/, "this line holds a no-break space; type a plain one"],
];

/** A YAML or JSON file that remembers where each key stood, so that a mistake is named by key and line. */
export class SourceDocument {
  /** The plain data. An empty file is `{}`. */
  readonly value: unknown;
  private readonly lines: LineCounter = new LineCounter();
  private readonly tree: Document;

  /** `name` begins every error message. Throws InputError on bad syntax. */
  constructor(
    text: string,
    readonly name: string,
  ) {
    try {
      this.tree = parseYaml(text, this.lines);
      this.refuseRepeatedKeys();
      this.value = this.tree.toJS() ?? {};
    } catch (error) {
      if (error instanceof SyntaxFault) throw this.syntaxError(text, error);
      throw error instanceof InputError ? error : new InputError(`${name}: ${messageOf(error)}; correct the syntax`);
    }
  }

  static read(path: string, maxBytes: number = MAX_DOCUMENT_BYTES): SourceDocument {
    const { text, doubt } = detectText(readBytes(path, maxBytes));
    const document = new SourceDocument(text, path);
    if (doubt !== null) document.refuseGuessedLetters(doubt.kind === "stray" ? /\ufffd/ : /\P{ASCII}/u);
    return document;
  }

  /** The data as `schema` returns it, or an InputError. `value` stands in for what the file has at `path`. */
  check<T>(schema: ZodType<T>, path: KeyPath = [], value: unknown = valueAt(this.value, path)): T {
    const result = schema.safeParse(value);
    if (result.success) return result.data;
    const mistake = firstMistake(schema, value, result.error.issues);
    throw this.mistake([...path, ...mistake.path], mistake.text);
  }

  /** For checks beyond a schema: `mistake(["links", 0, "to"], "is 9, which is not a node; …")`. */
  mistake(path: KeyPath, text: string): InputError {
    return this.errorAt(this.offsetOf(path), `${keyName(path) || "the file"} ${text}`);
  }

  private syntaxError(text: string, { offset, code, message }: SyntaxFault): InputError {
    if (offset === null || code === "LIMIT") return this.errorAt(offset ?? undefined, message);
    const [line] = text.slice(offset - this.lines.linePos(offset).col + 1).split("\n", 1);
    const cure = PASTED.find(([sign]) => sign.test(line))?.[1] ?? SYNTAX_CURES[code];
    return this.errorAt(offset, cure ?? `${message}; correct the syntax`);
  }

  private errorAt(offset: number | undefined, text: string): InputError {
    const line = offset === undefined ? "" : ` line ${this.lines.linePos(offset).line}`;
    return new InputError(`${this.name}${line}: ${text}`);
  }

  /** Where the key stands or, if it is missing, the nearest key above it. */
  private offsetOf(path: KeyPath): number | undefined {
    let node: unknown = this.tree.contents;
    let offset: number | undefined;
    for (const part of path) {
      if (isAlias(node)) node = node.resolve(this.tree);
      const pair = isMap(node) ? node.items.find(({ key }) => String(key) === String(part)) : undefined;
      node = isSeq(node) ? node.items[part as number] : pair?.value;
      const marker = pair?.key ?? node;
      if (!isNode(marker)) break;
      offset = marker.range?.[0];
    }
    return offset;
  }

  /** The code page can only be guessed. That does no harm to a comment, but would turn a path into another. */
  private refuseGuessedLetters(guessed: RegExp): void {
    visit(this.tree, {
      Scalar: (_key, { value, range }): void => {
        if (guessed.test(String(value))) throw this.errorAt(range?.[0], "this is not UTF-8; save the file as UTF-8");
      },
    });
  }

  private refuseRepeatedKeys(): void {
    visit(this.tree, {
      Map: (_key, map): void => {
        const seen = new Set<string>();
        for (const { key } of map.items) {
          if (!isScalar(key) || typeof key.value === "symbol") continue;
          const name = String(key.value);
          if (seen.has(name)) throw this.errorAt(key.range?.[0], `${keyName([name])} is given twice; remove one`);
          seen.add(name);
        }
      },
    });
  }
}
