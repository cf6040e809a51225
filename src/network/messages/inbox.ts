import type { InboxMessage } from "../message.js";
import type { Clock, Events, Memory, Random, Settings } from "../services.js";
import { deleted, type Row } from "../storage/rows.js";
import type { DurableRows } from "../storage/write-batch.js";
import type { Ages } from "./ages.js";
import type { Recalled } from "./recalled.js";

/** After a store has lost rows, serials skip at least this far, so that a late acknowledgement names no new message. */
const SALVAGE_SKIP = 1_000_000_000;

type InboxRow = Row<"inbox">;

interface InboxState {
  messages: Map<number, InboxRow>;
  bytes: number;
  serial: number;
  /** Arrived and not yet on disk, so not yet shown to anyone. */
  staged: { row: InboxRow; via: number }[];
}

/** Delivered messages, kept until the application acknowledges them. */
export class Inbox {
  private readonly state: InboxState;

  constructor(
    private readonly context: Clock & Random & Memory & Events & Settings & DurableRows,
    private readonly ages: Ages,
    private readonly recalled: Recalled,
    salvaged: boolean,
  ) {
    this.state = context.remember("inbox", (): InboxState => {
      const rows = context.batch.load("inbox").sort((a, b) => a.serial - b.serial);
      const stored = Math.max(context.batch.load("inbox-serial")[0] ?? 0, rows.at(-1)?.serial ?? 0);
      const serial = stored + (salvaged ? SALVAGE_SKIP + context.random(SALVAGE_SKIP) : 0);
      if (salvaged) context.batch.put("inbox-serial", serial);
      return {
        messages: new Map(rows.map((row) => [row.serial, row])),
        bytes: rows.reduce((sum, row) => sum + row.payload.length, 0),
        serial,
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

  *messages(nowMs: number): Iterable<InboxMessage> {
    for (const row of this.state.messages.values()) yield this.messageOf(row, nowMs);
  }

  stage(fields: Omit<InboxRow, "serial" | "receivedUnixMs">, via: number): void {
    const row = { serial: ++this.state.serial, receivedUnixMs: this.ages.unixMs(), ...fields };
    this.state.staged.push({ row, via });
    this.state.bytes += row.payload.length;
    this.context.batch.put("inbox", row);
    this.context.batch.put("inbox-serial", row.serial);
  }

  /** Shows what was staged. Call it only when the write batch has been flushed. */
  publish(): void {
    for (const { row, via } of this.state.staged.splice(0)) {
      this.state.messages.set(row.serial, row);
      this.context.counters.messagesDelivered++;
      this.context.emit({ type: "delivered", message: this.messageOf(row, this.context.nowMs), via });
    }
  }

  acknowledge(serials: readonly number[]): number | null {
    const held = [...new Set(serials)].flatMap((serial) => this.state.messages.get(serial) ?? []);
    if (held.length > 0 && !this.context.batch.flushWith(held.map((row) => deleted("inbox", row)))) return null;
    for (const row of held) {
      this.state.messages.delete(row.serial);
      this.state.bytes -= row.payload.length;
    }
    return held.length;
  }

  private messageOf(row: InboxRow, nowMs: number): InboxMessage {
    const { serial, id, from, to, topic, format, priority, payload, receivedUnixMs } = row;
    const [ageS, ageIsLowerBound] = [Math.round(this.ages.ageMs(row, nowMs) / 100) / 10, this.ages.isLowerBound(row)];
    const recalled = this.recalled.has(id, row);
    return { serial, id, from, to, topic, format, priority, payload, ageS, ageIsLowerBound, recalled, receivedUnixMs };
  }
}
