import { PRIORITIES } from "../config.js";
import { unwrap } from "../frame/envelope.js";
import { decodeNotice } from "../frame/notice.js";
import { destinationOf, EVERYONE, messageId } from "../frame/records.js";
import type { Clock, Events, Settings } from "../services.js";
import type { DurableRows } from "../storage/write-batch.js";
import { birthOf } from "./ages.js";
import type { DuplicateFilter } from "./duplicate-filter.js";
import type { Forwarding } from "./forwarding.js";
import type { Inbox } from "./inbox.js";
import type { NewestOnly } from "./newest-only.js";
import type { Notices } from "./notices.js";
import { answerLifeMs, type Notifier } from "./notifier.js";
import { type Dated, envelopeOf, pieceKey, pieceOf } from "./piece.js";
import type { Pings } from "./pings.js";
import type { Queue } from "./queue.js";
import type { Reassembly } from "./reassembly.js";
import type { Recalled } from "./recalled.js";
import type { TransferMeter } from "./transfer-meter.js";

/** Lifetimes are rounded, so fragments are kept somewhat longer than they say. */
const REASSEMBLY_STRETCH = 1.5;
const REASSEMBLY_GRACE_MS = 60_000;

export interface ArrivalParts {
  duplicates: DuplicateFilter;
  forwarding: Forwarding;
  inbox: Inbox;
  meter: TransferMeter;
  newestOnly: NewestOnly;
  notices: Notices;
  notifier: Notifier;
  pings: Pings;
  queue: Queue;
  reassembly: Reassembly;
  recalled: Recalled;
}

/** How a piece came. `addressed`: this node was its next hop, so the sender waits for an ack. */
export interface Hop {
  from: number;
  addressed: boolean;
}

/** Decides what becomes of each piece that is heard: the inbox, the queue, both or neither. */
export class Arrivals {
  constructor(
    private readonly context: Clock & Events & Settings & DurableRows,
    private readonly parts: ArrivalParts,
  ) {}

  /** Null if the piece was taken, or else what had no room for it. */
  accept(piece: Dated, hop: Hop): "inbox" | "queue" | null {
    const { id, batch } = this.context;
    const { forwarding, newestOnly, pings, queue, recalled } = this.parts;
    if (batch.failing && !batch.flush()) return piece.to === id ? "inbox" : "queue";
    if (recalled.has(messageId(piece), piece)) return null;
    if (piece.to === id) return this.receive(piece, hop) ? null : "inbox";
    const whole = piece.offset === null;
    if (whole && newestOnly.isStale(piece)) return null;
    // A broadcast that the inbox has no room for is relayed all the same, and waits in the queue to be delivered.
    const forMe = piece.to === EVERYONE && piece.source !== id && queue.get(pieceKey(piece)) === undefined;
    const owed = forMe && !this.receive(piece, hop) && piece.reliable;
    if (!forwarding.take(pings.relayed(piece), hop.from, owed)) {
      const cure = "send less, or raise queue.maxMessages";
      this.context.warn("queue-full", `the queue is full, so nothing more is relayed; ${cure}`);
      return "queue";
    }
    if (whole) newestOnly.note(piece, false);
    return null;
  }

  /** Delivers the broadcasts that waited for room in the inbox. */
  deliverOwed(): void {
    const { inbox, queue } = this.parts;
    if (inbox.full || this.context.batch.failing) return;
    for (const piece of queue.owed().sort((a, b) => a.serial - b.serial)) {
      if (queue.get(piece.key) !== piece) continue;
      if (!this.receive(piece, { from: piece.from ?? piece.source, addressed: false })) return;
      if (queue.get(piece.key) === piece) queue.setOwed(piece, false);
    }
  }

  /** False if there is no room. */
  private receive(piece: Dated, hop: Hop): boolean {
    const { duplicates, inbox, reassembly } = this.parts;
    const { offset } = piece;
    const { notice, recipients } = envelopeOf(piece);
    const needsRoom = offset !== null || !(notice || !this.isListed(recipients) || duplicates.has(piece));
    if ((needsRoom && inbox.full) || (offset !== null && !reassembly.hasRoom(piece))) {
      this.context.warn("inbox-full", "the inbox is full, so new messages wait; read and acknowledge some");
      return false;
    }
    const fromSource = hop.from === piece.source && piece.reliable && piece.to !== EVERYONE;
    const whole = offset === null ? piece : this.reassemble(piece, offset);
    if (whole === null) return true;
    // A source takes the ack of a whole message for a receipt. After fragments it needs one, even unasked.
    const receipt = envelopeOf(whole).receipt;
    this.deliver(whole, hop.from, offset === null ? receipt && !(fromSource && hop.addressed) : receipt || fromSource);
    return true;
  }

  private reassemble(piece: Dated, offset: number): Dated | null {
    const { duplicates, meter, reassembly } = this.parts;
    const { nowMs } = this.context;
    const id = messageId(piece);
    const lifeMs = Math.max(0, piece.expiresMs - nowMs);
    const expiresMs = nowMs + Math.round(lifeMs * REASSEMBLY_STRETCH) + REASSEMBLY_GRACE_MS;
    const heldBytes = reassembly.bytesOf(id);
    const whole = reassembly.add({ ...pieceOf(piece), offset, number: duplicates.count(piece), expiresMs });
    if (reassembly.bytesOf(id) > heldBytes) meter.moved("in", id, reassembly.bytesOf(id) - heldBytes);
    return whole && { ...whole, ...birthOf(piece), expiresMs: piece.expiresMs };
  }

  private deliver(message: Dated, via: number, confirm: boolean): void {
    const { duplicates, inbox, newestOnly, notices } = this.parts;
    const { envelope, payload } = unwrap(message);
    const listed = this.isListed(envelope.recipients);
    if (!listed && !envelope.notice) return;
    if (duplicates.has(message)) {
      this.context.counters.duplicatesDropped++;
      if (confirm && !duplicates.isConfirmed(message)) duplicates.add(message, this.confirm(message));
      return;
    }
    if (newestOnly.isStale(message)) return;
    duplicates.add(message, confirm && !envelope.notice && this.confirm(message));
    if (envelope.notice) {
      const notice = decodeNotice(payload);
      if (notice !== null) notices.heed(notice, message, listed);
      return;
    }
    newestOnly.note(message, false);
    const fields = {
      id: messageId(message),
      from: message.source,
      to: envelope.recipients === null ? destinationOf(message.to) : this.context.id,
      topic: typeof envelope.topic === "string" ? envelope.topic : null,
      format: envelope.cbor ? ("cbor" as const) : ("bytes" as const),
      priority: PRIORITIES[message.rank],
      payload: new Uint8Array(payload),
    };
    inbox.stage({ ...fields, ...birthOf(message) }, via);
  }

  /** Sends the source a receipt, and says whether there was room for one. */
  private confirm(message: Dated): boolean {
    const { source, to, sequence, rank } = message;
    const receipt = { kind: "delivered" as const, node: to, numbers: [sequence] };
    const lifeMs = answerLifeMs(message);
    return this.parts.notifier.notify(source, receipt, { rank: rank <= 1 ? 1 : undefined, lifeMs }) !== null;
  }

  private isListed(recipients: number[] | null): boolean {
    return recipients?.includes(this.context.id) ?? true;
  }
}
