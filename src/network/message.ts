import type { Priority } from "./config.js";

export type Destination = number | "all";

export interface SendRequest {
  /** A list travels as one broadcast that only those nodes deliver. */
  to: Destination | number[];
  payload: Uint8Array;
  /** `cbor` tells the receiver that the payload is a structured value. The node never looks inside. */
  format?: "bytes" | "cbor";
  topic?: string;
  priority?: Priority;
  ttlS?: number;
  /** False sends once on each hop, unacknowledged. */
  reliable?: boolean;
  /** Replaces earlier newest-only messages with the same destination and topic that are still queued. */
  newestOnly?: boolean;
  /** Asks each destination to confirm delivery. */
  receipt?: boolean;
  /** Time that a holder is switched off counts against the lifetime. It always does for urgent ones and broadcasts. */
  countOffTime?: boolean;
  /** A request that repeats a remembered key returns the first one's message and queues nothing. */
  idempotencyKey?: string;
}

export type RefusalCode = "invalid" | "too-large" | "queue-full" | "store-failed" | "key-reused";

export type SendResult = { ok: true; id: string; repeated: boolean } | { ok: false; code: RefusalCode; reason: string };

/**
 * `queued`: held here. `forwarded`: a relay has it on disk, or every neighbour has a broadcast. `sent`: a best-effort
 * message went on the air. `delivered`: the destination has it on disk. `unconfirmed`: the receipt that was asked for
 * never came.
 */
export type MessageState =
  "queued" | "forwarded" | "sent" | "delivered" | "unconfirmed" | "expired" | "cancelled" | "superseded";

/** The answers to a recall so far. */
export interface RecallStatus {
  /** Destinations that had the message before the recall reached them. */
  hadIt: number[];
  /** Destinations that had not, and now never will. */
  stopped: number[];
  /** Known destinations that have not answered. One that had it may still pass it on. */
  unanswered: number[];
}

/** What a sender knows of one of its own messages. */
export interface MessageStatus {
  /** `source-destination-number`, such as `2-1-40213` or `2-all-77`: the same on every node. */
  id: string;
  to: Destination;
  bytes: number;
  topic: string | null;
  priority: Priority;
  state: MessageState;
  /** Why it is in that state, for people. */
  reason: string;
  ageS: number;
  /** The nodes of a message that was sent to a list; its `to` is then `all`. */
  recipients: number[] | null;
  /** It asked for receipts. */
  receipt: boolean;
  /** Receipts are still missing after twice its lifetime. */
  receiptsOverdue: boolean;
  /** Destinations that are known to have it, and known destinations that are not. */
  confirmedBy: number[];
  notConfirmedBy: number[];
  /** From 0 to 1: the share of its bytes that the next node has taken over. */
  progress: number;
  /** Null unless it was recalled. */
  recall: RecallStatus | null;
}

export interface InboxMessage {
  /** Rises with each delivery at this node. Acknowledgements name it. */
  serial: number;
  id: string;
  from: number;
  to: Destination;
  topic: string | null;
  format: "bytes" | "cbor";
  priority: Priority;
  payload: Uint8Array;
  /** Seconds since the source accepted it, at the moment that it is read. */
  ageS: number;
  /** It may be older: a holder was switched off for a time that its clock could not tell. */
  ageIsLowerBound: boolean;
  /** Its source recalled it after it had arrived here. */
  recalled: boolean;
  /** When it arrived, by this computer's clock; null if that was not known. */
  receivedUnixMs: number | null;
}
