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
/** The share of the window that is used after a success outside a crowd, after a transfer's train, and for an urgent message. */
const AFTER_SUCCESS = 0.2;
const AFTER_TRAIN = 0.05;
const URGENT_SHARE = 0.1;
/**
 * The most packets in a row: of messages, of messages where the channel is hard to get, and of a transfer. While others are sending too, a transfer's trains are
 * shorter, and shortest if its receiver has neighbours that cannot hear them.
 */
const SHORT_TRAIN = 3;
const CROWDED_TRAIN = 8;
const LONG_TRAIN = 28;
const SHARED_TRAIN = 16;
const HIDDEN_TRAIN = 4;
const PROBE_TRAIN = 3;
const LONG_TRAIN_FRAMES = 32;
/** Others count as sending if they did within this many packets' time. */
const SHARED_PACKETS = 96;
/** Those who use the gap after a transfer's train start within this many packets' time of each other. */
const GAP_SPREAD = 0.4;
/** An answer goes twice over a link that loses more than this. The more it answers for, the less loss that takes. */
const REPEAT_LOSS = 0.5;
const REPEAT_LOSS_AFTER_TRAIN = 0.45;
/** An answer must go in any case, so it carries messages even if that takes this many packets of a promised silence. */
const INTRUSION_PACKETS = 1;
/** A modem that refuses is most often receiving, and is left this many packets' time to finish. */
const REFUSED_PACKETS = 0.5;
/** More packets than this to send are a backlog. */
const BACKLOG_PACKETS = 2;
/** A blocked node asks for turns this often before it tries a message again, unless noise explains its failures. */
const MOST_CALLS = 3;
const CALL_LOSS = 0.6;
const DECLINED_MS = 900_000;
/** After this many answers in a row that carried messages, a node leaves a gap for others. */
const MAX_STREAK = 12;

