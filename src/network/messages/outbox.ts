import { MAX_MESSAGE_BYTES, PRIORITIES } from "../config.js";
import { decodeNotice, encodeNotice, NO_ENVELOPE, type Notice, unwrap, wrap } from "../frame/envelope.js";
import { hash32 } from "../frame/hash.js";
import { EVERYONE, NORMAL_RANK } from "../frame/records.js";
import type { RefusalCode, SendRequest, SendResult } from "../message.js";
import type { Clock, Events, FrameSizes, Memory, Random, Settings } from "../services.js";
import { written } from "../storage/rows.js";
import type { DurableRows } from "../storage/write-batch.js";
import type { Forwarding } from "./forwarding.js";
import { cutToFit, messageId, type Piece, SEQUENCE_MODULUS } from "./piece.js";
import { wasAired } from "./piece-state.js";
import type { Queue } from "./queue.js";
import { requestFault } from "./request.js";
import type { OwnMessage, SentStatus } from "./sent-status.js";

/** Notices outlive the default lifetime, since what made a message expire often holds up the news of it too. */
const NOTICE_TTL_MS = 6 * 3_600_000;
/** As many as fit the smallest frame under a fleet key. */
const NUMBERS_PER_NOTICE = 5;

interface Flow {
  to: number;
  next: number;
}

interface OutboxState {
  flows: Map<number, Flow>;
  /** The key of the latest queued notice of each subject, to which more numbers can be added. */
  notices: Map<string, string>;
}

/** Makes this node's own messages and notices, and queues them. */
export class Outbox {
  private readonly state: OutboxState;

  constructor(
    private readonly context: Clock & Random & Memory & Events & Settings & FrameSizes & DurableRows,
    private readonly queue: Queue,
    private readonly sentStatus: SentStatus,
    private readonly forwarding: Forwarding,
  ) {
    this.state = context.remember("outbox", () => ({
      flows: new Map(context.batch.load("flow").map((flow) => [flow.to, flow])),
      notices: new Map(),
    }));
  }

  send(request: SendRequest): SendResult {
    const fault = requestFault(request, this.context.id);
    if (fault !== null) return this.refuse("invalid", fault);
    if (request.payload.length > MAX_MESSAGE_BYTES) {
      return this.refuse(
        "too-large",
        `the payload has ${request.payload.length} bytes; the most is ${MAX_MESSAGE_BYTES}`,
      );
    }
    const { to, topic = null, priority = "normal", receipt = false, newestOnly = false, reliable = true } = request;
    const body = wrap({ cbor: request.format === "cbor", receipt, newestOnly, notice: false, topic }, request.payload);
    const whole = this.newPiece(typeof to === "number" ? to : EVERYONE, PRIORITIES.indexOf(priority), reliable, body);
    const hash = hash32(whole.data, hash32([whole.to, whole.rank, Number(reliable), Number(whole.enveloped)]));
    const earlier = request.idempotencyKey === undefined ? undefined : this.sentStatus.withKey(request.idempotencyKey);
    if (earlier?.hash === hash) return { ok: true, id: earlier.key, repeated: true };
    if (earlier)
      return this.refuse("key-reused", `that idempotency key belongs to message ${earlier.key}; use a new one`);

    const { nowMs, config } = this.context;
    const ttlMs = Math.ceil((request.ttlS ?? config.ttlS) * 1000);
    return this.accept(whole, nowMs + ttlMs, {
      key: messageId(whole),
      serial: 0,
      to: whole.to,
      bytes: request.payload.length,
      topic,
      priority,
      createdMs: nowMs,
      receiptByMs: receipt ? nowMs + 2 * ttlMs : null,
      idempotencyKey: request.idempotencyKey ?? null,
      hash,
      relayed: false,
      state: "queued",
      reason: "",
    });
  }

  /** Queues a notice, or adds to one on the same subject that has not been on the air. */
  notify(to: number, notice: Notice): void {
    const subject = `${to}/${notice.kind}/${notice.node}`;
    const open = this.queue.get(this.state.notices.get(subject) ?? "");
    const held = open && !wasAired(open) ? (decodeNotice(unwrap(true, open.data).payload)?.numbers ?? []) : [];
    let numbers = notice.numbers;
    if (open && held.length > 0 && held.length < NUMBERS_PER_NOTICE && notice.kind !== "wiped") {
      numbers = [...new Set([...held, ...numbers])];
      this.queue.remove(open, "superseded", null);
    }
    if (!this.forwarding.hasRoom(1)) return;
    const body = wrap({ ...NO_ENVELOPE, notice: true }, encodeNotice({ ...notice, numbers }));
    const piece = this.newPiece(to, notice.kind === "wiped" ? 0 : NORMAL_RANK, true, body);
    this.context.batch.put("flow", this.advance(piece));
    const queued = this.queue.add(this.queue.newRow(piece, this.context.nowMs + NOTICE_TTL_MS));
    this.queue.store(queued);
    this.state.notices.set(subject, queued.key);
  }

  private accept(whole: Piece, expiresMs: number, message: OwnMessage): SendResult {
    const { config, batch, roomBytes, counters } = this.context;
    const pieces = cutToFit(whole, roomBytes);
    const capacity = config.queue.maxMessages;
    if (pieces.length > capacity) {
      const reason = `the message needs ${pieces.length} fragments and the queue holds ${capacity}`;
      return this.refuse("too-large", `${reason}; raise queue.maxMessages`);
    }
    if (this.queue.size - this.forwarding.replaceable(whole).length + pieces.length > capacity) {
      this.context.warn("queue-full", `the queue is full at ${capacity}; send less, or raise queue.maxMessages`);
      return this.refuse("queue-full", `the queue is full at ${capacity}; wait for it to drain, or cancel messages`);
    }
    const rows = pieces.map((piece) => this.queue.newRow(piece, expiresMs));
    message.serial = rows[0].serial;
    const stored = batch.flushWith([
      written("flow", this.advance(whole)),
      written("open", message),
      ...rows.map((row) => written("queue", row)),
    ]);
    if (!stored) return this.refuse("store-failed", "the message could not be written to disk; free some space");
    this.sentStatus.add(message);
    for (const row of rows) this.queue.add(row);
    this.forwarding.keepNewest(whole);
    counters.messagesAccepted++;
    return { ok: true, id: message.key, repeated: false };
  }

  /** A new flow starts anywhere, so that a wiped node is unlikely to meet its old numbers. */
  private newPiece(to: number, rank: number, reliable: boolean, body: ReturnType<typeof wrap>): Piece {
    const source = this.context.id;
    let sequence = this.state.flows.get(to)?.next ?? this.context.random(SEQUENCE_MODULUS);
    while (this.queue.piecesOf(messageId({ source, to, sequence })).length > 0) {
      sequence = (sequence + 1) % SEQUENCE_MODULUS;
    }
    return { source, to, sequence, rank, reliable, offset: null, last: true, lap: 0, ...body };
  }

  private advance({ to, sequence }: Piece): Flow {
    const flow = { to, next: (sequence + 1) % SEQUENCE_MODULUS };
    this.state.flows.set(to, flow);
    return flow;
  }

  private refuse(code: RefusalCode, reason: string): SendResult {
    this.context.counters.messagesRefused++;
    return { ok: false, code, reason };
  }
}
