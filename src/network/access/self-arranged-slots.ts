import { MAX_ROUNDS_LEFT, PHASE_STEPS, type RoundsRecord } from "../frame/records.js";
import { TRAVEL_MS } from "../frame/scales.js";
import type { Neighbourhood } from "../routing/neighbourhood.js";
import { type Clock, type FrameSizes, type Memory, NEVER, type Settings } from "../services.js";
import { fullFramesMs, fullPacketMs, type Overheard } from "./access.js";
import { Slots } from "./slots.js";

/** Shorter slots come round sooner, and longer ones lose less to their guards. */
const SLOT_FRAMES = 3;
/** Added to the longest travel time, for the error in passing the phase from node to node. */
const GUARD_MARGIN_MS = 60;
/** Each change is announced in this many of a node's slots. */
const ANNOUNCEMENTS = 2;
const STRAY_MS = 500;

/** Rounds in progress. */
interface Episode {
  /** The node that called them. Where two episodes meet, the lower id's prevails. */
  leader: number;
  /** The members, in order of id. */
  owners: number[];
  /** A `TRAVEL_MS` code. */
  guard: number;
  originMs: number;
  /** At the end of a cycle. */
  endMs: number;
  announcements: number;
  /** When to say so out of turn, to a neighbour that would otherwise trample on the slots for a whole cycle. */
  interruptMs: number;
}

/**
 * Slots that a fleet sets up by itself for a while. Every node already knows the members from its routing table, so
 * all that has to be passed on is where in the cycle they are, which travel times make exact without a common clock.
 */
export class SelfArrangedSlots {
  readonly slotFrames: number;
  readonly sessionMs: number;
  private readonly state: { episode: Episode | null; toldMs: number };

  constructor(
    private readonly context: Clock & Memory & Settings & FrameSizes,
    private readonly neighbourhood: Neighbourhood,
  ) {
    const { profile } = context;
    const packets = Math.max(1, Math.round(SLOT_FRAMES / profile.framesPerPacket));
    this.slotFrames = packets * profile.framesPerPacket;
    this.sessionMs = fullFramesMs(profile, this.slotFrames);
    this.state = context.remember("rounds", () => ({ episode: null, toldMs: -NEVER }));
  }

  get endMs(): number {
    return this.state.episode?.endMs ?? NEVER;
  }

  /** There is news of the rounds, and it has not gone out in this slot. */
  get announcing(): boolean {
    const { episode, toldMs } = this.state;
    return (episode?.announcements ?? 0) > 0 && this.context.nowMs - toldMs > this.sessionMs;
  }

  get interruptMs(): number {
    return this.state.episode?.interruptMs ?? NEVER;
  }

  /** Null outside an episode. */
  slots(): Slots | null {
    return this.state.episode && this.slotsOf(this.state.episode);
  }

  /** What a cycle would last if this node called rounds now. */
  proposedCycleMs(): number {
    return this.neighbourhood.members().length * this.slotMs(this.proposedGuard());
  }

  /** Ends the episode if its time is up or the fleet has changed, and says whether it did. */
  finish(): boolean {
    const { episode } = this.state;
    if (episode === null) return false;
    if (this.context.nowMs < episode.endMs && episode.owners.length === this.neighbourhood.members().length)
      return false;
    this.state.episode = null;
    return true;
  }

  /** Starts an episode with this node's own slot, so that it can say so at once. */
  call(cycles: number): void {
    const { id, nowMs } = this.context;
    const [owners, guard] = [this.neighbourhood.members(), this.proposedGuard()];
    const originMs = nowMs - owners.indexOf(id) * this.slotMs(guard);
    this.state.episode = { leader: id, owners, guard, originMs, endMs: nowMs, announcements: 0, interruptMs: NEVER };
    this.extend(cycles);
  }

  /** Makes the episode last at least this many cycles after the present one. */
  extend(cycles: number): void {
    const slots = this.slots();
    if (slots) this.lastUntil(slots.cycleStartMs(this.context.nowMs) + (cycles + 1) * slots.cycleMs);
  }

