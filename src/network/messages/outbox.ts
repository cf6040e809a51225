import { MAX_MESSAGE_BYTES, PRIORITIES } from "../config.js";
import { wrap } from "../frame/envelope.js";
import { hash32 } from "../frame/hash.js";
import { HEADER_BYTES } from "../frame/layout.js";
import { EVERYONE, messageId } from "../frame/records.js";
import type { RefusalCode, SendRequest, SendResult } from "../message.js";
import { type Clock, type Events, type FrameSizes, type Memory, NEVER, type Settings } from "../services.js";
import { written } from "../storage/rows.js";
import type { DurableRows } from "../storage/write-batch.js";
import type { NewestOnly } from "./newest-only.js";
import type { Numbering } from "./numbering.js";
import { cutMessage, type Dated } from "./piece.js";
import type { Queue } from "./queue.js";
import { optionsOf, requestFault } from "./request.js";
import type { OwnMessage, SentStatus } from "./sent-status.js";

/** Messages that are handed over this close together are one burst, which is waited for no longer than this. */
const BURST_GAP_MS = 40;
const LONGEST_BURST_MS = 500;

export interface OutboxParts {
  newestOnly: NewestOnly;
  numbering: Numbering;
  queue: Queue;
  sentStatus: SentStatus;
  /** The other nodes that are around. */
  fleet(): number[];
}

/** Makes this node's own messages, and queues them once they are on disk. */
export class Outbox {
  private readonly burst: { firstMs: number; lastMs: number };

  constructor(
    private readonly context: Clock & Memory & Events & Settings & FrameSizes & DurableRows,
    private readonly parts: OutboxParts,
  ) {
    this.burst = context.remember("burst", () => ({ firstMs: -NEVER, lastMs: -NEVER }));
  }

  /** More messages may follow until then. */
  get burstEndsMs(): number {
    return Math.min(this.burst.lastMs + BURST_GAP_MS, this.burst.firstMs + LONGEST_BURST_MS);
  }

  send(request: SendRequest): SendResult {
    const { id, nowMs, config } = this.context;
    const { payload, idempotencyKey = null } = request;
    const fault = requestFault(request, id);
    if (fault !== null) return this.refuse("invalid", fault);
    if (payload.length > MAX_MESSAGE_BYTES) {
      return this.refuse("too-large", `the payload has ${payload.length} bytes; the most is ${MAX_MESSAGE_BYTES}`);
    }
    const options = optionsOf(request, config);
    const { to, recipients, topic, priority, lifeMs, reliable, countOffTime } = options;
    const body = wrap({ cbor: request.format === "cbor", notice: false, ...options }, payload);
    const rank = PRIORITIES.indexOf(priority);
    const hash = hash32(body.data, hash32([to, rank, Number(reliable), Number(body.enveloped)]));
    const earlier = idempotencyKey === null ? undefined : this.parts.sentStatus.withKey(idempotencyKey);
    if (earlier?.hash === hash) return { ok: true, id: earlier.key, repeated: true };
    if (earlier)
      return this.refuse("key-reused", `that idempotency key belongs to message ${earlier.key}; use a new one`);

    if (nowMs > this.burst.lastMs + BURST_GAP_MS) this.burst.firstMs = nowMs;
    this.burst.lastMs = nowMs;
    const whole = this.parts.numbering.next({ to, rank, reliable, countOffTime, lifeMs, ...body });
    return this.accept(whole, {
      key: messageId(whole),
      serial: 0,
      to,
      recipients,
      fleet: to === EVERYONE && recipients === null ? this.parts.fleet() : [],
      bytes: payload.length,
      bodyBytes: body.data.length,
      topic,
      priority,
      createdMs: nowMs,
      lifeMs,
      receiptByMs: options.receipt ? nowMs + 2 * lifeMs : null,
      idempotencyKey,
      hash,
      state: "queued",
      reason: "",
      progress: 0,
      confirmedBy: [],
      answered: null,
    });
  }

  private accept(whole: Dated, message: OwnMessage): SendResult {
    const { context } = this;
    const { newestOnly, numbering, queue, sentStatus } = this.parts;
    // A message that may fit in its shortest form stays whole. It is cut later if its next hop needs a longer one.
    const pieces = message.bytes + HEADER_BYTES.direct <= context.roomBytes ? [whole] : cutMessage(whole, context);
    const capacity = context.config.queue.maxMessages;
    if (pieces.length > capacity) {
      const reason = `the message needs ${pieces.length} fragments and the queue holds ${capacity}`;
      return this.refuse("too-large", `${reason}; raise queue.maxMessages`);
    }
    if (queue.size - newestOnly.replaceable(whole).length + pieces.length > capacity) {
      context.warn("queue-full", `the queue is full at ${capacity}; send less, or raise queue.maxMessages`);
      return this.refuse("queue-full", `the queue is full at ${capacity}; wait for it to drain, or cancel messages`);
    }
    const rows = pieces.map((piece) => queue.newRow(piece));
    message.serial = rows[0].serial;
    numbering.use(whole);
    const stored = context.batch.flushWith([written("open", message), ...rows.map((row) => written("queue", row))]);
    if (!stored) return this.refuse("store-failed", "the message could not be written to disk");
    sentStatus.add(message);
    for (const row of rows) queue.add(row);
    newestOnly.note(whole, true);
    context.counters.messagesAccepted++;
    return { ok: true, id: message.key, repeated: false };
  }

  private refuse(code: RefusalCode, reason: string): SendResult {
    this.context.counters.messagesRefused++;
    return { ok: false, code, reason };
  }
}