interface ContentionState {
  /** The channel is promised to others until then. */
  quietMs: number;
  /** This node's own turn comes a random `waitMs` after `backoffMs`. */
  backoffMs: number;
  waitMs: number;
  /**
   * A neighbour receives trains that cannot be heard here, and has just acknowledged one. It can be reached in the gap
   * that follows, and then not until `nextMs`.
   */
  gap: { node: number; startMs: number; endMs: number; nextMs: number } | null;
  /** The sender just heard may have more frames in its packet, or be deaf, until then. */
  gatherMs: number;
  carrierMs: number;
  /** A reply is owed at `atMs`. The `lead` addressee of a frame may add messages to it. It answers for `packets`. */
  reply: { atMs: number; to: number; lead: boolean; packets: number } | null;
  streak: number;
  /** Of the latest session: the next hop of its backlog, and whether it was a transfer's train. */
  hub: number | null;
  bulk: boolean;
  /** How often in a row it has asked its next hop for turns. */
  calls: number;
  /** It has called, and no turns have come yet. If its messages get through first, it does not call until `declinedMs`. */
  called: boolean;
  declinedMs: number;
  /** Its next session leaves this gap first. */
  yieldMs: number;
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
      waitMs: 0,
      gap: null,
      gatherMs: 0,
      carrierMs: 0,
      reply: null,
      streak: 0,
      hub: null,
      bulk: false,
      calls: 0,
      called: false,
      declinedMs: 0,
      yieldMs: 0,
    }));
  }

  /** The earliest that anything can follow the frame just heard. */
  get gatherMs(): number {
    return this.state.gatherMs;
  }

  nextMs(demand: Demand): number {
    const { quietMs, backoffMs, waitMs, yieldMs, carrierMs, gatherMs, reply, gap } = this.state;
    if (demand.reply) return Math.max(gatherMs, reply?.atMs ?? 0);
    if (demand.awaiting) return NEVER;
    // Sent at once, the first message of a burst would take a session of its own.
    const readyMs = Math.max(wantedMs(demand), demand.urgent ? 0 : demand.burstEndsMs, this.context.nowMs);
    const freeMs = Math.max(quietMs, carrierMs, gatherMs, readyMs);
    const turnMs = Math.max(freeMs, backoffMs + Math.round(demand.urgent ? waitMs * URGENT_SHARE : yieldMs + waitMs));
    if (gap === null || (demand.via ?? gap.node) !== gap.node || turnMs >= gap.nextMs + waitMs) return turnMs;
    if (demand.dataMs <= gap.endMs && freeMs <= gap.endMs) return Math.max(freeMs, demand.urgent ? 0 : gap.startMs);
    return turnMs <= gap.endMs || demand.urgent ? turnMs : Math.max(turnMs, gap.nextMs);
  }

  open(demand: Demand): Opportunity {
    const { state, context, timing, backOff } = this;
    const { reply } = state;
    const backlogged = demand.backlogBytes > BACKLOG_PACKETS * context.roomBytes * context.profile.framesPerPacket;
    Object.assign(state, {
      reply: null,
      yieldMs: 0,
      hub: backlogged && context.nowMs >= state.declinedMs ? demand.via : null,
    });
    if (demand.reply) return this.answer(reply, demand);
    state.streak = 0;
    // Whole trains from a crowd would go on colliding. A short call gets through, and the hub then gives out turns.
    const { hub } = state;
    const crowded = hub !== null && this.neighbourhood.neighboursOf(hub).length >= CROWD;
    const hopeful = crowded && this.neighbourhood.lossTo(hub) < CALL_LOSS && !this.neighbourhood.hearsNothing();
    const calling = hopeful && backOff.blocked && state.calls < MOST_CALLS;
    const unheard = state.calls > 0 && backOff.blocked;
    state.calls = calling ? state.calls + 1 : 0;
    state.called ||= calling;
    if (!calling) return this.opportunity(unheard ? 1 : this.trainPackets(demand.via));
    state.backoffMs = context.nowMs + 2 * timing.ackMs + 2 * this.neighbourhood.longestTravelMs() + timing.packetMs / 2;
    state.waitMs = backOff.drawMs(1, state.hub);
    return { ...this.opportunity(0), preface: [{ type: "call", to: hub }] };
  }

  close(addressees: number[], bulk: boolean): number {
    const { context, neighbourhood, timing, replyDelay } = this;
    const travelsMs = addressees.map((id) => neighbourhood.travelMs(id));
    const gapMs = Math.max(replyDelay.askedMs, 2 * Math.max(0, ...travelsMs));
    const endedMs = context.nowMs + timing.packetMs - timing.busyMs;
    if (addressees.length > 0) this.state.bulk = bulk;
    replyDelay.sent(endedMs, addressees.length === 1 ? gapMs : null);
    const repeats = bulk || addressees.some((id) => this.repeatsFor(neighbourhood.lossFrom(id), 1));
    const repeatMs = repeats ? timing.ackMs : 0;
    return endedMs + gapMs + this.answersMs(addressees.length, WAIT_SHARE) + repeatMs + TURNAROUND_MS;
  }

  refused(): void {
    this.keepQuiet(this.context.nowMs + REFUSED_PACKETS * this.timing.packetMs);
  }

  ackWaitEnded(answered: boolean): void {
    const { state, context, backOff } = this;
    backOff.ackWaitEnded(answered);
    if (answered && state.called) Object.assign(state, { called: false, declinedMs: context.nowMs + DECLINED_MS });
    this.replyDelay.ackWaitEnded(answered);
    const others = state.bulk && this.neighbourhood.fleetSize() > 2;
    state.yieldMs = others ? this.trainGapMs() : 0;
    state.backoffMs = context.nowMs;
    const success = state.bulk ? AFTER_TRAIN : backOff.crowded ? 1 : AFTER_SUCCESS;
    state.waitMs = backOff.drawMs(answered ? success : 1, state.hub);
  }

  answeredLate(): void {
    this.backOff.ackWaitEnded(true);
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
    this.noteGap(frame, endMs);
  }

  carrier(present: boolean): void {
    const { state, context } = this;
    state.carrierMs = context.nowMs + (present ? this.timing.packetMs : TURNAROUND_MS);
    if (!present)
      Object.assign(state, { backoffMs: Math.max(state.backoffMs, context.nowMs), waitMs: this.backOff.drawMs() });
  }

  rhythm(): Rhythm {
    return { sessionMs: SHORT_TRAIN * this.timing.packetMs, gapMs: 0, ...this.traffic.sending() };
  }

  /** Contention starts again after turns, for every node at the same moment. */
  resume(): void {
    const { state, context } = this;
    Object.assign(state, { called: false, declinedMs: 0 });
    Object.assign(state, { backoffMs: context.nowMs, waitMs: context.random(CROWD * this.backOff.unitMs()) });
    state.reply = { atMs: state.backoffMs + state.waitMs, to: 0, lead: true, packets: 1 };
  }

  private answer(reply: ContentionState["reply"], demand: Demand): Opportunity {
    const { state, context, timing } = this;
    const repeats = reply !== null && this.repeatsFor(this.neighbourhood.lossTo(reply.to), reply.packets);
    let free = reply?.lead === true && context.nowMs + INTRUSION_PACKETS * timing.packetMs >= state.quietMs;
    if (free && demand.dataMs <= context.nowMs && ++state.streak > MAX_STREAK) {
      Object.assign(state, { streak: 0, backoffMs: context.nowMs + timing.ackMs + this.backOff.unitMs() });
      free = false;
    }
    return { ...this.opportunity(free ? this.trainPackets(demand.via) : Number(demand.urgent)), repeats };
  }

  private shortPackets(): number {
    return this.backOff.crowded || this.backOff.failures >= 2 ? CROWDED_TRAIN : SHORT_TRAIN;
  }

  private trainPackets(via: number | null): number {
    // Most often only the ack of a train was lost, and a short one is enough to have it repeated.
    if (this.state.bulk && this.backOff.failures > 0) return this.backOff.failures > 1 ? 1 : PROBE_TRAIN;
    if (this.traffic.quietForMs() >= SHARED_PACKETS * this.timing.packetMs) return LONG_TRAIN;
    const around = via === null ? [] : this.neighbourhood.neighboursOf(via);
    return around.some((id) => id !== this.context.id && !this.neighbourhood.hears(id)) ? HIDDEN_TRAIN : SHARED_TRAIN;
  }

  /** With no packets, a session holds only answers. */
  private opportunity(packets: number): Opportunity {
    const { framesPerPacket } = this.context.profile;
    const wait: FrameRecord[] = this.replyDelay.records();
    const news = packets > 0 && this.replyDelay.isNews;
    return {
      budgetMs: Math.max(1, packets) * this.timing.packetMs,
      maxFrames: Math.min(LONG_TRAIN_FRAMES, Math.max(1, packets) * framesPerPacket),
      shortFrames: this.shortPackets() * framesPerPacket,
      messages: packets > 0,
      routing: packets > 0,
      slotted: false,
      oneHop: true,
      repeats: false,
      preface: news ? wait : [],
      extras: news ? [] : wait,
    };
  }

  private repeatsFor(loss: number, packets: number): boolean {
    const { ackMs, packetMs } = this.timing;
    // After a long train the channel is this node's anyway, so the repeat only has to cost less than the wait that it saves.
    if (packets > SHARED_TRAIN)
      return loss * (2 * this.neighbourhood.longestTravelMs() + ackMs + 1.5 * packetMs) > ackMs;
    return loss > (packets > 1 ? REPEAT_LOSS_AFTER_TRAIN : REPEAT_LOSS);
  }

  /** Addressees answer in turn after `endMs`, when the sender's last packet has ended and it can hear again. */
  private planReply(frame: Overheard, endMs: number, lead: boolean): void {
    const { state, context } = this;
    if (frame.owed) {
      const place = frame.addressees.indexOf(context.id);
      const turn = place >= 0 || !frame.broadcast ? Math.max(0, place) : context.random(frame.addressees.length + 2);
      const packets = Math.max(frame.following + 1, state.reply?.to === frame.from ? state.reply.packets : 0);
      state.reply = { atMs: endMs + turn * this.replySlotMs(), to: frame.from, lead, packets };
    } else if (state.reply?.to === frame.from) {
      state.reply.atMs = Math.max(state.reply.atMs, endMs);
    }
  }

  /** Keeps quiet for the rest of another node's session, and until the answers have reached both it and this node. */
  private leaveRoom({ from, travelMs, addressees, broadcast, following, calls }: Overheard, endMs: number): void {
    const { neighbourhood } = this;
    const replier = addressees.length === 1 ? addressees[0] : null;
    if (addressees.length > 0 || broadcast) {
      const outMs = (replier && neighbourhood.travelBetweenMs(from, replier)) ?? neighbourhood.longestTravelMs();
      const backMs = replier !== null && neighbourhood.hears(replier) ? neighbourhood.travelMs(replier) : 0;
      const roundMs = Math.max(0, 2 * (outMs - travelMs), backMs > 0 ? outMs - travelMs + backMs : 0);
      this.keepQuiet(endMs + roundMs + this.answersMs(addressees.length, QUIET_SHARE));
    } else if (calls !== null) this.keepQuiet(endMs + 2 * neighbourhood.longestTravelMs() + this.timing.packetMs);
    else if (following > 0) this.keepQuiet(endMs);
  }

  /** Long enough for a node that cannot be heard here to begin a short frame, and for the answer to it to be heard. */
  private trainGapMs(): number {
    return 2 * (this.neighbourhood.longestTravelMs() + this.timing.ackMs) + TURNAROUND_MS;
  }

  private noteGap({ from, ackedTrain }: Overheard, endMs: number): void {
    const { state, context, timing } = this;
    if (ackedTrain === null || this.neighbourhood.hears(ackedTrain)) return;
    const openMs = Math.max(endMs, state.quietMs);
    const spreadMs = GAP_SPREAD * timing.packetMs;
    const nextMs = openMs + 2 * this.trainGapMs() + HIDDEN_TRAIN * timing.busyMs;
    state.gap = {
      node: from,
      startMs: openMs + context.random(spreadMs),
      endMs: openMs + spreadMs,
      nextMs: Math.round(nextMs),
    };
  }

  private keepQuiet(untilMs: number): void {
    const { state } = this;
    if (untilMs <= state.quietMs) return;
    state.quietMs = Math.round(untilMs);
    // Those who waited for the same moment must not all start at it.
    state.backoffMs = state.quietMs;
    if (state.yieldMs === 0) state.waitMs = this.backOff.drawMs(1, state.hub);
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
