import { type Clock, type FrameSizes, NEVER, type Settings } from "../services.js";
import { type Demand, type Opportunity, slotOpportunity, wantedMs } from "./access.js";

/** A longer slot holds several sessions, each planned afresh. */
const SESSION_FRAMES = 16;
/** A timer is never quite on time. Sound starts only after the serial transfer, so this does not eat into the guard. */
const LATENESS_MS = 50;
const SHORT_RECORD_BYTES = 8;

export interface Timetable {
  /** The owner of each slot in the cycle. */
  owners: readonly number[];
  slotMs: number;
  /** The part of a slot before its guard. */
  sessionMs: number;
  /** The start of any one cycle, in running time. */
  originMs: number;
}

/** A cycle of equal slots, as one node sees it. */
export class Slots {
  readonly cycleMs: number;

  constructor(
    private readonly context: Clock & Settings & FrameSizes,
    private readonly timetable: Timetable,
  ) {
    this.cycleMs = timetable.slotMs * timetable.owners.length;
  }

  /** The mean pause between this node's sessions. */
  get gapMs(): number {
    const owned = this.timetable.owners.filter((id) => id === this.context.id).length;
    return Math.round(this.cycleMs / Math.max(1, owned)) - this.timetable.sessionMs;
  }

  /** The first moment in one of this node's slots at which it has something to send and the time to send it. */
  nextMs(demand: Demand): number {
    const { id, nowMs, profile, overheadBytes } = this.context;
    const fromMs = Math.max(nowMs, demand.reply ? 0 : wantedMs(demand));
    if (fromMs === NEVER) return NEVER;
    const latestMs = this.timetable.sessionMs - profile.busyMs([overheadBytes + SHORT_RECORD_BYTES]);
    return Math.max(fromMs, this.startsMs(id, fromMs).find((ms) => ms + latestMs >= fromMs) ?? NEVER);
  }

  open(): Opportunity {
    const budgetMs = this.currentMs() + this.timetable.sessionMs + LATENESS_MS - this.context.nowMs;
    return slotOpportunity(budgetMs, SESSION_FRAMES);
  }

  /** By the time that this slot comes round again, every neighbour has had its own in which to answer. */
  answersByMs(): number {
    return this.currentMs() + this.cycleMs;
  }

  /** How far outside its slots a node's transmission lay: zero or less if inside, NEVER if it has none. */
  strayMs(id: number, startMs: number, endMs: number): number {
    return Math.min(
      ...this.startsMs(id, endMs).map((ms) => Math.max(ms - startMs, endMs - ms - this.timetable.slotMs)),
    );
  }

  private cycleStartMs(atMs: number): number {
    const { originMs } = this.timetable;
    return originMs + Math.floor((atMs - originMs) / this.cycleMs) * this.cycleMs;
  }

  private currentMs(): number {
    const { id, nowMs } = this.context;
    return this.startsMs(id, nowMs).findLast((ms) => ms <= nowMs) ?? nowMs;
  }

  /** The starts of a node's slots in the cycle around `atMs` and in those on either side. */
  private startsMs(id: number, atMs: number): number[] {
    const { owners, slotMs } = this.timetable;
    return [-1, 0, 1].flatMap((cycle) => {
      const startMs = this.cycleStartMs(atMs) + cycle * this.cycleMs;
      return owners.flatMap((owner, slot) => (owner === id ? [startMs + slot * slotMs] : []));
    });
  }
}
