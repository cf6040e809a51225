import { bytesOf, type ParserModule, textOf } from "../../../firmware-bridge/core/parser.js";
import { toHex } from "../../text/printable.js";
import { readCapture } from "./capture.js";
import { FleetReader } from "./fleet.js";

/** One line of output. Bytes appear as `hex`, and as `text` too if they are printable. */
export interface DecodedEvent {
  type: string;
  loggedAt?: string;
  [field: string]: unknown;
}

const MAX_UNPARSED_BYTES = 1024;
/** What a terminal or a spreadsheet puts around a line: blanks, quotes, separators and colours. */
const DECORATION = /^(?:[ \t\r",;]|\p{Cc}\[[\d;]{0,12}m)*$/u;

function shown(bytes: Uint8Array): { hex: string; text?: string } {
  const text = textOf(bytes);
  return { hex: toHex(bytes), ...(/^[\t -~]+$/.test(text) ? { text } : {}) };
}

/** A payload that holds several seahop frames gives an event for each. */
function eventsOf(
  { type, bytes, ...fields }: { type: string; bytes?: Uint8Array },
  modem: ParserModule,
  describe: (payload: Uint8Array) => object | null,
): DecodedEvent[] {
  if (bytes === undefined) return [{ type, ...fields }];
  if (type !== "frame") return [{ type, ...shown(bytes), ...fields }];
  const eventFor = (payload: Uint8Array): DecodedEvent => {
    const frame = describe(payload);
    return { type, ...shown(payload), ...fields, ...(frame === null ? {} : { seahop: frame }) };
  };
  const parts = modem.framesIn?.(bytes).map(eventFor) ?? [];
  return parts.length > 1 && parts.every((part) => "seahop" in part) ? parts : [eventFor(bytes)];
}

/** Gathers events in order, joining skipped bytes into lines however the parser handed them over. */
class Collector {
  loggedAt: string | undefined;
  private events: DecodedEvent[] = [];
  private skipped = "";

  constructor(private readonly binary: boolean) {}

  add(event: DecodedEvent): void {
    this.endSkipped();
    this.push(event);
  }

  skip(bytes: Uint8Array): void {
    const parts = this.binary ? [textOf(bytes)] : textOf(bytes).split("\n");
    for (const [index, part] of parts.entries()) {
      if (index > 0) this.endSkipped();
      for (this.skipped += part; this.skipped.length > MAX_UNPARSED_BYTES; ) {
        this.push({ type: "unparsed", ...shown(bytesOf(this.skipped.slice(0, MAX_UNPARSED_BYTES))) });
        this.skipped = this.skipped.slice(MAX_UNPARSED_BYTES);
      }
    }
  }

  endSkipped(): void {
    const text = this.binary ? this.skipped : this.skipped.replace(/\r+$/, "");
    this.skipped = "";
    if (this.binary ? /[^\r\n]/.test(text) : !DECORATION.test(text))
      this.push({ type: "unparsed", ...shown(bytesOf(text)) });
  }

  take(): DecodedEvent[] {
    const events = this.events;
    this.events = [];
    return events;
  }

  private push(event: DecodedEvent): void {
    this.events.push(this.loggedAt === undefined ? event : { ...event, loggedAt: this.loggedAt });
  }
}

/** Reads a capture through the same parser that the driver uses. */
export function* decodeCapture(
  file: Uint8Array,
  modem: ParserModule,
  fleet: FleetReader = new FleetReader(),
): Generator<DecodedEvent> {
  const binary = modem.binary ?? false;
  const collector = new Collector(binary);
  const describe = (payload: Uint8Array): object | null => fleet.describe(payload, collector.loggedAt);
  let unended = false;
  let tail = "";
  const parser = modem.createParser(
    {
      message: (message: { type: string }): void => {
        if (unended && modem.mayBeCut?.(message)) collector.skip(bytesOf(tail));
        else for (const event of eventsOf(message, modem, describe)) collector.add(event);
      },
      noise: (bytes: Uint8Array): void => collector.skip(bytes),
    },
    { log: true },
  );
  for (const { source, bytes, loggedAt } of readCapture(file, binary, () => parser.heldBytes > 0)) {
    collector.loggedAt = loggedAt;
    if (source === "modem") {
      parser.push(bytes);
      tail = parser.heldBytes === 0 ? "" : (tail + textOf(bytes)).slice(-parser.heldBytes);
    } else {
      const line = source === "host" && binary ? bytes : bytesOf(textOf(bytes).trimEnd());
      if (source === "host") collector.add({ type: "command", ...shown(line) });
      else if (textOf(line).trim() !== "")
        collector.add({ type: "unparsed", ...shown(line.subarray(0, MAX_UNPARSED_BYTES)) });
    }
    yield* collector.take();
  }
  // A last line without its ending is taken if its length, checksum or shape shows that it is whole.
  unended = !binary && tail !== "" && !tail.endsWith("\n");
  if (unended) parser.push(bytesOf("\n"));
  unended = false;
  parser.flush();
  collector.endSkipped();
  yield* collector.take();
}
