import { type Context, NEVER } from "../context.js";
import type { Pace } from "../routing/router.js";
import { type Access, type Demand, fullPackets, type Opportunity, type Overheard } from "./access.js";

const DEFAULT_SLOT_FRAMES = 4;
/** Half the range of the frame counter, so that last cycle's acks cannot be taken for this one's. */
const MAX_SLOT_FRAMES = 8;
/** A timer is never quite on time. Sound starts only after the serial transfer, so this does not eat into the guard. */
const LATENESS_MS = 50;
/** A neighbour's frame may lie this far outside its slot before its clock is doubted. */
const CLOCK_TOLERANCE_MS = 500;
const CLOCK_STRIKES = 3;

interface TdmaState {
  /** Common time less running time; null until it is known. */
  offsetMs: number | null;
  /** Frames in a row from each neighbour that lay outside its slots. */
  strikes: Map<number, number>;
}

/** Fixed slots on a common clock. A node sends only in its own, and leaves the guard at the end silent. */
export class Tdma implements Access {
  readonly pace: Pace;
  readonly sessionMs: number;
  readonly gapMs: number;
  readonly replyPatienceMs: number;
  readonly trains: boolean = false;
  private readonly state: TdmaState;
  private readonly slotMs: number;
  /** The shortest transmission worth starting. */
  private readonly leastMs: number;

  constructor(private readonly context: Context) {
    const { profile, config } = context;
    const { slots, slotS, guardS } = config.tdma;
    const guardMs = guardS === null ? context.rangeMs : Math.round(guardS * 1000);
    const busyMs = (frames: number): number =>
      fullPackets(profile, frames).reduce((sum, sizes) => sum + Math.ceil(profile.busyMs(sizes)), 0);
    this.slotMs = slotS === null ? busyMs(DEFAULT_SLOT_FRAMES) + guardMs : Math.round(slotS * 1000);
    this.sessionMs = this.slotMs - guardMs;
    this.leastMs = Math.ceil(profile.busyMs([context.overheadBytes + 8]));
    const cycleMs = this.slotMs * slots.length;
    const owned = slots.filter((id) => id === context.id).length;
    this.gapMs = Math.round(cycleMs / Math.max(1, owned)) - this.sessionMs;
    this.pace = { tryMs: this.gapMs + this.sessionMs, cycleMs };
    this.replyPatienceMs = 2 * cycleMs;
    this.state = context.remember("tdma", () => ({ offsetMs: null, strikes: new Map() }));
  }

  nextMs({ reply, dataMs, routingMs }: Demand): number {
    const wantedMs = Math.max(this.context.nowMs, reply ? 0 : Math.min(dataMs, routingMs));
    if (wantedMs === NEVER || this.state.offsetMs === null) return NEVER;
    const startMs = this.slotStartsMs(this.context.id, wantedMs).find(
      (ms) => ms + this.sessionMs - this.leastMs >= wantedMs,
    );
    return Math.max(wantedMs, startMs ?? NEVER);
  }

  open(): Opportunity {
    const budgetMs = this.currentSlotMs() + this.sessionMs + LATENESS_MS - this.context.nowMs;
    return { budgetMs, maxFrames: MAX_SLOT_FRAMES, messages: "any", routing: true, grant: null };
  }

  /** By the time that this slot comes round again, every neighbour has had its own. */
  close(): number {
    return this.currentSlotMs() + this.pace.cycleMs;
  }

  landed(): void {
    // A lost frame changes nothing about the slots.
  }

  carrier(): void {
    // The slot is this node's whatever is heard in it.
  }

  heard({ from, travelMs, latencyMs }: Overheard): void {
    const { context, state } = this;
    if (state.offsetMs === null) return;
    const endMs = context.nowMs - travelMs;
    const outsideMs = this.slotStartsMs(from, endMs).map((ms) =>
      Math.max(ms - (endMs - latencyMs), endMs - (ms + this.slotMs)),
    );
    const offMs = Math.min(...outsideMs);
    const strikes =
      offMs > CLOCK_TOLERANCE_MS ? (state.strikes.get(from) ?? 0) + 1 : Math.max(0, (state.strikes.get(from) ?? 0) - 1);
    state.strikes.set(from, Math.min(strikes, CLOCK_STRIKES));
    if (strikes < CLOCK_STRIKES || offMs <= CLOCK_TOLERANCE_MS) return;
    const fault = offMs === NEVER ? "has no slot here" : `sends ${(offMs / 1000).toFixed(1)} s outside its slot`;
    context.warn("clock-disagrees", `node ${from} ${fault}; give all nodes the same time and the same tdma settings`);
  }

  setCommonTime(unixMs: number): void {
    this.state.offsetMs = Math.round(unixMs) - this.context.nowMs;
  }

  /** The start of this node's latest slot. */
  private currentSlotMs(): number {
    const { id, nowMs } = this.context;
    return this.slotStartsMs(id, nowMs).findLast((ms) => ms <= nowMs) ?? nowMs;
  }

  /** The starts of a node's slots in the cycle around `atMs` and those on either side, in running time. */
  private slotStartsMs(id: number, atMs: number): number[] {
    const { cycleMs } = this.pace;
    const offsetMs = this.state.offsetMs ?? 0;
    const cycleStartMs = Math.floor((atMs + offsetMs) / cycleMs) * cycleMs - offsetMs;
    return [-cycleMs, 0, cycleMs].flatMap((shiftMs) =>
      this.context.config.tdma.slots.flatMap((owner, slot) =>
        owner === id ? [cycleStartMs + shiftMs + slot * this.slotMs] : [],
      ),
    );
  }
}
