import type { Notice } from "../frame/notice.js";
import { EVERYONE, messageId } from "../frame/records.js";
import type { Epochs } from "../routing/epochs.js";
import type { Settings } from "../services.js";
import type { Departures } from "./departures.js";
import type { DuplicateFilter } from "./duplicate-filter.js";
import type { Forwarding } from "./forwarding.js";
import type { Notifier } from "./notifier.js";
import { type Dated, isNotice, type Piece } from "./piece.js";
import type { Pings } from "./pings.js";
import type { Queue } from "./queue.js";
import type { Recall } from "./recall.js";
import type { OwnMessage, SentStatus } from "./sent-status.js";

export interface NoticeParts {
  departures: Departures;
  duplicates: DuplicateFilter;
  epochs: Epochs;
  forwarding: Forwarding;
  notifier: Notifier;
  pings: Pings;
  queue: Queue;
  recall: Recall;
  sentStatus: SentStatus;
}

/** Acts on other nodes' notices, and tells them of expiries and wipes. */
export class Notices {
  constructor(
    private readonly context: Settings,
    private readonly parts: NoticeParts,
  ) {}

  /** `carrier` is the message that brought it. `listed`: it has no list of recipients, or this node is on it. */
  heed(notice: Notice, carrier: Dated, listed: boolean): void {
    const { duplicates, epochs, pings, recall } = this.parts;
    const { kind, node, numbers } = notice;
    if (kind === "recall") recall.heed(notice, carrier, listed);
    else if (kind === "ping") pings.answer(notice, carrier);
    else if (kind === "pong") pings.answered(notice);
    else if (kind === "wiped") {
      if (epochs.told(node, numbers[0])) duplicates.forget(node);
    } else {
      for (const sequence of numbers)
        this.settle(kind, messageId({ source: this.context.id, to: node, sequence }), carrier.source);
    }
  }

  /** A hello showed `node`'s epoch. */
  heardEpoch(node: number, epoch: number): void {
    const { duplicates, epochs, forwarding, notifier } = this.parts;
    if (!epochs.heard(node, epoch)) return;
    duplicates.forget(node);
    forwarding.wiped(node);
    notifier.notify(EVERYONE, { kind: "wiped", node, numbers: [epoch] }, { rank: 0 });
  }

  /** Tells the source of a piece that its message will not arrive. */
  reportExpiry(piece: Piece): void {
    if (piece.source === this.context.id || piece.to === EVERYONE || !piece.reliable || isNotice(piece)) return;
    if (this.parts.duplicates.hasId(messageId(piece))) return;
    this.parts.notifier.notify(piece.source, { kind: "expired", node: piece.to, numbers: [piece.sequence] });
  }

  /** News from `node` of one of this node's own messages. */
  private settle(kind: "delivered" | "had" | "stopped" | "expired", id: string, node: number): void {
    const { departures, queue, sentStatus } = this.parts;
    const message = sentStatus.get(id);
    if (message === undefined) return;
    if (kind === "expired") {
      if (!["queued", "forwarded", "unconfirmed"].includes(message.state)) return;
      // That was only a copy. The one here may have longer to live, if this node was switched off.
      if (this.holdsAll(message)) return;
      const reason = `its lifetime ran out at node ${node}, which had no ack for it`;
      sentStatus.close(id, "expired", reason, departures.progress(id));
      departures.abandon(id, "expired", reason);
    } else if (kind !== "stopped") {
      sentStatus.confirm(id, node, `node ${node} sent a receipt`);
      // A receipt for a broadcast is no ack: a node with a full queue takes it for itself, and cannot pass it on.
      const done = sentStatus.get(id)?.state === "delivered";
      for (const piece of done ? queue.piecesOf(id) : []) departures.release(piece, "acknowledged", node);
    }
    if ((kind === "had" || kind === "stopped") && message.answered !== null) sentStatus.answer(id, [node]);
  }

  private holdsAll({ key, bodyBytes }: OwnMessage): boolean {
    const pieces = this.parts.queue.piecesOf(key);
    return pieces.length > 0 && pieces.reduce((sum, { data }) => sum + data.length, 0) >= bodyBytes;
  }
}
