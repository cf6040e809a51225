import { MAX_TRAIN_PACKETS } from "../frame/records.js";
import type { Neighbourhood, Pace } from "../routing/neighbourhood.js";
import { type Clock, type FrameSizes, type Memory, NEVER, type Random, type Settings } from "../services.js";
import {
  type Access,
  type Demand,
  fullPacket,
  fullPacketMs,
  type Opportunity,
  type Overheard,
  type Rhythm,
} from "./access.js";

/** Allowed for a neighbour to write a message to disk and turn round. */
const TURNAROUND_MS = 300;
const ACK_FRAME_BYTES = 8;
/** Answers are kept apart by this share of the longest travel time, for the difference between their round trips. */
const REPLY_GUARD = 0.7;
/** Fewer than the frame counter can tell apart. */
const MAX_TRAIN_FRAMES = 12;
/** The back-off window, in units of one full packet and its travel. */
const LEAST_WINDOW = 1.5;
const MOST_WINDOW = 12;
const WINDOW_GROWTH = 1.6;
const WINDOW_DECAY = 0.6;
/** A window is forgotten after this many times its own length. */
const WINDOW_MEMORY = 8;
/** The share of the window that follows a success. */
const AFTER_SUCCESS = 0.6;
/** After this many sessions in a row without contending, a node leaves a gap for others. */
const MAX_STREAK = 12;

interface ContentionState {
  /** The channel is promised to others until then. */
  quietMs: number;
  /** This node's own turn comes no sooner. */
  backoffMs: number;
  /** As it was at `windowMs`. */
  window: number;
  windowMs: number;
  /** More frames of the packet just heard may come until then. */
  gatherMs: number;
  /** A reply is owed at `atMs`. The `lead` addressee of a frame may add messages or a grant to it. */
  reply: { atMs: number; to: number; lead: boolean; requested: number } | null;
  /** A neighbour is keeping the channel clear for this node. */
  granted: { atMs: number; via: number; packets: number } | null;
  /** The packets that this session lets a neighbour send. */
  granting: number;
  streak: number;
  carrierMs: number;
}

function packetTimeMs({ profile }: FrameSizes): number {
  return Math.max(fullPacketMs(profile), Math.ceil(profile.latencyMs(fullPacket(profile))));
}

function ackTimeMs({ profile, overheadBytes }: FrameSizes): number {
  return Math.ceil(profile.latencyMs([overheadBytes + ACK_FRAME_BYTES]));
}

export function contentionPace(sizes: FrameSizes): Pace {
  return { tryMs: 2 * packetTimeMs(sizes) + ackTimeMs(sizes) + 1000, cycleMs: 0 };
}

/**
 * Contention without a common clock or a list of the fleet. A node sends one packet at once on a quiet channel. Those
 * who overhear it keep quiet for the reply, which may carry the message onward. A sender with more asks for a train,
 * and the receiver's grant silences the nodes that cannot hear the sender.
 */
export class Contention implements Access {
  private readonly state: ContentionState;
  private readonly packetMs: number;
  private readonly ackMs: number;
  private readonly frameGapMs: number;
  private readonly trainPackets: number;

  constructor(
    private readonly context: Clock & Random & Memory & Settings & FrameSizes,
    private readonly neighbourhood: Neighbourhood,
  ) {
    const { profile } = context;
    this.packetMs = packetTimeMs(context);
    this.ackMs = ackTimeMs(context);
    // The frames of one packet are printed one after another, which takes about half of its time on serial lines.
    const serialMs = profile.latencyMs(fullPacket(profile)) - profile.airtimeMs(fullPacket(profile));
    this.frameGapMs = profile.framesPerPacket > 1 ? Math.ceil(serialMs / profile.framesPerPacket) : 0;
    this.trainPackets = Math.max(
      1,
      Math.min(MAX_TRAIN_PACKETS, Math.floor(MAX_TRAIN_FRAMES / profile.framesPerPacket)),
    );
    this.state = context.remember("contention", () => ({
      quietMs: 0,
      backoffMs: 0,
      window: LEAST_WINDOW,
      windowMs: context.nowMs,
      gatherMs: 0,
      reply: null,
      granted: null,
      granting: 0,
      streak: 0,
      carrierMs: 0,
    }));
  }

