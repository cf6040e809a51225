import { PRIORITIES } from "../config.js";
import { decodeNotice, type Notice, unwrap } from "../frame/envelope.js";
import { EVERYONE, type MessageRecord } from "../frame/records.js";
import { DURATION_MS } from "../frame/scales.js";
import type { Epochs } from "../routing/epochs.js";
import type { Clock, Events, Memory, Settings } from "../services.js";
import type { DurableRows } from "../storage/write-batch.js";
import { DuplicateFilter } from "./duplicate-filter.js";
import type { Forwarding } from "./forwarding.js";
import type { Inbox } from "./inbox.js";
import type { Outbox } from "./outbox.js";
import { destinationOf, messageId, type Piece, pieceOf } from "./piece.js";
import { isNotice } from "./queue.js";
import type { Reassembly } from "./reassembly.js";
import type { SentStatus } from "./sent-status.js";

/** Lifetimes are rounded on each hop, so fragments are kept somewhat longer than they say. */
const REASSEMBLY_STRETCH = 1.5;
const REASSEMBLY_GRACE_MS = 60_000;

export interface ArrivalParts {
  forwarding: Forwarding;
  sentStatus: SentStatus;
  epochs: Epochs;
  inbox: Inbox;
  outbox: Outbox;
  reassembly: Reassembly;
}

/** Decides what becomes of each piece that a neighbour hands over: the inbox, the queue, both or neither. */
export class Arrivals {
  private readonly duplicates: DuplicateFilter;

  constructor(
    private readonly context: Clock & Memory & Events & Settings & DurableRows,
    private readonly parts: ArrivalParts,
  ) {
    this.duplicates = new DuplicateFilter(context);
  }

  /** Null if the piece was taken, or else what had no room for it. */
  accept(record: MessageRecord, from: number): "inbox" | "queue" | null {
    const { id, nowMs, batch } = this.context;
    const piece = pieceOf(record);
    const lifeMs = DURATION_MS.value(record.life);
    const forMe = piece.to === id || (piece.to === EVERYONE && piece.source !== id);
    if (batch.failing && !batch.flush()) return forMe ? "inbox" : "queue";
    if (forMe && !this.receive(piece, from, lifeMs)) {
      this.context.warn(
        "inbox-full",
        "the inbox is full, so neighbours must keep its messages; read and acknowledge some",
      );
      return "inbox";
    }
    if (piece.to === id || this.parts.forwarding.take(piece, from, nowMs + lifeMs)) return null;
    this.context.warn(
      "queue-full",
      "the queue is full, so nothing more is relayed; send less, or raise queue.maxMessages",
    );
    return "queue";
  }

  /** A hello showed `node`'s epoch. */
  heardEpoch(node: number, epoch: number): void {
    if (!this.parts.epochs.heard(node, epoch)) return;
    this.duplicates.forget(node);
    this.parts.outbox.notify(EVERYONE, { kind: "wiped", node, numbers: [epoch] });
  }

  /** Tells the source of a piece that its message will not arrive. */
  reportExpiry(piece: Piece): void {
    if (piece.source === this.context.id || piece.to === EVERYONE || !piece.reliable || isNotice(piece)) return;
    if (this.duplicates.hasId(messageId(piece))) return;
    this.parts.outbox.notify(piece.source, { kind: "expired", node: piece.to, numbers: [piece.sequence] });
  }

  private receive(piece: Piece, from: number, lifeMs: number): boolean {
    const { inbox, reassembly } = this.parts;
    if (piece.offset === null) {
      if (inbox.full && !isNotice(piece) && !this.duplicates.has(piece)) return false;
      this.deliver(piece, from, from === piece.source);
      return true;
    }
    if (inbox.full || !reassembly.hasRoom(piece)) return false;
    const expiresMs = this.context.nowMs + Math.round(lifeMs * REASSEMBLY_STRETCH) + REASSEMBLY_GRACE_MS;
    const whole = reassembly.add({
      ...piece,
      offset: piece.offset,
      number: this.duplicates.numberOf(piece),
      expiresMs,
    });
    if (whole !== null) this.deliver(whole, from, false);
    return true;
  }

  /** `direct`: the source itself gets this node's ack, which is as good as a receipt. */
  private deliver(message: Piece, via: number, direct: boolean): void {
    const { envelope, payload } = unwrap(message.enveloped, message.data);
    const { source, sequence } = message;
    if (envelope.receipt && !(direct && message.reliable)) {
      this.parts.outbox.notify(source, { kind: "delivered", node: this.context.id, numbers: [sequence] });
    }
    if (this.duplicates.has(message)) {
      this.context.counters.duplicatesDropped++;
      return;
    }
    this.duplicates.add(message);
    if (envelope.notice) {
      const notice = decodeNotice(payload);
      if (notice !== null) this.heed(notice, source);
      return;
    }
    const [id, to, priority] = [messageId(message), destinationOf(message.to), PRIORITIES[message.rank]];
    const format = envelope.cbor ? "cbor" : "bytes";
    this.parts.inbox.stage({ id, from: source, to, topic: envelope.topic, format, priority, payload }, via);
  }

  private heed({ kind, node, numbers }: Notice, from: number): void {
    const { forwarding, sentStatus, epochs } = this.parts;
    if (kind === "wiped") {
      if (epochs.told(node, numbers[0])) this.duplicates.forget(node);
      return;
    }
    for (const sequence of numbers) {
      const id = messageId({ source: this.context.id, to: node, sequence });
      if (kind === "delivered") {
        sentStatus.close(id, "delivered", `node ${from} sent a receipt`);
        forwarding.abandon(id, "superseded", "it had arrived");
      } else if (["queued", "forwarded", "unconfirmed"].includes(sentStatus.get(id)?.state ?? "")) {
        sentStatus.close(id, "expired", `its lifetime ran out at node ${from}, which had no ack for it`);
        forwarding.abandon(id, "expired", "it had expired on the way");
      }
    }
  }
}
