import type { FrameRecord } from "../frame/records.js";
import type { Neighbourhood } from "../routing/neighbourhood.js";
import { type Clock, type FrameSizes, type Memory, NEVER, type Random, type Settings } from "../services.js";
import { type Demand, type Opportunity, type Overheard, type Rhythm, wantedMs } from "./access.js";
import { BackOff } from "./back-off.js";
import { ReplyDelay } from "./reply-delay.js";
import { type Timing, timingOf } from "./timing.js";
import type { Traffic } from "./traffic.js";
import { CROWD } from "./turns.js";

/** Allowed for a neighbour to write a message to disk and turn round. */
const TURNAROUND_MS = 150;
/** Answers are kept apart by this share of the longest travel time, for the difference between their round trips. */
const REPLY_GUARD = 0.7;
/** An answer may carry messages. Others allow for one this far from an ack to a full packet, and its reader for this. */
const QUIET_SHARE = 0.5;
const WAIT_SHARE = 0.8;
/** The share of the window that follows a success. */
const AFTER_SUCCESS = 0.2;
/** The most packets in a row: of messages, of a transfer, and of a transfer while others are sending too. */
const SHORT_TRAIN = 6;
const LONG_TRAIN = 24;
const SHARED_TRAIN = 8;
const LONG_TRAIN_FRAMES = 32;
/** Others count as sending if they did within this many packets' time. */
const SHARED_PACKETS = 96;
/** After this many failures in a row, a transfer's train is no longer than one of messages. */
const SHORT_FAILURES = 2;
/** After a transfer's train, others are left this many packets' time in which to begin. */
const TRAIN_GAP = 1.2;
/** An answer goes twice over a link that loses more than this, or after a train more than this. */
const REPEAT_LOSS = 0.38;
const REPEAT_LOSS_AFTER_TRAIN = 0.15;
/** An answer must go in any case, so it carries messages even if that takes this many packets of a promised silence. */
const INTRUSION_PACKETS = 1;
/** A modem that refuses is most often receiving, and is left this many packets' time to finish. */
const REFUSED_PACKETS = 0.5;
/** More packets than this to send are a backlog. */
const BACKLOG_PACKETS = 2;
/** After this many answers in a row that carried messages, a node leaves a gap for others. */
const MAX_STREAK = 12;

interface ContentionState {
  /** The channel is promised to others until then. */
  quietMs: number;
  /** This node's own turn comes no sooner. */
  backoffMs: number;
  /** The sender just heard may have more frames in its packet, or be deaf, until then. */
  gatherMs: number;
  carrierMs: number;
  /** A reply is owed at `atMs`. The `lead` addressee of a frame may add messages to it. */
  reply: { atMs: number; to: number; lead: boolean; train: boolean } | null;
  streak: number;
  /** Of the latest session: the next hop of its backlog, and whether it was a transfer's train. */
  hub: number | null;
  bulk: boolean;
  /** It has told its next hop that it is blocked, and will try messages again next. */
  called: boolean;
}

/**
 * Contention without a common clock or a list of the fleet. A node sends at once on a quiet channel, and each frame
 * says how many packets follow it. Those who overhear keep quiet for these and for the answer, which may carry the
 * message onward.
 */
export class Contention {
  private readonly state: ContentionState;
  private readonly timing: Timing;
  private readonly backOff: BackOff;
  private readonly replyDelay: ReplyDelay;

  constructor(
    private readonly context: Clock & Random & Memory & Settings & FrameSizes,
    private readonly neighbourhood: Neighbourhood,
    private readonly traffic: Traffic,
  ) {
    this.timing = timingOf(context);
    this.backOff = new BackOff(context, neighbourhood, traffic, this.timing.packetMs);
    this.replyDelay = new ReplyDelay(context);
    this.state = context.remember("contention", () => ({
      quietMs: 0,
      backoffMs: 0,
      gatherMs: 0,
      carrierMs: 0,
      reply: null,
      streak: 0,
      hub: null,
      bulk: false,
      called: false,
    }));
  }

  /** The earliest that anything can follow the frame just heard. */
  get gatherMs(): number {
    return this.state.gatherMs;
  }

  nextMs(demand: Demand): number {
    const { quietMs, backoffMs, carrierMs, gatherMs, reply } = this.state;
    if (demand.reply) return Math.max(gatherMs, reply?.atMs ?? 0);
    return demand.awaiting ? NEVER : Math.max(quietMs, backoffMs, carrierMs, gatherMs, wantedMs(demand));
  }