  nextMs(demand: Demand): number {
    const { state } = this;
    if (demand.reply) return Math.max(state.gatherMs, state.reply?.atMs ?? 0);
    if (this.grant() !== null && demand.dataMs <= this.context.nowMs) return state.gatherMs;
    if (demand.awaiting) return NEVER;
    return Math.max(
      state.quietMs,
      state.backoffMs,
      state.carrierMs,
      state.gatherMs,
      Math.min(demand.dataMs, demand.routingMs),
    );
  }

  open(demand: Demand): Opportunity {
    const { state, context } = this;
    const [granted, reply] = [this.grant(), demand.reply ? state.reply : null];
    Object.assign(state, { reply: null, granted: null, granting: 0 });
    if (granted !== null && !demand.awaiting) {
      state.streak++;
      return this.opportunity(granted.packets, granted.via);
    }
    if (!demand.reply) {
      state.streak = 0;
      return this.opportunity(1, "any");
    }
    const free = reply?.lead && !demand.awaiting && context.nowMs >= state.quietMs;
    if (!free) return this.opportunity(1, "none");
    if (++state.streak > MAX_STREAK) {
      state.streak = 0;
      this.backOff(context.nowMs + this.ackMs + this.unitMs());
      return this.opportunity(1, "none");
    }
    if (reply.requested === 0) return this.opportunity(1, "any");
    state.granting = Math.min(reply.requested, this.trainPackets);
    return { ...this.opportunity(1, reply.to), preface: [{ type: "grant", to: reply.to, packets: state.granting }] };
  }

  close(addressees: number, travelMs: number): number {
    const { state, context } = this;
    if (state.granting > 0) {
      this.keepQuiet(context.nowMs + 2 * this.neighbourhood.longestTravelMs() + this.packetMs + TURNAROUND_MS, true);
    }
    const answersMs = Math.max(0, addressees - 1) * this.replySlotMs() + this.packetMs;
    return context.nowMs + 2 * travelMs + answersMs + TURNAROUND_MS;
  }

  refused(): void {
    this.keepQuiet(this.context.nowMs + this.packetMs);
  }

  ackWaitEnded(answered: boolean): void {
    const most = Math.max(MOST_WINDOW, 2 * this.neighbourhood.neighbourCount());
    this.setWindow(Math.min(most, this.window() * (answered ? WINDOW_DECAY : WINDOW_GROWTH)));
    this.backOff(this.context.nowMs, answered ? AFTER_SUCCESS : 1);
  }

  heard(frame: Overheard): void {
    const { state, context } = this;
    const endMs = context.nowMs + frame.following * this.packetMs;
    const lead = !frame.broadcast && frame.addressees.at(-1) === context.id;
    state.gatherMs = context.nowMs + this.frameGapMs;
    this.planReply(frame, endMs, lead);
    if (frame.grant !== null) this.heedGrant(frame.grant, frame.from, endMs);
    else if (!lead) this.leaveRoom(frame, endMs);
    // The train that this node granted has come, so the channel need not be kept clear for it any longer.
    else if (state.granting > 0) state.quietMs = Math.min(state.quietMs, context.nowMs);
  }

  carrier(present: boolean): void {
    const { state, context } = this;
    state.carrierMs = present ? context.nowMs + this.packetMs : context.nowMs + TURNAROUND_MS;
    if (!present) this.backOff(context.nowMs);
  }

  rhythm(): Rhythm {
    const sessionMs = this.trainPackets * this.packetMs;
    return { sessionMs, gapMs: sessionMs + this.ackMs, replyPatienceMs: 8 * sessionMs + 4 * this.context.rangeMs };
  }

