import { EVERYONE } from "../frame/records.js";
import type { MessageState } from "../message.js";
import { type Clock, type Events, type Memory, NEVER } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";
import { RecentRows } from "./recent-rows.js";

/** Of the messages that have left the queue, the last day's can still be asked about, within these numbers. */
const REMEMBERED_MS = 86_400_000;
const LEAST_REMEMBERED = 1024;
const MOST_REMEMBERED = 8192;

/**
 * One of this node's own messages. Its `key` is the message's id, and its `hash` covers the body and the options, to
 * tell a repeated request from another one under the same idempotency key.
 */
export type OwnMessage = Row<"open">;

/** The nodes that a message is for; null if that is every node. */
export function destinationsOf({ to, recipients }: OwnMessage): number[] | null {
  return to === EVERYONE ? recipients : [to];
}

/** Receipts for a message to every node are never complete, so it is never `unconfirmed`. */
function awaitsReceipt(message: OwnMessage): boolean {
  const { receiptByMs, state } = message;
  return receiptByMs !== null && (state === "forwarded" || state === "sent") && destinationsOf(message) !== null;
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
        rows > LEAST_REMEMBERED &&
        context.nowMs - message.createdMs >
          Math.max(REMEMBERED_MS, message.state === "delivered" ? 0 : message.lifeMs) &&
        !awaitsReceipt(message),
    );
    this.state = context.remember("sent-status", () => ({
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

  close(id: string, state: MessageState, reason: string, progress = 1): void {
    const message = this.get(id);
    if (message === undefined || message.state === state || message.state === "delivered") return;
    const closed = { ...message, state, reason, progress };
    this.update(closed);
    if (awaitsReceipt(closed)) this.state.receiptByMs = Math.min(this.state.receiptByMs, closed.receiptByMs ?? NEVER);
    this.context.emit({ type: "state", id, state, reason });
  }

  /** A destination has the message. Once all of them do, it is delivered. */
  confirm(id: string, node: number, reason: string): void {
    const message = this.get(id);
    const destinations = message && destinationsOf(message);
    if (message === undefined || message.confirmedBy.includes(node) || destinations?.includes(node) === false) return;
    const confirmedBy = [...message.confirmedBy, node].sort((a, b) => a - b);
    this.update({ ...message, confirmedBy });
    this.context.emit({ type: "confirmed", id, by: node, has: true });
    if (confirmedBy.length !== destinations?.length) return;
    this.close(id, "delivered", confirmedBy.length > 1 ? "every one of its nodes has it" : reason);
  }

  /** Marks a message as recalled, and notes the destinations that have answered. Any that had it are confirmed first. */
  answer(id: string, nodes: number[]): void {
    const message = this.get(id);
    if (message === undefined) return;
    const added = nodes.filter(
      (node) => !message.answered?.includes(node) && destinationsOf(message)?.includes(node) !== false,
    );
    this.update({ ...message, answered: [...(message.answered ?? []), ...added].sort((a, b) => a - b) });
    for (const by of added.filter((node) => node !== EVERYONE)) {
      this.context.emit({ type: "confirmed", id, by, has: message.confirmedBy.includes(by) });
    }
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

  private update(message: OwnMessage): void {
    const { batch } = this.context;
    if (message.state === "queued") {
      this.state.open.set(message.key, message);
      batch.put("open", message);
      return;
    }
    if (this.state.open.delete(message.key)) batch.remove("open", message);
    for (const dropped of this.closed.put(message)) this.forgetKey(dropped);
  }

  private forgetKey(message: OwnMessage | undefined): void {
    if (message?.idempotencyKey != null) this.idsByKey.delete(message.idempotencyKey);
  }
}
