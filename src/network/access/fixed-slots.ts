import type { Pace } from "../routing/neighbourhood.js";
import { type Clock, type Events, type FrameSizes, type Memory, NEVER, type Settings } from "../services.js";
import type { SharingStatus } from "../status.js";
import { type Access, type Demand, fullFramesMs, type Opportunity, type Overheard, type Rhythm } from "./access.js";
import { Slots, type Timetable } from "./slots.js";

const DEFAULT_SLOT_FRAMES = 4;
const ACK_LIFE_CYCLES = 2;
/** A neighbour's frame may lie this far outside its slot, this often, before its clock is doubted. */
const CLOCK_TOLERANCE_MS = 500;
const CLOCK_STRIKES = 3;

interface FixedSlotsState {
  /** The common time's zero, in running time; null until it is known. */
  originMs: number | null;
  /** For each neighbour, its recent frames that lay outside its slots, less those inside. */
  strikes: Map<number, number>;
}

/** Configured slots on a common clock. A node sends only in its own, and leaves the guard at the end silent. */
export class FixedSlots implements Access {
  readonly pace: Pace;
  readonly ackLifeMs: number;
  private readonly state: FixedSlotsState;
  private readonly timetable: Timetable;
  private readonly slots: Slots;

  constructor(private readonly context: Clock & Memory & Events & Settings & FrameSizes) {
    const { slots: owners, slotS, guardS } = context.config.tdma;
    const guardMs = guardS === null ? context.rangeMs : Math.round(guardS * 1000);
    const slotMs =
      slotS === null ? fullFramesMs(context.profile, DEFAULT_SLOT_FRAMES) + guardMs : Math.round(slotS * 1000);
    this.state = context.remember("tdma", () => ({ originMs: null, strikes: new Map() }));
    this.timetable = { owners, slotMs, sessionMs: slotMs - guardMs, originMs: this.state.originMs ?? 0 };
    this.slots = new Slots(context, this.timetable);
    this.pace = { tryMs: this.slots.gapMs + this.timetable.sessionMs, cycleMs: this.slots.cycleMs };
    this.ackLifeMs = Math.round(ACK_LIFE_CYCLES * this.slots.cycleMs);
  }

  rhythm(): Rhythm {
    return {
      sessionMs: this.timetable.sessionMs,
      gapMs: this.slots.gapMs,
      senders: [],
      backlogged: [],
      busyMs: new Map(),
    };
  }

  sharing(): SharingStatus {
    return { mode: "fixed-slots", leader: null, activeSenders: 0 };
  }

  nextMs(demand: Demand): number {
    return this.state.originMs === null ? NEVER : this.slots.nextMs(demand);
  }

  open(): Opportunity {
    return this.slots.open();
  }

  close(): number {
    return this.slots.answersByMs();
  }

  heard({ from, travelMs, latencyMs }: Overheard): void {
    const { context, state } = this;
    if (state.originMs === null) return;
    const strayMs = this.slots.strayMs(from, context.nowMs - travelMs - latencyMs, context.nowMs - travelMs);
    const strays = strayMs > CLOCK_TOLERANCE_MS;
    const strikes = Math.max(0, Math.min(CLOCK_STRIKES, (state.strikes.get(from) ?? 0) + (strays ? 1 : -1)));
    state.strikes.set(from, strikes);
    if (strikes < CLOCK_STRIKES) return;
    const fault = strayMs === NEVER ? "has no slot here" : `sends ${(strayMs / 1000).toFixed(1)} s outside its slot`;
    context.warn("clock-disagrees", `node ${from} ${fault}; give all nodes the same time and the same tdma settings`);
  }

  setCommonTime(unixMs: number): void {
    this.state.originMs = this.context.nowMs - Math.round(unixMs);
    this.timetable.originMs = this.state.originMs;
  }
}
