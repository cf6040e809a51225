import { type Demand, fullPacketMs, type Opportunity } from "../access/access.js";
import type { DutyCycle } from "../access/duty-cycle.js";
import { ANYONE, EVERYONE, NORMAL_RANK } from "../frame/records.js";
import {
  type Clock,
  type Events,
  type FrameSizes,
  type Memory,
  NEVER,
  type Random,
  type Settings,
} from "../services.js";
import { type Draft, FrameBuilder, type FrameBuilderParts, frameBytes, packetsOf, recordsIn } from "./frame-builder.js";
import type { PacketWriter } from "./packet-writer.js";
import type { Retransmission } from "./retransmission.js";

/** A session holds at most this many frames. */
const MOST_FRAMES = 40;
const PATIENT_PACKETS = 10;
/** A modem that refuses packet after packet is left alone for longer each time, up to this. */
const LONGEST_PAUSE_MS = 16_000;

export interface TransmitterParts extends FrameBuilderParts {
  duty: DutyCycle;
  retransmission: Retransmission;
  writer: PacketWriter;
}

/** A session on the air. None is ever in a snapshot, which waits for the modem to be at rest. */
interface Session {
  /** The frames still to go, and those that the modem has now. */
  frames: Draft[];
  packet: Draft[];
  /** The next hops that must acknowledge it. */
  addressees: Set<number>;
  startMs: number;
  endMs: number;
  opportunity: Opportunity;
  packetsSent: number;
  bulk: boolean;
}

/** Runs transmission sessions: feeds their frames to the modem, a packet at a time. */
export class Transmitter {
  private readonly state: { serial: number; pausedMs: number; refusals: number };
  private readonly builder: FrameBuilder;
  private session: Session | null = null;

  constructor(
    private readonly context: Clock & Random & Memory & Events & Settings & FrameSizes,
    private readonly parts: TransmitterParts,
  ) {
    this.builder = new FrameBuilder(context, parts);
    this.state = context.remember("transmitter", () => ({ serial: 0, pausedMs: 0, refusals: 0 }));
  }

  get busy(): boolean {
    return this.session !== null;
  }

  /** Starts a session if one is due, and otherwise says when one will be. */
  poll(demand: Demand): number {
    if (this.session !== null) return NEVER;
    const { access, duty, sent } = this.parts;
    const { nowMs, profile, rangeMs } = this.context;
    const countersFreeMs = sent.lastUseMs(MOST_FRAMES) + access.ackLifeMs + 4 * rangeMs + 2 * fullPacketMs(profile);
    const startMs = Math.max(access.nextMs(demand), duty.freeMs(), this.state.pausedMs, countersFreeMs);
    if (startMs > nowMs) return startMs;
    const opportunity = access.open(demand);
    const endMs = nowMs + opportunity.budgetMs;
    const budgetMs = Math.min(opportunity.budgetMs, Math.max(duty.allowanceMs(), fullPacketMs(profile)));
    // One frame is enough to find out whether a link is back.
    const maxFrames = this.parts.router.hearsNothing() ? 1 : Math.min(opportunity.maxFrames, MOST_FRAMES - 2);
    const frames = this.builder.build({ ...opportunity, budgetMs, maxFrames }, demand);
    this.state.serial++;
    const bulk = frames.some(({ pieces }) => pieces[0]?.record.type === "bulk");
    this.session = {
      frames,
      packet: [],
      addressees: new Set(),
      startMs: nowMs,
      endMs,
      opportunity,
      packetsSent: 0,
      bulk,
    };
    access.started?.(this.parts.writer.durationMs(frames));
    if (this.sendPacket(this.session)) return NEVER;
    // Nothing fitted in the time given, and nothing will until it is over.
    this.session = null;
    this.state.pausedMs = Math.max(opportunity.slotted ? endMs : nowMs + fullPacketMs(profile) / 2, nowMs + 1);
    return this.state.pausedMs;
  }

  /** The modem has finished with a packet. If it was not sent, the rest of the session is given up. */
  packetEnded(wasSent: boolean): void {
    const { session, context } = this;
    if (session === null) return;
    const { access, retransmission, router, writer } = this.parts;
    if (wasSent) {
      session.packetsSent++;
      this.state.refusals = 0;
      writer.sent(session.packet);
      if (!context.config.listenOnly && this.sendPacket(session)) return;
    } else {
      writer.takeBack(session.packet);
      const pauseMs = fullPacketMs(context.profile) * 2 ** (Math.min(10, this.state.refusals++) - 2);
      this.state.pausedMs = context.nowMs + context.random(Math.min(LONGEST_PAUSE_MS, pauseMs));
    }
    this.session = null;
    if (session.packetsSent === 0) {
      retransmission.recall(this.state.serial);
      access.refused?.();
      return;
    }
    const hops = session.addressees.has(EVERYONE) ? router.upNeighbours() : [...session.addressees];
    retransmission.startWaiting(this.state.serial, access.close(hops, session.bulk));
  }

  private isFull(frame: Draft): boolean {
    const { context } = this;
    return (
      frame.pieces[0]?.record.type === "message" && frameBytes(context, recordsIn(frame)) === context.profile.frameBytes
    );
  }

  /** Sends the session's next packet, if there is one and it fits the time left. */
  private sendPacket(session: Session): boolean {
    const { profile, nowMs } = this.context;
    const { queue, writer } = this.parts;
    // What was cancelled, recalled or replaced since the session was planned must not go.
    for (const frame of session.frames)
      frame.pieces = frame.pieces.filter(({ piece }) => queue.get(piece.key) === piece);
    session.frames = session.frames.filter((frame) => recordsIn(frame).length > 0);
    const [packet = []] = packetsOf(session.frames, profile.framesPerPacket);
    session.frames.splice(0, packet.length);
    // A transfer's train ends early for a short message that has come since it began, unless that can wait for the rest.
    const longWait = session.frames.length > PATIENT_PACKETS * profile.framesPerPacket;
    const waiting = session.bulk ? queue.latest().filter(({ arrivedMs }) => arrivedMs > session.startMs) : [];
    if (waiting.some(({ rank }) => longWait || rank < NORMAL_RANK)) session.frames = [];
    // A frame that is full to the last byte cannot say that others follow.
    if (packet.some((frame) => this.isFull(frame))) session.frames = [];
    // A train has been promised, and runs to its end. A slot ends on time.
    while (packet.length > 0 && session.opportunity.slotted && nowMs + writer.durationMs(packet) > session.endMs)
      packet.pop();
    if (packet.length === 0) return false;
    session.packet = packet;
    for (const { piece, path } of packet.flatMap(({ pieces }) => pieces)) {
      if (piece.reliable && path[0].to !== ANYONE) session.addressees.add(path[0].to);
    }
    const following = packetsOf(session.frames, profile.framesPerPacket).length;
    writer.write(packet, { session: this.state.serial, first: session.packetsSent === 0, following });
    return true;
  }
}
