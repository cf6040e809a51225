import { type AckRecord, ANYONE, destinationOf, EVERYONE } from "../frame/records.js";
import type { Forwarding } from "../messages/forwarding.js";
import { awaitsAck, isParked } from "../messages/piece-state.js";
import type { Queue, Queued } from "../messages/queue.js";
import type { Links } from "../routing/links.js";
import type { Neighbour } from "../routing/neighbour.js";
import { type Clock, type Events, type Memory, NEVER } from "../services.js";
import type { Introductions } from "./introductions.js";
import type { SentFrame, SentFrames, Shipment } from "./sent-frames.js";

/** The reliable pieces of one session, until their acks are in or overdue. */
interface AckWait {
  session: number;
  /** NEVER while the session is still on the air. */
  deadlineMs: number;
  shipments: Shipment[];
  /** Some node has answered. */
  answered: boolean;
}

export interface RetransmissionParts {
  forwarding: Pick<Forwarding, "handOver">;
  introductions: Pick<Introductions, "acknowledged">;
  links: Pick<Links, "acknowledged" | "unanswered">;
  queue: Pick<Queue, "get" | "refused" | "stopAwaitingAck">;
  sent: Pick<SentFrames, "matching">;
  /** A session's wait is over: some node `answered`, or none did. */
  ackWaitEnded(answered: boolean): void;
  /** An answer came after the wait for it had ended. */
  answeredLate(): void;
}

/** Matches acks to what was sent, and frees the rest to be tried again. */
export class Retransmission {
  private readonly state: { waits: AckWait[] };

  constructor(
    private readonly context: Clock & Memory & Events,
    private readonly parts: RetransmissionParts,
  ) {
    this.state = context.remember("retransmission", () => ({ waits: [] }));
  }

  get waiting(): boolean {
    return this.state.waits.length > 0;
  }

  get deadlineMs(): number {
    return this.state.waits.reduce((ms, wait) => Math.min(ms, wait.deadlineMs), NEVER);
  }

  await(session: number, shipment: Shipment): void {
    const { waits } = this.state;
    if (waits.at(-1)?.session !== session) waits.push({ session, deadlineMs: NEVER, shipments: [], answered: false });
    waits[waits.length - 1].shipments.push({ ...shipment });
  }

  /** The session's last packet has gone. */
  startWaiting(session: number, deadlineMs: number): void {
    const wait = this.state.waits.find((candidate) => candidate.session === session);
    if (wait) wait.deadlineMs = deadlineMs;
  }

  /** The modem took none of the session, so no answer is awaited and none is missed. */
  recall(session: number): void {
    const wait = this.state.waits.find((candidate) => candidate.session === session);
    for (const piece of wait?.shipments.flatMap((shipment) => this.piece(shipment) ?? []) ?? []) {
      this.parts.queue.refused(piece);
    }
    this.state.waits = this.state.waits.filter((other) => other !== wait);
  }

  /** Reads all the acks for this node in one frame. A late one still counts. */
  acknowledge(link: Neighbour, acks: AckRecord[]): void {
    const frames = acks.flatMap((ack) => this.parts.sent.matching(ack));
    const fresh = frames.filter(({ ackedBy }) => !ackedBy.includes(link.id));
    for (const frame of fresh) this.settle(frame, link.id);
    const asked = fresh.filter(({ shipments }) => shipments.some(({ via }) => via === link.id));
    if (fresh.length > 0) this.parts.links.acknowledged(link, asked.length);
    if (asked.length > 0 && !this.waiting) this.parts.answeredLate();
    const sessions = new Set(fresh.map(({ session }) => session));
    this.answered(link.id, (wait) => sessions.has(wait.session));
  }

  /** `via` said that it cannot take them, which is an answer too. */
  declined(via: number): void {
    this.answered(via, (wait) => wait.shipments.some((shipment) => shipment.via === via));
  }

  timeOut(): void {
    for (const wait of this.state.waits.filter(({ deadlineMs }) => deadlineMs <= this.context.nowMs)) {
      const missed = wait.shipments.filter((shipment) => this.isWaiting(shipment));
      for (const via of new Set(missed.map((shipment) => shipment.via))) this.parts.links.unanswered(via);
      wait.answered ||= missed.length === 0;
      this.release(wait, wait.shipments);
    }
  }

  /**
   * An ack covers each piece in the frame that was for `node`: as its next hop, as its destination or as one of all.
   * It covers the pieces for anyone only if the frame asked `node` for no ack.
   */
  private settle(frame: SentFrame, node: number): void {
    frame.ackedBy.push(node);
    const asked = frame.shipments.some(({ via }) => via === node || via === EVERYONE);
    for (const shipment of frame.shipments) {
      const { via, form } = shipment;
      const piece = this.piece(shipment);
      if (piece === undefined) continue;
      const overheard =
        form === "message" && ((via === ANYONE && !asked) || piece.to === node || piece.to === EVERYONE);
      if (via === node && form === "transfer") {
        this.parts.introductions.acknowledged(piece, node);
        this.parts.queue.stopAwaitingAck(piece);
      } else if (via === node || overheard) this.parts.forwarding.handOver(piece, node);
    }
  }

  /** What `node` has not acknowledged by now was lost on the way, so there is no need to wait for the deadline. */
  private answered(node: number, concerns: (wait: AckWait) => boolean): void {
    for (const wait of this.state.waits.filter((each) => each.deadlineMs !== NEVER && concerns(each))) {
      const settled = wait.shipments.filter((shipment) => shipment.via === node || !this.isWaiting(shipment));
      wait.answered ||= settled.length > 0 || wait.shipments.some(({ via }) => via === EVERYONE);
      this.release(wait, settled);
    }
  }

  private release(wait: AckWait, shipments: Shipment[]): void {
    for (const shipment of shipments) {
      const piece = this.piece(shipment);
      if (piece === undefined || !awaitsAck(piece)) continue;
      this.parts.queue.stopAwaitingAck(piece, !wait.answered && shipment.form === "bulk");
      if (isParked(piece)) continue;
      const { id, offset, attempts } = piece;
      this.context.counters.retries++;
      this.context.emit({ type: "unacknowledged", id, offset, via: destinationOf(shipment.via), attempt: attempts });
    }
    wait.shipments = wait.shipments.filter((shipment) => !shipments.includes(shipment));
    if (wait.shipments.length > 0) return;
    this.state.waits = this.state.waits.filter((other) => other !== wait);
    this.parts.ackWaitEnded(wait.answered);
  }

  /** Some neighbour still needs its piece. */
  private isWaiting(shipment: Shipment): boolean {
    const piece = this.piece(shipment);
    return piece !== undefined && awaitsAck(piece) && !isParked(piece);
  }

  private piece({ key, lap }: Shipment): Queued | undefined {
    const piece = this.parts.queue.get(key);
    return piece?.lap === lap ? piece : undefined;
  }
}