  /** The record for a session that starts now, if there is anything to say. */
  announce(inTurn: boolean): RoundsRecord[] {
    const { state, context } = this;
    if (state.episode === null || !(this.announcing || this.interruptMs !== NEVER)) return [];
    state.episode.interruptMs = NEVER;
    if (inTurn) {
      state.episode.announcements = Math.max(0, state.episode.announcements - 1);
      state.toldMs = context.nowMs;
    }
    return [this.describe(context.nowMs) as RoundsRecord];
  }

  /** The record for a packet that will have arrived, at zero range, at `atMs`. */
  describe(atMs: number): RoundsRecord | null {
    const { episode } = this.state;
    if (episode === null) return null;
    const slots = this.slotsOf(episode);
    const startMs = slots.cycleStartMs(atMs);
    const left = Math.round((episode.endMs - startMs) / slots.cycleMs) - 1;
    const phase = Math.floor(((atMs - startMs) / slots.cycleMs) * PHASE_STEPS);
    const { leader, guard } = episode;
    return {
      type: "rounds",
      leader,
      members: episode.owners.length,
      guard,
      left: Math.max(0, Math.min(MAX_ROUNDS_LEFT, left)),
      phase,
    };
  }

  heard({ from, travelMs, latencyMs, following, rounds, owed }: Overheard): void {
    const { context, neighbourhood } = this;
    const sentMs = context.nowMs - travelMs;
    const owners = neighbourhood.members();
    const leader = this.state.episode?.leader;
    if (rounds !== null && rounds.members === owners.length) this.join(rounds, owners, from, sentMs);
    const { episode } = this.state;
    if (episode === null || episode.leader !== leader || rounds?.leader === leader) return;
    if (this.slotsOf(episode).strayMs(from, sentMs - latencyMs, sentMs) <= STRAY_MS && rounds === null) return;
    // A neighbour that speaks out of turn has missed the news. One that waits for an ack is listening right now.
    episode.announcements = ANNOUNCEMENTS;
    const afterMs = rounds === null ? following * fullPacketMs(context.profile) : this.sessionMs;
    if (owed || rounds !== null) episode.interruptMs = context.nowMs + afterMs;
  }

  private join({ leader, guard, left, phase }: RoundsRecord, owners: number[], from: number, sentMs: number): void {
    const { episode } = this.state;
    const cycleMs = owners.length * this.slotMs(guard);
    const originMs = Math.round(sentMs - (phase / PHASE_STEPS) * cycleMs);
    // Time is taken only from the direction of the leader, so that errors cannot circle and add up.
    if (
      episode === null ||
      leader < episode.leader ||
      (leader === episode.leader && this.neighbourhood.nextHop(leader) === from)
    ) {
      const news = episode?.leader !== leader ? ANNOUNCEMENTS : episode.announcements;
      const endMs = originMs + Math.round(((episode?.endMs ?? originMs) - originMs) / cycleMs) * cycleMs;
      this.state.episode = {
        leader,
        owners,
        guard,
        originMs,
        endMs,
        announcements: news,
        interruptMs: episode?.interruptMs ?? NEVER,
      };
    }
    this.lastUntil(originMs + (left + 1) * cycleMs);
  }

  private lastUntil(untilMs: number): void {
    const episode = this.state.episode as Episode;
    const slots = this.slotsOf(episode);
    const endMs = slots.cycleStartMs(untilMs + slots.cycleMs / 2);
    if (endMs > episode.endMs) Object.assign(episode, { endMs, announcements: ANNOUNCEMENTS });
  }

  private slotsOf({ owners, guard, originMs }: Episode): Slots {
    return new Slots(this.context, { owners, originMs, slotMs: this.slotMs(guard), sessionMs: this.sessionMs });
  }

  private slotMs(guard: number): number {
    return this.sessionMs + TRAVEL_MS.value(guard);
  }

  private proposedGuard(): number {
    return TRAVEL_MS.code(this.neighbourhood.longestHopMs() + GUARD_MARGIN_MS);
  }
}