  /** Contention starts again after rounds, for every node at the same moment. */
  resume(): void {
    const { state, context } = this;
    this.setWindow(this.neighbourhood.neighbourCount());
    state.reply = {
      atMs: context.nowMs + context.random(this.window() * this.unitMs()),
      to: 0,
      lead: true,
      requested: 0,
    };
    this.backOff(context.nowMs);
  }

  /** Addressees answer in turn after `endMs`, when the sender's last packet has ended. */
  private planReply(frame: Overheard, endMs: number, lead: boolean): void {
    const { state, context } = this;
    if (frame.owed) {
      const place = frame.addressees.indexOf(context.id);
      const turn = place >= 0 || !frame.broadcast ? Math.max(0, place) : context.random(frame.addressees.length + 2);
      state.reply = { atMs: endMs + turn * this.replySlotMs(), to: frame.from, lead, requested: frame.requested };
    } else if (state.reply?.to === frame.from) {
      state.reply.atMs = Math.max(state.reply.atMs, endMs);
    }
  }

  private heedGrant({ to, packets }: NonNullable<Overheard["grant"]>, from: number, endMs: number): void {
    const trainMs = packets * this.packetMs + 2 * this.neighbourhood.longestTravelMs() + TURNAROUND_MS;
    if (to === this.context.id) this.state.granted = { atMs: this.context.nowMs, via: from, packets };
    else this.keepQuiet(endMs + trainMs);
  }

  /** Keeps quiet for the rest of another node's session, and for the answers to it. */
  private leaveRoom(frame: Overheard, endMs: number): void {
    if (frame.addressees.length > 0 || frame.broadcast) {
      const answersMs = Math.max(0, frame.addressees.length - 1) * this.replySlotMs() + this.packetMs;
      const sequelMs = frame.requested > 0 ? 2 * frame.travelMs + this.ackMs + TURNAROUND_MS : 0;
      const fartherMs = Math.max(0, this.neighbourhood.longestTravelMs() - frame.travelMs);
      this.keepQuiet(endMs + 2 * fartherMs + answersMs + sequelMs);
    } else if (frame.following > 0) {
      this.keepQuiet(endMs);
    }
  }

  /** A grant is good only while the channel is still being kept clear. */
  private grant(): ContentionState["granted"] {
    const { granted } = this.state;
    return granted !== null && this.context.nowMs - granted.atMs <= this.packetMs / 4 + this.frameGapMs
      ? granted
      : null;
  }

  private opportunity(packets: number, messages: Opportunity["messages"]): Opportunity {
    const maxFrames = messages === "none" ? 1 : packets * this.context.profile.framesPerPacket;
    return {
      budgetMs: packets * this.packetMs,
      maxFrames,
      messages,
      routing: messages !== "none",
      contended: true,
      preface: [],
    };
  }

  private keepQuiet(untilMs: number, own = false): void {
    if (!own) this.state.granting = 0;
    if (untilMs <= this.state.quietMs) return;
    this.state.quietMs = Math.round(untilMs);
    this.backOff(this.state.quietMs);
  }

  /** Those who waited for the same moment must not all start at it. */
  private backOff(fromMs: number, scale = 1): void {
    this.state.backoffMs = fromMs + this.context.random(scale * this.window() * this.unitMs());
  }

  /** Old failures say nothing about the channel now, so a window that has lain unused is forgotten. */
  private window(): number {
    const { window, windowMs } = this.state;
    return this.context.nowMs - windowMs > WINDOW_MEMORY * window * this.unitMs() ? LEAST_WINDOW : window;
  }

  private setWindow(window: number): void {
    Object.assign(this.state, { window: Math.max(LEAST_WINDOW, window), windowMs: this.context.nowMs });
  }

  private unitMs(): number {
    return this.packetMs + this.neighbourhood.longestTravelMs();
  }

  /** Answers to one frame are this far apart, so that they reach its sender one after another. */
  private replySlotMs(): number {
    return this.ackMs + Math.round(this.neighbourhood.longestTravelMs() * REPLY_GUARD);
  }
}
