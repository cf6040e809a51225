export interface ParserSink<Message> {
  message(message: Message): void;
  /** Input that is part of no message. */
  noise(bytes: Uint8Array): void;
}

/** Turns a modem's output into messages. The messages do not depend on how the input is cut. */
export interface Parser {
  push(bytes: Uint8Array): void;
  /** No more input will complete what is held: give it up, and look for whole messages inside it. */
  flush(): void;
  /** Bytes waiting for the rest of their message. Bounded. */
  readonly heldBytes: number;
}

export interface ParserOptions {
  /** The input is a saved log, in which CR LF may have become LF. */
  log?: boolean;
}

export type ParserFactory<Message> = (sink: ParserSink<Message>, options?: ParserOptions) => Parser;

/** What a vendor's parser.ts exports. Each message is plain data, but for its `bytes`. */
export interface ParserModule<Message extends { type: string } = { type: string }> {
  createParser(sink: ParserSink<Message>, options?: ParserOptions): Parser;
  /** The output is not lines of text. */
  binary?: boolean;
  /** The frames in a payload, if it can hold several. */
  framesIn?(payload: Uint8Array): Uint8Array[];
  /** Whether a line that reads as this message could as well be the start of a longer one. */
  mayBeCut?(message: Message): boolean;
}

/** One character for each byte, so that no value is lost or changed. */
export function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

export function bytesOf(text: string): Uint8Array {
  return new Uint8Array(Buffer.from(text, "latin1"));
}

/** Null unless `hex` is whole bytes, in either case. */
export function fromHex(hex: string): Uint8Array | null {
  return hex.length % 2 === 0 && /^[\da-f]*$/i.test(hex) ? new Uint8Array(Buffer.from(hex, "hex")) : null;
}

export function upperHex(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("hex").toUpperCase();
}

/** A decimal field, which may be padded with zeros; null if it is absent, empty or not a number. */
export function decimal(field: string | undefined): number | null {
  return field !== undefined && /^[-+]?\d{1,20}(\.\d{0,20})?$/.test(field) ? Number(field) + 0 : null;
}

/** Names the decimal fields of a message, in order. An empty name skips a field. */
export function decimals<const Name extends string>(
  fields: readonly string[],
  names: readonly Name[],
): Record<Exclude<Name, "">, number | null> {
  const named: Record<string, number | null> = {};
  for (const [index, name] of names.entries()) if (name !== "") named[name] = decimal(fields[index]);
  return named;
}
