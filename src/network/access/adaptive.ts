import { type FrameRecord, MAX_ROUNDS_LEFT } from "../frame/records.js";
import type { Neighbourhood } from "../routing/neighbourhood.js";
import { type Clock, type FrameSizes, type Memory, NEVER, type Random, type Settings } from "../services.js";
import { type Access, type Demand, fullPacketMs, type Opportunity, type Overheard, type Rhythm } from "./access.js";
import { Congestion } from "./congestion.js";
import { Contention } from "./contention.js";
import { SelfArrangedSlots } from "./self-arranged-slots.js";

const FIRST_CYCLES = 3;
/** Contention that breaks down again within this many cycles has the next rounds last twice as long. */
const RELAPSE_CYCLES = 4;
/** A node whose backlog fills this much of a slot keeps the rounds going for this many more cycles. */
const BACKLOG_SLOTS = 0.75;
const BACKLOG_CYCLES = 2;

interface AdaptiveState {
  /** How long the last rounds that this node called were to last, and when the last rounds ended. */
  cycles: number;
  endedMs: number;
}

/**
 * Contention is fastest on a quiet channel and slots carry most on a crowded one, so the fleet contends until
 * collisions waste too much of the time, and then takes turns until the queues have drained.
 */
export class Adaptive implements Access {
  private readonly state: AdaptiveState;
  private readonly contention: Contention;
  private readonly rounds: SelfArrangedSlots;
  private readonly congestion: Congestion;

  constructor(
    private readonly context: Clock & Random & Memory & Settings & FrameSizes,
    neighbourhood: Neighbourhood,
  ) {
    this.contention = new Contention(context, neighbourhood);
    this.rounds = new SelfArrangedSlots(context, neighbourhood);
    this.congestion = new Congestion(context, neighbourhood, (): number => this.rounds.proposedCycleMs());
    this.state = context.remember("adaptive", () => ({ cycles: FIRST_CYCLES, endedMs: -NEVER }));
  }

  rhythm(): Rhythm {
    const contended = this.contention.rhythm();
    const slots = this.rounds.slots();
    if (slots === null) return contended;
    const replyPatienceMs = Math.max(contended.replyPatienceMs, 2 * slots.cycleMs);
    return { sessionMs: this.rounds.sessionMs, gapMs: slots.gapMs, replyPatienceMs };
  }

  nextMs(demand: Demand): number {
    const { rounds } = this;
    this.chooseMode(demand);
    const slots = rounds.slots();
    if (slots === null) return this.contention.nextMs(demand);
    const slotMs = slots.nextMs({ ...demand, reply: demand.reply || rounds.announcing });
    return Math.min(slotMs, rounds.interruptMs, rounds.endMs);
  }

  open(demand: Demand): Opportunity {
    const { rounds, context } = this;
    const slots = rounds.slots();
    if (slots === null) return this.contention.open(demand);
    if (slots.nextMs({ ...demand, reply: true }) > context.nowMs) {
      const [budgetMs, preface] = [fullPacketMs(context.profile), rounds.announce(false)];
      return { budgetMs, maxFrames: 1, messages: "none", routing: false, contended: true, preface };
    }
    if (this.isBacklogged(demand) && this.congestion.turnsHelp()) rounds.extend(BACKLOG_CYCLES);
    return { ...slots.open(), preface: rounds.announce(true) };
  }

  stamp(record: FrameRecord, arrivesMs: number): FrameRecord {
    return record.type === "rounds" ? (this.rounds.describe(arrivesMs) ?? record) : record;
  }

  close(addressees: number, travelMs: number): number {
    return this.rounds.slots()?.answersByMs() ?? this.contention.close(addressees, travelMs);
  }

  refused(): void {
    if (this.rounds.slots() === null) this.contention.refused();
  }

  ackWaitEnded(answered: boolean): void {
    this.congestion.ackWaitEnded(answered);
    if (this.rounds.slots() === null) this.contention.ackWaitEnded(answered);
  }

  heard(frame: Overheard): void {
    this.congestion.heard(frame);
    this.rounds.heard(frame);
    if (this.rounds.slots() === null) this.contention.heard(frame);
  }

  carrier(present: boolean): void {
    this.contention.carrier(present);
  }

  private chooseMode(demand: Demand): void {
    const { rounds, congestion, state, context } = this;
    if (rounds.finish()) {
      state.endedMs = context.nowMs;
      congestion.forget();
      this.contention.resume();
    }
    if (rounds.slots() !== null || !congestion.isCongested(this.isBacklogged(demand))) return;
    const relapsed = context.nowMs - state.endedMs < RELAPSE_CYCLES * rounds.proposedCycleMs();
    state.cycles = relapsed ? Math.min(MAX_ROUNDS_LEFT, 2 * state.cycles) : FIRST_CYCLES;
    rounds.call(state.cycles);
  }

  private isBacklogged({ backlogBytes }: Demand): boolean {
    return backlogBytes > BACKLOG_SLOTS * this.rounds.slotFrames * this.context.roomBytes;
  }
}