  open(demand: Demand): Opportunity {
    const { state, context, timing, backOff } = this;
    const { reply } = state;
    const backlogged = demand.backlogBytes > BACKLOG_PACKETS * context.roomBytes * context.profile.framesPerPacket;
    Object.assign(state, { reply: null, hub: backlogged ? demand.via : null });
    if (demand.reply) return this.answer(reply, demand);
    state.streak = 0;
    // Whole trains from a crowd would go on colliding. A short call gets through, and the hub then gives out turns.
    const crowded = state.hub !== null && this.neighbourhood.neighboursOf(state.hub).length >= CROWD;
    state.called = crowded && backOff.blocked && !state.called;
    if (!state.called) return this.opportunity(this.trainPackets());
    state.backoffMs = context.nowMs + 2 * timing.ackMs + 2 * this.neighbourhood.longestTravelMs() + timing.packetMs / 2;
    state.backoffMs += backOff.drawMs(1, state.hub);
    return { ...this.opportunity(0), preface: [{ type: "backlog", blocked: true }] };
  }

  close(addressees: number[], bulk: boolean): number {
    const { context, neighbourhood, timing, replyDelay } = this;
    const travelsMs = addressees.map((id) => neighbourhood.travelMs(id));
    const gapMs = Math.max(replyDelay.askedMs, 2 * Math.max(0, ...travelsMs));
    const endedMs = context.nowMs + timing.packetMs - timing.busyMs;
    this.state.bulk = bulk;
    replyDelay.sent(endedMs, addressees.length === 1 ? gapMs : null);
    const repeatMs = addressees.some((id) => this.repeatsFor(neighbourhood.lossFrom(id), bulk)) ? timing.ackMs : 0;
    return endedMs + gapMs + this.answersMs(addressees.length, WAIT_SHARE) + repeatMs + TURNAROUND_MS;
  }

  refused(): void {
    this.keepQuiet(this.context.nowMs + REFUSED_PACKETS * this.timing.packetMs);
  }

  ackWaitEnded(answered: boolean): void {
    const { state, context, backOff } = this;
    backOff.ackWaitEnded(answered);
    this.replyDelay.ackWaitEnded(answered);
    const others = state.bulk && this.neighbourhood.fleetSize() > 2;
    const gapMs = others ? Math.round(TRAIN_GAP * this.timing.packetMs) : 0;
    state.backoffMs = context.nowMs + gapMs + backOff.drawMs(answered ? AFTER_SUCCESS : 1, state.hub);
  }

  heard(frame: Overheard): void {
    const { state, context, timing } = this;
    this.replyDelay.heard(context.nowMs - frame.latencyMs);
    const holdMs = this.holdMs(frame.from, frame.travelMs);
    const endMs = context.nowMs + frame.following * timing.busyMs + holdMs;
    const lead = !frame.broadcast && frame.addressees.at(-1) === context.id;
    const deafMs = Math.max(holdMs, this.replyDelay.askedMs - 2 * frame.travelMs);
    state.gatherMs = context.nowMs + Math.max(timing.frameGapMs, frame.owed ? holdMs : deafMs);
    this.planReply(frame, endMs, lead);
    if (!lead) this.leaveRoom(frame, endMs);
  }

  carrier(present: boolean): void {
    const { state, context } = this;
    state.carrierMs = context.nowMs + (present ? this.timing.packetMs : TURNAROUND_MS);
    if (!present) state.backoffMs = context.nowMs + this.backOff.drawMs();
  }

  rhythm(): Rhythm {
    const sessionMs = SHORT_TRAIN * this.timing.packetMs;
    return { sessionMs, gapMs: sessionMs + this.timing.ackMs };
  }

  /** Contention starts again after turns, for every node at the same moment. */
  resume(): void {
    const { state, context } = this;
    state.backoffMs = context.nowMs + context.random(CROWD * this.backOff.unitMs());
    state.reply = { atMs: state.backoffMs, to: 0, lead: true, train: false };
  }

  private answer(reply: ContentionState["reply"], demand: Demand): Opportunity {
    const { state, context, timing } = this;
    const repeats = reply !== null && this.repeatsFor(this.neighbourhood.lossTo(reply.to), reply.train);
    let free = reply?.lead === true && context.nowMs + INTRUSION_PACKETS * timing.packetMs >= state.quietMs;
    if (free && demand.dataMs <= context.nowMs && ++state.streak > MAX_STREAK) {
      Object.assign(state, { streak: 0, backoffMs: context.nowMs + timing.ackMs + this.backOff.unitMs() });
      free = false;
    }
    return { ...this.opportunity(free ? this.trainPackets() : 0), repeats };
  }

