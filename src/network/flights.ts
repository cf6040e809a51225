import { type Context, NEVER } from "./context.js";
import { type AckRecord, EVERYONE } from "./frame/records.js";
import type { Custody } from "./messages/custody.js";
import { destinationOf } from "./messages/piece.js";
import type { Queue, Queued } from "./messages/queue.js";
import type { Links } from "./routing/links.js";
import type { Neighbour } from "./routing/neighbour.js";
import type { SentFrames, Shipment } from "./sent-frames.js";

/** The reliable pieces of one session, until their acks are in or overdue. */
interface Flight {
  session: number;
  /** NEVER while the session is still on the air. */
  deadlineMs: number;
  shipments: Shipment[];
  /** Some next hop has answered. */
  answered: boolean;
}

export interface FlightParts {
  custody: Custody;
  links: Links;
  queue: Queue;
  sent: SentFrames;
  /** A session's wait is over: every next hop `answered`, or not. */
  landed(answered: boolean): void;
}

/** Matches acks to what was sent, and frees the rest to be tried again. */
export class Flights {
  private readonly state: { flights: Flight[] };

  constructor(
    private readonly context: Context,
    private readonly parts: FlightParts,
  ) {
    this.state = context.remember("flights", () => ({ flights: [] }));
  }

  get waiting(): boolean {
    return this.state.flights.length > 0;
  }

  get deadlineMs(): number {
    return this.state.flights.reduce((ms, flight) => Math.min(ms, flight.deadlineMs), NEVER);
  }

  ship(session: number, piece: Queued, via: number): Shipment {
    const { flights } = this.state;
    if (flights.at(-1)?.session !== session)
      flights.push({ session, deadlineMs: NEVER, shipments: [], answered: false });
    flights[flights.length - 1].shipments.push({ key: piece.key, lap: piece.lap, via });
    piece.dueMs = NEVER;
    return { key: piece.key, lap: piece.lap, via };
  }

  /** The session's last packet has gone. */
  launch(session: number, deadlineMs: number): void {
    const flight = this.state.flights.find((candidate) => candidate.session === session);
    if (flight) flight.deadlineMs = deadlineMs;
  }

  /** The modem took none of the session, so no answer is awaited and none is missed. */
  recall(session: number): void {
    const flight = this.state.flights.find((candidate) => candidate.session === session);
    for (const piece of flight?.shipments.flatMap((shipment) => this.piece(shipment) ?? []) ?? []) {
      Object.assign(piece, { dueMs: 0, attempts: piece.attempts - 1 });
    }
    this.state.flights = this.state.flights.filter((other) => other !== flight);
  }

  /** Reads all the acks for this node in one frame. A late one still counts. */
  acknowledge(link: Neighbour, acks: AckRecord[]): void {
    const frames = acks.flatMap((ack) => this.parts.sent.matching(ack));
    const sessions = new Set<number>();
    for (const frame of frames) {
      for (const shipment of frame.shipments.filter(({ via }) => via === link.id || via === EVERYONE)) {
        sessions.add(frame.session);
        const piece = this.piece(shipment);
        if (piece) this.parts.custody.handOver(piece, link.id);
      }
    }
    if (sessions.size > 0) this.parts.links.acknowledged(link);
    this.answered(link.id, (flight) => sessions.has(flight.session));
  }

  /** `via` said that it has no room, which is an answer too. */
  declined(via: number): void {
    this.answered(via, (flight) => flight.shipments.some((shipment) => shipment.via === via));
  }

  timeOut(): void {
    for (const flight of this.state.flights.filter(({ deadlineMs }) => deadlineMs <= this.context.nowMs)) {
      for (const via of new Set(flight.shipments.map((shipment) => shipment.via))) this.parts.links.unanswered(via);
      this.release(flight, flight.shipments);
    }
  }

  /** What `via` has not acknowledged by now was lost on the way, so there is no need to wait for the deadline. */
  private answered(via: number, concerns: (flight: Flight) => boolean): void {
    for (const flight of this.state.flights.filter((each) => each.deadlineMs !== NEVER && concerns(each))) {
      flight.answered = true;
      const settled = (shipment: Shipment): boolean =>
        shipment.via === via || (shipment.via === EVERYONE && this.piece(shipment)?.parked !== false);
      this.release(flight, flight.shipments.filter(settled));
    }
  }

  private release(flight: Flight, shipments: Shipment[]): void {
    for (const shipment of shipments) {
      const piece = this.piece(shipment);
      if (piece?.dueMs !== NEVER) continue;
      piece.dueMs = 0;
      if (piece.parked) continue;
      const { id, offset, attempts } = piece;
      this.context.counters.retries++;
      this.context.emit({ type: "unacknowledged", id, offset, via: destinationOf(shipment.via), attempt: attempts });
    }
    flight.shipments = flight.shipments.filter((shipment) => !shipments.includes(shipment));
    if (flight.shipments.length > 0) return;
    this.state.flights = this.state.flights.filter((other) => other !== flight);
    this.parts.landed(flight.answered);
  }

  private piece({ key, lap }: Shipment): Queued | undefined {
    const piece = this.parts.queue.get(key);
    return piece?.lap === lap ? piece : undefined;
  }
}
