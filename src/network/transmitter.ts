import { type Access, type Demand, fullPacketMs, type Opportunity } from "./access/access.js";
import type { DutyCycle } from "./access/duty-cycle.js";
import { type Context, NEVER } from "./context.js";
import type { Flights } from "./flights.js";
import { encodeFrame } from "./frame/encode.js";
import { hash32 } from "./frame/hash.js";
import {
  COUNTER_MODULUS,
  EVERYONE,
  type FrameRecord,
  isRouting,
  MAX_TRAIN_PACKETS,
  type MessageRecord,
  recordBytes,
} from "./frame/records.js";
import { DURATION_MS } from "./frame/scales.js";
import { summarise } from "./frame/summary.js";
import type { Custody } from "./messages/custody.js";
import { pieceKey, pieceOf } from "./messages/piece.js";
import type { Queue } from "./messages/queue.js";
import type { Backlog, Candidate } from "./planning/backlog.js";
import { planFrames } from "./planning/session.js";
import type { Replies } from "./replies.js";
import type { Router } from "./routing/router.js";
import { SALT_BYTES, type Seal } from "./seal.js";
import type { SentFrames, Shipment } from "./sent-frames.js";

export interface TransmitterParts {
  access: Access;
  backlog: Backlog;
  custody: Custody;
  duty: DutyCycle;
  flights: Flights;
  queue: Queue;
  replies: Replies;
  router: Router;
  seal: Seal | null;
  sent: SentFrames;
  transmit(frames: Uint8Array[]): void;
}

/** A session on the air. None is ever in a snapshot, which waits for the modem to be at rest. */
interface Session {
  /** The records of each frame still to go. */
  frames: FrameRecord[][];
  endMs: number;
  /** Those who must acknowledge it. */
  addressees: Set<number>;
}

/** Runs transmission sessions: gathers acks, routing and messages into frames and feeds them to the modem. */
export class Transmitter {
  private readonly state: { serial: number; pausedMs: number };
  private session: Session | null = null;

  constructor(
    private readonly context: Context,
    private readonly parts: TransmitterParts,
  ) {
    this.state = context.remember("transmitter", () => ({ serial: 0, pausedMs: 0 }));
  }

  get busy(): boolean {
    return this.session !== null;
  }

  /** Starts a session if one is due, and otherwise says when one will be. */
  poll(demand: Demand): number {
    if (this.session !== null) return NEVER;
    const { access, duty } = this.parts;
    const startMs = Math.max(access.nextMs(demand), duty.freeMs(), this.state.pausedMs);
    if (startMs > this.context.nowMs) return startMs;
    const opportunity = access.open(demand);
    const endMs = this.context.nowMs + opportunity.budgetMs;
    const allowedMs = Math.max(duty.allowanceMs(), fullPacketMs(this.context.profile));
    const frames = this.compose({ ...opportunity, budgetMs: Math.min(opportunity.budgetMs, allowedMs) }, demand);
    this.state.serial++;
    this.session = { frames, endMs, addressees: new Set() };
    if (this.sendPacket(this.session)) return NEVER;
    // Nothing fitted in the time given, and nothing will until it is over.
    this.session = null;
    this.state.pausedMs = Math.max(endMs, this.context.nowMs + 1);
    return this.state.pausedMs;
  }

  /** The modem has finished with a packet. If it was not `sent`, the rest of the session is given up. */
  packetEnded(sent: boolean): void {
    const { session, context } = this;
    if (session === null || (sent && !context.config.listenOnly && this.sendPacket(session))) return;
    const { access, flights, router } = this.parts;
    const hops = session.addressees.has(EVERYONE) ? router.upNeighbours() : [...session.addressees];
    const travelMs = Math.max(0, ...hops.map((id) => router.links.travelMs(id)));
    flights.launch(this.state.serial, access.close(hops.length, travelMs));
    if (!sent) this.state.pausedMs = context.nowMs + context.random(fullPacketMs(context.profile));
    this.session = null;
  }

