import { bytesOf, type Parser, type ParserSink, textOf } from "./parser.js";

/** A whole message and where it ends; "more" if one may start here but is not complete; null if none starts here. */
export type Scan<Message> = { message: Message; end: number } | "more" | null;

/** `before` is the skipped character just ahead of `at`, or "" after a message. "more" must be bounded by a length. */
export type Scanning<Message> = (text: string, at: number, before: string) => Scan<Message>;

/** A parser for protocols that carry raw bytes. After a false start it tries again from the very next byte. */
export class Scanner<Message> implements Parser {
  private held = "";
  private before = "";

  constructor(
    private readonly scan: Scanning<Message>,
    private readonly sink: ParserSink<Message>,
  ) {}

  get heldBytes(): number {
    return this.held.length;
  }

  push(bytes: Uint8Array): void {
    this.read(this.held + textOf(bytes), false);
  }

  flush(): void {
    this.read(this.held, true);
  }

  private read(text: string, final: boolean): void {
    let skippedFrom = 0;
    let at = 0;
    this.held = "";
    while (at < text.length) {
      const found = this.scan(text, at, this.before);
      if (found === "more" && !final) break;
      if (found === null || found === "more") {
        this.before = text[at++];
        continue;
      }
      if (at > skippedFrom) this.sink.noise(bytesOf(text.slice(skippedFrom, at)));
      this.before = "";
      at = skippedFrom = found.end;
      this.sink.message(found.message);
    }
    this.held = text.slice(at);
    if (at > skippedFrom) this.sink.noise(bytesOf(text.slice(skippedFrom, at)));
  }
}

export function matchAt(sticky: RegExp, text: string, at: number): RegExpExecArray | null {
  sticky.lastIndex = at;
  return sticky.exec(text);
}

const ENDING = /\r\n/y;
const PART_OF_ENDING = /\r?$/y;
/** Terminals and editors add blanks and colour resets, and turn CR LF into LF or CR CR LF. */
const LOG_ENDING = /(?:\p{Cc}\[0?m)?[ \t]{0,200}\r{0,2}\n/uy;
const PART_OF_LOG_ENDING = /(?:\p{Cc}(?:\[0?m?)?)?[ \t]{0,200}\r{0,2}$/uy;

/** Completes a message whose line ending is due at `at`. */
export function endingAt<Message>(text: string, at: number, log: boolean, message: Message | null): Scan<Message> {
  if (at >= text.length) return "more";
  // A payload that is one byte short would otherwise take the CR as its last.
  const lenient = log && text[at - 1] !== "\r";
  const ending = matchAt(lenient ? LOG_ENDING : ENDING, text, at);
  if (ending) return message === null ? null : { message, end: at + ending[0].length };
  return matchAt(lenient ? PART_OF_LOG_ENDING : PART_OF_ENDING, text, at) ? "more" : null;
}
