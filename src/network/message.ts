import type { Priority } from "./config.js";

export type Destination = number | "all";

export interface SendRequest {
  to: Destination;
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
  /** Asks the destination to confirm delivery. */
  receipt?: boolean;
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
}