  private compose(opportunity: Opportunity, demand: Demand): FrameRecord[][] {
    const { context, parts } = this;
    const { replies, router, backlog, sent } = parts;
    const echo = replies.takeEcho();
    if (echo !== null) return [[echo]];
    const counterOf = (frame: number): number => (sent.nextCounter + frame) % COUNTER_MODULUS;
    const head: FrameRecord[] = opportunity.grant ? [{ type: "grant", ...opportunity.grant }] : [];
    head.push(...replies.take(this.roomAfter(head), false));
    const roomy = opportunity.budgetMs >= context.profile.busyMs([context.profile.frameBytes]);
    const routing = opportunity.routing && roomy;
    if (routing && demand.routingMs <= context.nowMs)
      head.push(...router.compose(this.roomAfter(head), counterOf(0), true));

    const { messages } = opportunity;
    const window = messages === "none" ? [] : backlog.window(messages === "any" ? null : messages);
    const planned = planFrames(context, parts, window, opportunity, context.roomBytes - this.roomAfter(head));
    const waiting = window.filter((candidate) => !planned.some((frame) => frame.includes(candidate)));
    const frames: FrameRecord[][] = planned.map((frame) => this.messageRecords(frame, waiting));
    frames[0] = [...head, ...(frames[0] ?? [])];

    // Spare room goes to what would otherwise need a frame of its own, as far as the time allows.
    const last = frames[frames.length - 1];
    const spare = (frame: FrameRecord[]): number => this.spareBytes(frames, frame, opportunity.budgetMs);
    const request = parts.access.trains && opportunity.grant === null ? this.request(last, waiting) : null;
    if (request !== null && spare(last) > 0) last.push(request);
    if (last.length > 0 && !last.some(({ type }) => type === "ack")) last.unshift(...replies.take(spare(last), true));
    if (routing && last.length > 0 && !frames.flat().some(isRouting)) {
      last.unshift(...router.compose(spare(last), counterOf(frames.length - 1), false));
    }
    return frames.filter((frame) => frame.length > 0);
  }

  /** Next hops answer in the order of their messages, and the last may keep the channel, so the busiest goes last. */
  private messageRecords(frame: Candidate[], waiting: Candidate[]): MessageRecord[] {
    const load = (via: number): number =>
      [...frame, ...waiting].reduce((sum, { path, bytes }) => sum + (path[0].to === via ? bytes * path.length : 0), 0);
    return frame
      .map(({ piece, path }): MessageRecord => {
        const life = DURATION_MS.code(piece.expiresMs - this.context.nowMs);
        return { type: "message", via: path[0].to, life, ...pieceOf(piece) };
      })
      .sort((a, b) => load(a.via) - load(b.via) || a.via - b.via);
  }

  private request(frame: FrameRecord[], waiting: Candidate[]): FrameRecord | null {
    const { profile, roomBytes } = this.context;
    const lead = frame.findLast((record) => record.type === "message");
    if (lead === undefined || !lead.reliable || lead.via === EVERYONE) return null;
    const bytes = waiting.reduce((sum, { path, bytes }) => sum + (path[0].to === lead.via ? bytes : 0), 0);
    const packets = Math.min(MAX_TRAIN_PACKETS, Math.ceil(bytes / (roomBytes * profile.framesPerPacket)));
    return packets > 0 ? { type: "request", packets } : null;
  }

  private sizeOf(records: FrameRecord[]): number {
    const { id, keyed, overheadBytes } = this.context;
    const salt = keyed && records.some(({ type }) => type === "hello") ? SALT_BYTES : 0;
    return records.reduce((sum, record) => sum + recordBytes(record, id), overheadBytes + salt);
  }

  private roomAfter(records: FrameRecord[]): number {
    return this.context.profile.frameBytes - this.sizeOf(records);
  }

