import { Composer, type CST, type Document, Lexer, type LineCounter, Parser } from "yaml";

const MAX_DEPTH = 100;
/** Keys and list items. Parsing takes about a kilobyte for each, and a real file of 4 MiB has fewer. */
const MAX_ENTRIES = 1_200_000;
const STARTS_ENTRY: ReadonlySet<string> = new Set([",", "-", "?", ":", "[", "{"]);
const NESTING: ReadonlyMap<string, number> = new Map(Object.entries({ "[": 1, "{": 1, "]": -1, "}": -1 }));
const MAX_STRAY_TOKENS = 100;

/** The first mistake in a file. `code` is the library's name for it, where it has one. */
export class SyntaxFault extends Error {
  constructor(
    readonly offset: number | null,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

/** Splitting a file into tokens takes no memory, and a small part of the time that parsing does. */
function refuseTooMany(text: string): void {
  if (text.length <= MAX_ENTRIES) return;
  let [entries, brackets] = [0, 0];
  for (const lexeme of new Lexer().lex(text)) {
    brackets += NESTING.get(lexeme) ?? 0;
    // The parser refuses this where it stands, and names the line.
    if (brackets > MAX_DEPTH) return;
    if (STARTS_ENTRY.has(lexeme) && ++entries > MAX_ENTRIES) {
      throw new SyntaxFault(null, "LIMIT", `there are more than ${MAX_ENTRIES} keys and items; give a smaller file`);
    }
  }
}

/** The library sets no limits of its own, and would run out of memory before it reported anything. */
function* boundedTokens(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > MAX_DEPTH) {
      throw new SyntaxFault(parser.offset, "LIMIT", `the nesting is more than ${MAX_DEPTH} deep; flatten it`);
    }
  }
  yield* parser.end();
}

type Place = number | number[] | { offset: number };

/** Parses one YAML or JSON document. It throws SyntaxFault at the first mistake, where the library would list them all. */
export function parseYaml(text: string, lines: LineCounter): Document {
  refuseTooMany(text);
  // The library's own check for repeated keys takes quadratic time.
  const composer = new Composer({ merge: true, uniqueKeys: false, logLevel: "error" });
  let first: SyntaxFault | undefined;
  const onError = (place: Place, code: string, message: string, warning?: boolean): void => {
    if (warning) return;
    const offset = typeof place === "number" ? place : Array.isArray(place) ? place[0] : place.offset;
    // The library catches this on its way out of each list, and reports it again.
    first ??= new SyntaxFault(offset, code, message);
    throw first;
  };
  Object.assign(composer, { onError });
  let [documents, strays] = [0, 0];
  function* checked(): Generator<CST.Token> {
    for (const token of boundedTokens(text, lines)) {
      if (token.type === "document" && documents++ > 0) onError(token, "MULTIPLE_DOCS", "a second document");
      yield token;
      // A stray token is often the result of a mistake in the document around it, which comes out later and says more.
      if ((token.type === "error" && ++strays > MAX_STRAY_TOKENS) || (token.type === "doc-end" && documents === 0))
        return;
    }
  }
  const [document] = composer.compose(checked(), true, text.length);
  for (const { pos, code, message } of document.errors) onError(pos, code, message);
  return document;
}