  private trainPackets(): number {
    if (this.backOff.failures >= SHORT_FAILURES) return SHORT_TRAIN;
    return this.traffic.quietForMs() < SHARED_PACKETS * this.timing.packetMs ? SHARED_TRAIN : LONG_TRAIN;
  }

  /** With no packets, a session holds only answers. */
  private opportunity(packets: number): Opportunity {
    const { framesPerPacket } = this.context.profile;
    const wait: FrameRecord[] = this.replyDelay.records();
    const news = packets > 0 && this.replyDelay.isNews;
    return {
      budgetMs: Math.max(1, packets) * this.timing.packetMs,
      maxFrames: Math.min(LONG_TRAIN_FRAMES, Math.max(1, packets) * framesPerPacket),
      shortFrames: SHORT_TRAIN * framesPerPacket,
      messages: packets > 0,
      routing: packets > 0,
      slotted: false,
      oneHop: true,
      repeats: false,
      preface: news ? wait : [],
      extras: news ? [] : wait,
    };
  }

  private repeatsFor(loss: number, train: boolean): boolean {
    return loss > (train ? REPEAT_LOSS_AFTER_TRAIN : REPEAT_LOSS);
  }

  /** Addressees answer in turn after `endMs`, when the sender's last packet has ended and it can hear again. */
  private planReply(frame: Overheard, endMs: number, lead: boolean): void {
    const { state, context } = this;
    if (frame.owed) {
      const place = frame.addressees.indexOf(context.id);
      const turn = place >= 0 || !frame.broadcast ? Math.max(0, place) : context.random(frame.addressees.length + 2);
      const train = frame.following > 0 || (state.reply?.to === frame.from && state.reply.train);
      state.reply = { atMs: endMs + turn * this.replySlotMs(), to: frame.from, lead, train };
    } else if (state.reply?.to === frame.from) {
      state.reply.atMs = Math.max(state.reply.atMs, endMs);
    }
  }

  /** Keeps quiet for the rest of another node's session, and until the answers have reached both it and this node. */
  private leaveRoom({ from, travelMs, addressees, broadcast, following, backlog }: Overheard, endMs: number): void {
    const { neighbourhood } = this;
    const replier = addressees.length === 1 ? addressees[0] : null;
    if (addressees.length > 0 || broadcast) {
      const outMs = (replier && neighbourhood.travelBetweenMs(from, replier)) ?? neighbourhood.longestTravelMs();
      const backMs = replier !== null && neighbourhood.hears(replier) ? neighbourhood.travelMs(replier) : 0;
      const roundMs = Math.max(0, 2 * (outMs - travelMs), backMs > 0 ? outMs - travelMs + backMs : 0);
      this.keepQuiet(endMs + roundMs + this.answersMs(addressees.length, QUIET_SHARE));
    } else if (backlog === "blocked")
      this.keepQuiet(endMs + 2 * neighbourhood.longestTravelMs() + this.timing.packetMs);
    else if (following > 0) this.keepQuiet(endMs);
  }

  private keepQuiet(untilMs: number): void {
    const { state } = this;
    if (untilMs <= state.quietMs) return;
    state.quietMs = Math.round(untilMs);
    // Those who waited for the same moment must not all start at it.
    state.backoffMs = state.quietMs + this.backOff.drawMs(1, state.hub);
  }

  /** How long to hold an answer, so that it does not reach a neighbour while it is still deaf. */
  private holdMs(to: number, travelMs: number): number {
    return Math.max(0, this.neighbourhood.replyDelayMs(to) - 2 * travelMs);
  }

  /** From the start of the first answer to the end of the last, if that is this share of the way to a full packet. */
  private answersMs(addressees: number, share: number): number {
    const { ackMs, packetMs } = this.timing;
    return Math.max(0, addressees - 1) * this.replySlotMs() + ackMs + Math.round(share * (packetMs - ackMs));
  }

  /** Answers to one frame are this far apart, so that they reach its sender one after another. */
  private replySlotMs(): number {
    return this.timing.ackMs + Math.round(this.neighbourhood.longestTravelMs() * REPLY_GUARD);
  }
}