  /** The room in one of a session's frames that can be filled without overrunning its time. */
  private spareBytes(frames: FrameRecord[][], frame: FrameRecord[], budgetMs: number): number {
    const { profile } = this.context;
    const sizes = frames.map((records) => this.sizeOf(records));
    for (let spare = this.roomAfter(frame); spare > 0; spare >>= 1) {
      const grown = sizes.with(frames.indexOf(frame), this.sizeOf(frame) + spare);
      let totalMs = 0;
      while (grown.length > 0) totalMs += profile.busyMs(grown.splice(0, profile.framesPerPacket));
      if (totalMs <= budgetMs) return spare;
    }
    return 0;
  }

  /** Sends the session's next packet, if there is one and it fits the time left. */
  private sendPacket(session: Session): boolean {
    const { profile, nowMs, counters } = this.context;
    const { access, duty } = this.parts;
    const packet = session.frames.splice(0, profile.framesPerPacket);
    // A train has been promised, and runs to its end. A slot ends on time.
    const fits = (): boolean => nowMs + profile.busyMs(packet.map((frame) => this.sizeOf(frame))) <= session.endMs;
    while (packet.length > 0 && !access.trains && !fits()) packet.pop();
    if (packet.length === 0) return false;
    const sizes = packet.map((frame) => this.sizeOf(frame));
    const following = access.trains ? Math.ceil(session.frames.length / profile.framesPerPacket) : 0;
    const airtimeMs = profile.airtimeMs(sizes);
    duty.spend(airtimeMs);
    counters.airtimeMs += Math.round(airtimeMs);
    this.parts.transmit(packet.map((records) => this.sendFrame(session, records, following, sizes)));
    return true;
  }

  private sendFrame(session: Session, records: FrameRecord[], following: number, sizes: number[]): Uint8Array {
    const { context } = this;
    const { sent, seal } = this.parts;
    const hello = records.find((record) => record.type === "hello");
    // A hello's holds were read when the session was composed, so they are right only in its first packet.
    if (hello)
      hello.timed =
        sizes.length === 1 &&
        sent.get((sent.nextCounter + COUNTER_MODULUS - 1) % COUNTER_MODULUS)?.session !== this.state.serial;
    const counter = sent.nextCounter;
    const frame = encodeFrame({ sender: context.id, counter, following, records });
    const [tag, bytes] = [hash32(frame), this.sizeOf(records)];
    const latencyMs = Math.round(context.profile.latencyMs(sizes));
    const airtimeMs = Math.round((context.profile.airtimeMs(sizes) * bytes) / sizes.reduce((a, b) => a + b));
    const routingAirtimeMs = Math.round(airtimeMs * this.routingShare(records));
    context.counters.framesSent++;
    context.counters.routingAirtimeMs += routingAirtimeMs;
    const summary = summarise(records);
    context.emit({ type: "transmitted", tag, counter, bytes, airtimeMs, routingAirtimeMs, latencyMs, ...summary });
    const shipments = records.flatMap((record) => (record.type === "message" ? this.ship(session, record) : []));
    const arrivesMs = sizes.length === 1 ? context.nowMs + latencyMs : null;
    sent.add({ tag, session: this.state.serial, arrivesMs, shipments });
    return seal === null ? frame : seal.close(frame, hello !== undefined);
  }

  /** Each record bears the frame's fixed cost in proportion to its size. */
  private routingShare(records: FrameRecord[]): number {
    const { overheadBytes } = this.context;
    return (this.sizeOf(records.filter(isRouting)) - overheadBytes) / (this.sizeOf(records) - overheadBytes);
  }

  private ship(session: Session, record: MessageRecord): Shipment[] {
    const { queue, custody, flights } = this.parts;
    const piece = queue.get(pieceKey(record));
    if (piece?.lap !== record.lap) return [];
    piece.attempts++;
    piece.aired = true;
    if (!piece.reliable) {
      custody.sentOnce(piece, record.via);
      return [];
    }
    session.addressees.add(record.via);
    return [flights.ship(this.state.serial, piece, record.via)];
  }
}
