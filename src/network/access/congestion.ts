import type { Neighbourhood } from "../routing/neighbourhood.js";
import { type Clock, type FrameSizes, type Memory, NEVER } from "../services.js";
import { fullPacketMs, type Overheard } from "./access.js";

/** Contention has broken down when this share of the time goes to frames that fail. */
const WASTE_LIMIT = 0.13;
/** A missed frame's size is unknown. It is taken for this share of a full packet, and a gap for at most this many. */
const MISSED_SHARE = 0.7;
const MOST_MISSED = 4;
/**
 * Turns give up the spatial reuse that contention has and give each node an equal share, so they pay only where this
 * many nodes, and this share of the fleet, compete at one place.
 */
const LEAST_CROWD = 3;
const CROWD_SHARE = 0.45;
const BURST_FAILURES = 2;

interface CongestionState {
  /** Fading sum of the time lost to frames that failed, as of `wasteAtMs`. */
  wasteMs: number;
  wasteAtMs: number;
  /** When each neighbour last sent messages, and last asked for a train. */
  senders: Map<number, number>;
  askers: Map<number, number>;
  /** When there last was any sign of another node's messages. */
  othersMs: number;
  /** Sessions unanswered in a row, and when one last was answered. */
  failures: number;
  answeredMs: number;
}

/** Watches for the signs that too many nodes are contending. Times are judged against `cycleMs`, a round of turns. */
export class Congestion {
  private readonly state: CongestionState;
  private readonly packetMs: number;

  constructor(
    private readonly context: Clock & Memory & FrameSizes,
    private readonly neighbourhood: Neighbourhood,
    private readonly cycleMs: () => number,
  ) {
    this.packetMs = fullPacketMs(context.profile);
    this.state = context.remember("crowding", () => ({
      wasteMs: 0,
      wasteAtMs: context.nowMs,
      senders: new Map(),
      askers: new Map(),
      othersMs: -NEVER,
      failures: 0,
      answeredMs: -NEVER,
    }));
  }

  heard({ from, messages, requested, acksOthers, missed }: Overheard): void {
    const { state, context } = this;
    if (messages) state.senders.set(from, context.nowMs);
    if (requested > 0) state.askers.set(from, context.nowMs);
    if (messages || acksOthers) state.othersMs = context.nowMs;
    if (missed > 0) this.waste(Math.min(missed, MOST_MISSED) * MISSED_SHARE * this.packetMs);
  }

  ackWaitEnded(answered: boolean): void {
    const { state } = this;
    state.failures = answered ? 0 : state.failures + 1;
    if (answered) state.answeredMs = this.context.nowMs;
    else this.waste(this.packetMs);
  }

  /** Signs from before the rounds say nothing about the contention after them. */
  forget(): void {
    this.state.wasteMs = 0;
    this.state.askers.clear();
  }

  /** A bad link wastes time too, but turns would not help it, so each sign needs a crowd as well. */
  isCongested(backlogged: boolean): boolean {
    const { state, context } = this;
    if (this.neighbourhood.neighbourCount() < LEAST_CROWD) return false;
    const cycleMs = this.cycleMs();
    const recent = (times: Map<number, number>, withinMs: number): number =>
      [...times.values()].filter((ms) => context.nowMs - ms <= withinMs).length;
    if (this.fadedWasteMs() >= WASTE_LIMIT * cycleMs && this.isCrowd(recent(state.senders, 2 * cycleMs))) return true;
    // When all start a backlog at once, hardly a frame gets through to be counted.
    const blocked = backlogged && state.failures === BURST_FAILURES && context.nowMs - state.answeredMs > cycleMs;
    const wasteful = this.fadedWasteMs() >= (WASTE_LIMIT * cycleMs) / 2 && recent(state.senders, 2 * cycleMs) > 1;
    const besieged = recent(state.askers, cycleMs) >= (wasteful ? 1 : 2);
    return (blocked || besieged) && this.isCrowd(this.neighbourhood.neighbourCount());
  }

  /** Turns are worth keeping only while others use theirs and this node's are answered. */
  turnsHelp(): boolean {
    return this.context.nowMs - this.state.othersMs < 2 * this.cycleMs() && this.state.failures <= BURST_FAILURES;
  }

  private isCrowd(nodes: number): boolean {
    return nodes >= Math.max(LEAST_CROWD, CROWD_SHARE * this.neighbourhood.members().length);
  }

  private fadedWasteMs(): number {
    const { wasteMs, wasteAtMs } = this.state;
    return wasteMs * Math.max(0, 1 - (this.context.nowMs - wasteAtMs) / this.cycleMs());
  }

  private waste(lostMs: number): void {
    Object.assign(this.state, { wasteMs: this.fadedWasteMs() + lostMs, wasteAtMs: this.context.nowMs });
  }
}
