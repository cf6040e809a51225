import { type Demand, fullPacketMs } from "../access/access.js";
import type { DutyCycle } from "../access/duty-cycle.js";
import { encodeFrame } from "../frame/encode.js";
import type { Encryption } from "../frame/encryption.js";
import { hash32 } from "../frame/hash.js";
import { EVERYONE, type FrameRecord, isRouting, type MessageRecord } from "../frame/records.js";
import { summarise } from "../frame/summary.js";
import type { Forwarding } from "../messages/forwarding.js";
import { pieceKey } from "../messages/piece.js";
import {
  type Clock,
  type Events,
  type FrameSizes,
  type Memory,
  NEVER,
  type Random,
  type Settings,
} from "../services.js";
import { FrameBuilder, type FrameBuilderParts, frameBytes } from "./frame-builder.js";
import type { Retransmission } from "./retransmission.js";
import type { Shipment } from "./sent-frames.js";

export interface TransmitterParts extends FrameBuilderParts {
  forwarding: Forwarding;
  duty: DutyCycle;
  retransmission: Retransmission;
  encryption: Encryption | null;
  transmit(frames: Uint8Array[]): void;
}

/** A session on the air. None is ever in a snapshot, which waits for the modem to be at rest. */
interface Session {
  /** The records of each frame still to go. */
  frames: FrameRecord[][];
  endMs: number;
  contended: boolean;
  /** Those who must acknowledge it. */
  addressees: Set<number>;
  /** The packet that the modem has now. */
  packet: FrameRecord[][];
  packetsSent: number;
}

/** Runs transmission sessions: feeds their frames to the modem, a packet at a time, and records what went. */
export class Transmitter {
  private readonly state: { serial: number; pausedMs: number };
  private readonly builder: FrameBuilder;
  private session: Session | null = null;

  constructor(
    private readonly context: Clock & Random & Memory & Events & Settings & FrameSizes,
    private readonly parts: TransmitterParts,
  ) {
    this.builder = new FrameBuilder(context, parts);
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
    const frames = this.builder.build({ ...opportunity, budgetMs: Math.min(opportunity.budgetMs, allowedMs) }, demand);
    this.state.serial++;
    this.session = {
      frames,
      endMs,
      contended: opportunity.contended,
      addressees: new Set(),
      packet: [],
      packetsSent: 0,
    };
    if (this.sendPacket(this.session)) return NEVER;
    // Nothing fitted in the time given, and nothing will until it is over.
    this.session = null;
    this.state.pausedMs = Math.max(endMs, this.context.nowMs + 1);
    return this.state.pausedMs;
  }

  /** The modem has finished with a packet. If it was not `sent`, the rest of the session is given up. */
  packetEnded(sent: boolean): void {
    const { session, context } = this;
    if (session === null) return;
    if (sent) session.packetsSent++;
    else this.takeBack(session.packet);
    if (sent && !context.config.listenOnly && this.sendPacket(session)) return;
    const { access, retransmission, router } = this.parts;
    this.session = null;
    if (session.packetsSent === 0) {
      retransmission.recall(this.state.serial);
      access.refused?.();
      return;
    }
    const hops = session.addressees.has(EVERYONE) ? router.upNeighbours() : [...session.addressees];
    const travelMs = Math.max(0, ...hops.map((id) => router.links.travelMs(id)));
    retransmission.startWaiting(this.state.serial, access.close(hops.length, travelMs));
  }

  /** A refused packet must not count as lost, at this node or at its neighbours, and its acks are still owed. */
  private takeBack(packet: FrameRecord[][]): void {
    const { context, parts } = this;
    parts.sent.takeBack(packet.length);
    parts.pendingAcks.takeBack(packet.flat());
    this.state.pausedMs = context.nowMs + context.random(fullPacketMs(context.profile) / 2);
  }

  /** Sends the session's next packet, if there is one and it fits the time left. */
  private sendPacket(session: Session): boolean {
    const { profile, nowMs, counters } = this.context;
    const { duty } = this.parts;
    const packet = session.frames.splice(0, profile.framesPerPacket);
    // A train has been promised, and runs to its end. A slot ends on time.
    const fits = (): boolean =>
      nowMs + profile.busyMs(packet.map((frame) => frameBytes(this.context, frame))) <= session.endMs;
    while (packet.length > 0 && !session.contended && !fits()) packet.pop();
    if (packet.length === 0) return false;
    session.packet = packet;
    const sizes = packet.map((frame) => frameBytes(this.context, frame));
    const following = session.contended ? Math.ceil(session.frames.length / profile.framesPerPacket) : 0;
    const airtimeMs = profile.airtimeMs(sizes);
    duty.spend(airtimeMs);
    counters.airtimeMs += Math.round(airtimeMs);
    this.parts.transmit(packet.map((records) => this.sendFrame(session, records, following, sizes)));
    return true;
  }

  private sendFrame(session: Session, records: FrameRecord[], following: number, sizes: number[]): Uint8Array {
    const { context } = this;
    const { access, sent, encryption } = this.parts;
    const hello = records.find((record) => record.type === "hello");
    // A hello's holds were read when the session was composed, so they are right only in its first packet.
    if (hello) hello.timed = sizes.length === 1 && session.packetsSent === 0;
    const counter = sent.nextCounter;
    const latencyMs = Math.round(context.profile.latencyMs(sizes));
    const stamped = records.map((record) => access.stamp?.(record, context.nowMs + latencyMs) ?? record);
    const frame = encodeFrame({ sender: context.id, counter, following, records: stamped });
    const [tag, bytes] = [hash32(frame), frameBytes(this.context, records)];
    const airtimeMs = Math.round((context.profile.airtimeMs(sizes) * bytes) / sizes.reduce((a, b) => a + b));
    const routingAirtimeMs = Math.round(airtimeMs * this.routingShare(records));
    context.counters.framesSent++;
    context.counters.routingAirtimeMs += routingAirtimeMs;
    const summary = summarise(records);
    context.emit({ type: "transmitted", tag, counter, bytes, airtimeMs, routingAirtimeMs, latencyMs, ...summary });
    const shipments = records.flatMap((record) => (record.type === "message" ? this.ship(session, record) : []));
    const arrivesMs = sizes.length === 1 ? context.nowMs + latencyMs : null;
    sent.add({ tag, session: this.state.serial, arrivesMs, shipments });
    return encryption === null ? frame : encryption.close(frame, hello !== undefined);
  }

  /** Each record bears the frame's fixed cost in proportion to its size. */
  private routingShare(records: FrameRecord[]): number {
    const { overheadBytes } = this.context;
    return (
      (frameBytes(this.context, records.filter(isRouting)) - overheadBytes) /
      (frameBytes(this.context, records) - overheadBytes)
    );
  }

  private ship(session: Session, record: MessageRecord): Shipment[] {
    const { queue, forwarding, retransmission } = this.parts;
    const piece = queue.get(pieceKey(record));
    if (piece?.lap !== record.lap) return [];
    queue.transmitted(piece);
    if (!piece.reliable) {
      forwarding.sentOnce(piece, record.via);
      return [];
    }
    session.addressees.add(record.via);
    return [retransmission.ship(this.state.serial, piece, record.via)];
  }
}
