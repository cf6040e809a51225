import type { Priority } from "../config.js";
import type { MessageState } from "../message.js";
import { type Clock, type Events, type Memory, NEVER } from "../services.js";
import type { Rows } from "../storage/write-batch.js";
import { type RecentRow, RecentRows } from "./recent-rows.js";

/** Of the messages that have left the queue, the last day's can still be asked about, within these numbers. */
const REMEMBERED_MS = 86_400_000;
const LEAST_REMEMBERED = 1024;
const MOST_REMEMBERED = 8192;

/** One of this node's own messages. Its key is the message's id. */
export interface OwnMessage extends RecentRow {
  to: number;
  bytes: number;
  topic: string | null;
  priority: Priority;
  createdMs: number;
  /** When to stop waiting for the receipt; null if none was asked for. */
  receiptByMs: number | null;
  idempotencyKey: string | null;
  /** Of the body and the options, to tell a repeated request from another one under the same key. */
  hash: number;
  /** Some part of it went to a relay, not to the destination. */
  relayed: boolean;
  state: MessageState;
  reason: string;
}

function awaitsReceipt(message: OwnMessage): boolean {
  return message.receiptByMs !== null && (message.state === "forwarded" || message.state === "sent");
}

/** The state of this node's own messages: every one still queued, and the latest that have left. */
export class SentStatus {
  private readonly state: { open: Map<string, OwnMessage>; receiptByMs: number };
  private readonly closed: RecentRows<"closed">;
  private readonly idsByKey: Map<string, string> = new Map();

  constructor(private readonly context: Clock & Memory & Events & Rows) {
    this.closed = new RecentRows(
      context,
      "closed",
      MOST_REMEMBERED,
      (message: OwnMessage, rows: number): boolean =>
        rows > LEAST_REMEMBERED && context.nowMs - message.createdMs > REMEMBERED_MS && !awaitsReceipt(message),
    );
    this.state = context.remember("history", () => ({
      open: new Map(context.batch.load("open").map((message) => [message.key, message])),
      receiptByMs: context.nowMs,
    }));
    for (const { idempotencyKey, key } of this.all())
      if (idempotencyKey !== null) this.idsByKey.set(idempotencyKey, key);
  }

  /** No receipt is overdue before this. */
  get receiptByMs(): number {
    return this.state.receiptByMs;
  }

  get(id: string): OwnMessage | undefined {
    return this.state.open.get(id) ?? this.closed.get(id);
  }

  withKey(idempotencyKey: string): OwnMessage | undefined {
    return this.get(this.idsByKey.get(idempotencyKey) ?? "");
  }

  all(): OwnMessage[] {
    return [...this.closed.all(), ...this.state.open.values()];
  }

  /** Adds a message whose row is already stored. It takes the place of one that had its id a wrap ago. */
  add(message: OwnMessage): void {
    this.forgetKey(this.closed.get(message.key));
    this.closed.remove(message.key);
    this.state.open.set(message.key, message);
    if (message.idempotencyKey !== null) this.idsByKey.set(message.idempotencyKey, message.key);
  }

  markRelayed(id: string): void {
    const message = this.state.open.get(id);
    if (message === undefined || message.relayed) return;
    const marked = { ...message, relayed: true };
    this.state.open.set(id, marked);
    this.context.batch.put("open", marked);
  }

  close(id: string, state: MessageState, reason: string): void {
    const message = this.get(id);
    if (message === undefined || message.state === state || message.state === "delivered") return;
    if (this.state.open.delete(id)) this.context.batch.remove("open", message);
    const closed = { ...message, state, reason };
    for (const dropped of this.closed.put(closed)) this.forgetKey(dropped);
    if (awaitsReceipt(closed)) this.state.receiptByMs = Math.min(this.state.receiptByMs, closed.receiptByMs ?? NEVER);
    this.context.emit({ type: "state", id, state, reason });
  }

  giveUpReceipts(): void {
    if (this.context.nowMs < this.state.receiptByMs) return;
    this.state.receiptByMs = NEVER;
    for (const message of [...this.closed.all()].filter(awaitsReceipt)) {
      const byMs = message.receiptByMs ?? NEVER;
      if (byMs > this.context.nowMs) this.state.receiptByMs = Math.min(this.state.receiptByMs, byMs);
      else this.close(message.key, "unconfirmed", `no receipt came in twice its lifetime (${message.reason})`);
    }
  }

  private forgetKey(message: OwnMessage | undefined): void {
    if (message?.idempotencyKey != null) this.idsByKey.delete(message.idempotencyKey);
  }
}
