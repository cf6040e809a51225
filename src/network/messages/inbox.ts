import type { InboxMessage } from "../message.js";
import type { Events, Memory, Settings } from "../services.js";
import { deleted } from "../storage/rows.js";
import type { DurableRows } from "../storage/write-batch.js";

const UNKNOWN_AGE = { ageS: 0, ageIsLowerBound: true, receivedUnixMs: null };

interface InboxState {
  messages: Map<number, InboxMessage>;
  bytes: number;
  serial: number;
  /** Arrived and not yet on disk, so not yet shown to anyone. */
  staged: { message: InboxMessage; via: number }[];
}

/** Delivered messages, kept until the application acknowledges them. */
export class Inbox {
  private readonly state: InboxState;

  constructor(private readonly context: Memory & Events & Settings & DurableRows) {
    this.state = context.remember("inbox", (): InboxState => {
      const rows = context.batch.load("inbox").sort((a, b) => a.serial - b.serial);
      return {
        messages: new Map(rows.map((row) => [row.serial, { ...UNKNOWN_AGE, ...row }])),
        bytes: rows.reduce((sum, row) => sum + row.payload.length, 0),
        serial: context.batch.load("inbox-serial")[0] ?? 0,
        staged: [],
      };
    });
  }

  get length(): number {
    return this.state.messages.size;
  }

  get bytes(): number {
    return this.state.bytes;
  }

  /** One message may take it past `maxBytes`, so that no size of message is refused for ever. */
  get full(): boolean {
    const { maxMessages, maxBytes } = this.context.config.inbox;
    return this.length + this.state.staged.length >= maxMessages || this.state.bytes >= maxBytes;
  }

  messages(): Iterable<InboxMessage> {
    return this.state.messages.values();
  }

  stage(fields: Omit<InboxMessage, "serial" | keyof typeof UNKNOWN_AGE>, via: number): void {
    const message = { serial: ++this.state.serial, ...fields, ...UNKNOWN_AGE };
    this.state.staged.push({ message, via });
    this.state.bytes += message.payload.length;
    this.context.batch.put("inbox", message);
    this.context.batch.put("inbox-serial", message.serial);
  }

  /** Shows what was staged. Call it only when the write batch has been flushed. */
  publish(): void {
    for (const { message, via } of this.state.staged.splice(0)) {
      this.state.messages.set(message.serial, message);
      this.context.counters.messagesDelivered++;
      this.context.emit({ type: "delivered", message, via });
    }
  }

  acknowledge(serials: readonly number[]): number | null {
    const held = [...new Set(serials)].flatMap((serial) => this.state.messages.get(serial) ?? []);
    if (held.length > 0 && !this.context.batch.flushWith(held.map((message) => deleted("inbox", message)))) {
      return null;
    }
    for (const message of held) {
      this.state.messages.delete(message.serial);
      this.state.bytes -= message.payload.length;
    }
    return held.length;
  }
}
