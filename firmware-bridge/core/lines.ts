import { DelimiterParser } from "@serialport/parser-delimiter";
import { type Parser, type ParserSink, textOf } from "./parser.js";

export interface LineFormat<Message> {
  /** A global pattern for what may be a message, from its start character to its checksum. */
  shape: RegExp;
  /** From the start character to the line feed. */
  maxBytes: number;
  /** Null if what matched `shape` is not a sound message. */
  read(line: string): Message | null;
}

/** The library's parser, driven by hand: as a stream it would hand lines over on a later tick. */
class Splitter extends DelimiterParser {
  constructor(private readonly onLine: (line: Buffer) => void) {
    super({ delimiter: "\n", includeDelimiter: true });
  }

  override push(line: Buffer): boolean {
    this.onLine(line);
    return true;
  }

  feed(bytes: Uint8Array): void {
    this._transform(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), "binary", (): void => {});
  }
}

/** A parser for protocols of checksummed text lines. Whatever surrounds a message on its line is noise. */
export class LineParser<Message> implements Parser {
  private readonly splitter: Splitter = new Splitter((line: Buffer): void => this.take(line));

  constructor(
    private readonly format: LineFormat<Message>,
    private readonly sink: ParserSink<Message>,
  ) {}

  get heldBytes(): number {
    return this.splitter.buffer.length;
  }

  push(bytes: Uint8Array): void {
    const { maxBytes } = this.format;
    // The splitter has no size cap of its own. No message can start before the last `maxBytes` that it holds.
    for (let at = 0; at < bytes.length; at += maxBytes) {
      this.splitter.feed(bytes.subarray(at, at + maxBytes));
      const held = this.splitter.buffer;
      if (held.length <= maxBytes) continue;
      this.splitter.buffer = held.subarray(-maxBytes);
      this.sink.noise(held.subarray(0, -maxBytes));
    }
  }

  /** The checksum tells whether a line without its ending is whole. */
  flush(): void {
    const held = this.splitter.buffer;
    this.splitter.buffer = Buffer.alloc(0);
    if (held.length > 0) this.take(held);
  }

  private take(line: Buffer): void {
    const text = textOf(line);
    let end = 0;
    for (const { 0: candidate, index } of text.matchAll(this.format.shape)) {
      const message = text.length - index <= this.format.maxBytes ? this.format.read(candidate) : null;
      if (message === null) continue;
      if (index > end) this.sink.noise(line.subarray(end, index));
      end = index + candidate.length;
      if (/^\r*\n?$/.test(text.slice(end))) end = text.length;
      this.sink.message(message);
    }
    if (end < text.length) this.sink.noise(line.subarray(end));
  }
}
