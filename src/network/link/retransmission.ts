import { type AckRecord, EVERYONE } from "../frame/records.js";
import type { Forwarding } from "../messages/forwarding.js";
import { destinationOf } from "../messages/piece.js";
import { awaitsAck, isParked } from "../messages/piece-state.js";
import type { Queue, Queued } from "../messages/queue.js";
import type { Links } from "../routing/links.js";
import type { Neighbour } from "../routing/neighbour.js";
import { type Clock, type Events, type Memory, NEVER } from "../services.js";
import type { SentFrames, Shipment } from "./sent-frames.js";

/** The reliable pieces of one session, until their acks are in or overdue. */
interface AckWait {
  session: number;
  /** NEVER while the session is still on the air. */
  deadlineMs: number;
  shipments: Shipment[];
  /** Some next hop has answered. */
  answered: boolean;
}

export interface RetransmissionParts {
  forwarding: Pick<Forwarding, "handOver">;
  links: Pick<Links, "acknowledged" | "unanswered">;
  queue: Pick<Queue, "get" | "refused" | "stopAwaitingAck">;
  sent: Pick<SentFrames, "matching">;
  /** A session's wait is over: every next hop `answered`, or not. */
  ackWaitEnded(answered: boolean): void;
}

/** Matches acks to what was sent, and frees the rest to be tried again. */
export class Retransmission {
  private readonly state: { flights: AckWait[] };

  constructor(
    private readonly context: Clock & Memory & Events,
    private readonly parts: RetransmissionParts,
  ) {
    this.state = context.remember("flights", () => ({ flights: [] }));
  }

  get waiting(): boolean {
    return this.state.flights.length > 0;
  }

  get deadlineMs(): number {
    return this.state.flights.reduce((ms, wait) => Math.min(ms, wait.deadlineMs), NEVER);
  }

  ship(session: number, piece: Queued, via: number): Shipment {
    const waits = this.state.flights;
    if (waits.at(-1)?.session !== session) waits.push({ session, deadlineMs: NEVER, shipments: [], answered: false });
    waits[waits.length - 1].shipments.push({ key: piece.key, lap: piece.lap, via });
    return { key: piece.key, lap: piece.lap, via };
  }

  /** The session's last packet has gone. */
  startWaiting(session: number, deadlineMs: number): void {
    const wait = this.state.flights.find((candidate) => candidate.session === session);
    if (wait) wait.deadlineMs = deadlineMs;
  }

  /** The modem took none of the session, so no answer is awaited and none is missed. */
  recall(session: number): void {
    const wait = this.state.flights.find((candidate) => candidate.session === session);
    for (const piece of wait?.shipments.flatMap((shipment) => this.piece(shipment) ?? []) ?? []) {
      this.parts.queue.refused(piece);
    }
    this.state.flights = this.state.flights.filter((other) => other !== wait);
  }

  /** Reads all the acks for this node in one frame. A late one still counts. */
  acknowledge(link: Neighbour, acks: AckRecord[]): void {
    const frames = acks.flatMap((ack) => this.parts.sent.matching(ack));
    const sessions = new Set<number>();
    for (const frame of frames) {
      for (const shipment of frame.shipments.filter(({ via }) => via === link.id || via === EVERYONE)) {
        sessions.add(frame.session);
        const piece = this.piece(shipment);
        if (piece) this.parts.forwarding.handOver(piece, link.id);
      }
    }
    if (sessions.size > 0) this.parts.links.acknowledged(link);
    this.answered(link.id, (wait) => sessions.has(wait.session));
  }

  /** `via` said that it has no room, which is an answer too. */
  declined(via: number): void {
    this.answered(via, (wait) => wait.shipments.some((shipment) => shipment.via === via));
  }

  timeOut(): void {
    for (const wait of this.state.flights.filter(({ deadlineMs }) => deadlineMs <= this.context.nowMs)) {
      for (const via of new Set(wait.shipments.map((shipment) => shipment.via))) this.parts.links.unanswered(via);
      this.release(wait, wait.shipments);
    }
  }

  /** What `via` has not acknowledged by now was lost on the way, so there is no need to wait for the deadline. */
  private answered(via: number, concerns: (wait: AckWait) => boolean): void {
    for (const wait of this.state.flights.filter((each) => each.deadlineMs !== NEVER && concerns(each))) {
      wait.answered = true;
      const settled = (shipment: Shipment): boolean =>
        shipment.via === via || (shipment.via === EVERYONE && !this.isWaiting(shipment));
      this.release(wait, wait.shipments.filter(settled));
    }
  }

  private release(wait: AckWait, shipments: Shipment[]): void {
    for (const shipment of shipments) {
      const piece = this.piece(shipment);
      if (piece === undefined || !awaitsAck(piece)) continue;
      this.parts.queue.stopAwaitingAck(piece);
      if (isParked(piece)) continue;
      const { id, offset, attempts } = piece;
      this.context.counters.retries++;
      this.context.emit({ type: "unacknowledged", id, offset, via: destinationOf(shipment.via), attempt: attempts });
    }
    wait.shipments = wait.shipments.filter((shipment) => !shipments.includes(shipment));
    if (wait.shipments.length > 0) return;
    this.state.flights = this.state.flights.filter((other) => other !== wait);
    this.parts.ackWaitEnded(wait.answered);
  }

  /** Some neighbour still needs its piece. */
  private isWaiting(shipment: Shipment): boolean {
    const piece = this.piece(shipment);
    return piece !== undefined && !isParked(piece);
  }

  private piece({ key, lap }: Shipment): Queued | undefined {
    const piece = this.parts.queue.get(key);
    return piece?.lap === lap ? piece : undefined;
  }
}
