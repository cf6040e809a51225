import { MOST_SLOT_PACKETS } from "../frame/layout.js";
import { LEAD_UNIT_MS, type TurnsRecord } from "../frame/records.js";
import type { Neighbourhood } from "../routing/neighbourhood.js";
import { type Clock, type FrameSizes, type Memory, NEVER, type Settings } from "../services.js";
import { type Demand, type Opportunity, type Overheard, slotOpportunity, wantedMs } from "./access.js";
import { type Timing, timingOf } from "./timing.js";
import type { Traffic } from "./traffic.js";

/** A node with this many neighbours may give out turns. */
export const CROWD = 4;
/** It starts when this many of them take this share of the time with messages of their own, and stops below this. */
const LEAST_SENDERS = 3;
const START_LOAD = 0.18;
const STOP_LOAD = 0.12;
/** Turns give up relaying at once and the reuse of distant water, so they pay only where other traffic is this rare. */
const OTHER_SHARE = 0.15;
/** A round holds at most this many frames and members. */
const ROUND_FRAMES = 48;
const MOST_MEMBERS = 16;
const SLOT_GUARD_MS = 80;
/** A member that does not hear its leader keeps quiet for this many rounds. */
const PATIENCE_ROUNDS = 1.5;
/** The leader's own session, without the repeat of its answers. */
const LEADER_PACKETS = 3;

/** What the leader knows of a member in the present round. */
interface Member {
  packets: number;
  heard: boolean;
  backlogged: boolean;
  /** When it last had a slot. */
  servedMs: number;
}

interface TurnsState {
  /** As the leader: when its next session is due, when the first slot starts, and who has which. */
  lead: {
    nextMs: number;
    firstMs: number;
    slots: TurnsRecord["slots"];
    members: Map<number, Member>;
    refused: boolean;
  } | null;
  /** As a member: its own slot if it has one, the end of the round, and when to give the leader up. */
  follow: { leader: number; slotMs: number; slotEndMs: number; roundEndMs: number; untilMs: number } | null;
}

/**
 * Turns for a crowd around one receiver, where contention would lose most frames. The receiver leads: it opens each
 * round with its acks and a list of slots, each as long as that neighbour's backlog needs. A member starts early by its
 * travel time, so the slots arrive back to back, and no common clock is needed.
 */
export class Turns {
  private readonly state: TurnsState;
  private readonly timing: Timing;

  constructor(
    private readonly context: Clock & Memory & Settings & FrameSizes,
    private readonly neighbourhood: Neighbourhood,
    private readonly traffic: Traffic,
  ) {
    this.timing = timingOf(context);
    this.state = context.remember("turns", () => ({ lead: null, follow: null }));
  }

  /** Null while there are no turns. */
  get leader(): number | null {
    return this.state.lead ? this.context.id : (this.state.follow?.leader ?? null);
  }

  /** The length of the present round. */
  get roundMs(): number {
    const { lead, follow } = this.state;
    return lead ? lead.nextMs - lead.firstMs : (follow?.untilMs ?? 0) - (follow?.roundEndMs ?? 0);
  }

  /** A member that has not heard its leader for a whole round goes back to contention. */
  timeOut(): void {
    if (this.state.follow !== null && this.context.nowMs >= this.state.follow.untilMs) this.state.follow = null;
  }

  nextMs(demand: Demand): number {
    const { lead, follow } = this.state;
    if (follow === null) return lead?.nextMs ?? NEVER;
    const startMs = Math.max(this.context.nowMs, follow.slotMs, demand.reply ? 0 : wantedMs(demand));
    return startMs + this.timing.ackMs <= follow.slotEndMs ? startMs : follow.untilMs;
  }

  open(): Opportunity {
    const { state, context, timing } = this;
    const { framesPerPacket } = context.profile;
    if (state.lead === null)
      return slotOpportunity((state.follow?.slotEndMs ?? 0) - context.nowMs, 2 * MOST_SLOT_PACKETS * framesPerPacket);
    const { lead } = state;
    if (!lead.refused || lead.slots.length === 0)
      lead.slots = this.isCrowded(lead.members) ? this.nextRound(lead.members) : [];
    lead.refused = false;
    const { slots } = lead;
    const own = slotOpportunity(LEADER_PACKETS * timing.packetMs, LEADER_PACKETS * framesPerPacket);
    return { ...own, slotted: false, repeats: true, preface: [{ type: "turns", lead: 0, slots }] };
  }

  /** The leader's session has been composed. The round follows it, or with no slots the turns are over. */
  started(durationMs: number): void {
    const { state, context, timing } = this;
    if (state.lead === null) return;
    const endMs = context.nowMs + durationMs + timing.packetMs - timing.busyMs + timing.frameGapMs;
    state.lead.firstMs = endMs + this.neighbourhood.longestReplyGapMs() + SLOT_GUARD_MS;
    state.lead.nextMs = state.lead.firstMs + this.slotsMs(state.lead.slots) + timing.packetMs - timing.busyMs;
    if (state.lead.slots.length === 0) state.lead = null;
  }

  stamp(record: TurnsRecord, arrivesMs: number): TurnsRecord {
    const leadMs = (this.state.lead?.firstMs ?? 0) - arrivesMs;
    return { ...record, lead: Math.max(0, Math.min(0xffff, Math.round(leadMs / LEAD_UNIT_MS))) };
  }

  /** The leader's session was refused, so it is due again. */
  refused(): void {
    if (this.state.lead !== null) Object.assign(this.state.lead, { nextMs: this.context.nowMs, refused: true });
  }

  /** Members answer in their slots, and the leader after the round. */
  answersByMs(): number {
    const { lead, follow } = this.state;
    const leaderMs = 2 * this.neighbourhood.longestTravelMs() + (LEADER_PACKETS + 1) * this.timing.packetMs;
    return lead?.nextMs ?? (follow?.roundEndMs ?? this.context.nowMs) + leaderMs;
  }

  heard(frame: Overheard): void {
    const { state, context } = this;
    const { from, turns, backlog, following, bulk } = frame;
    const called = frame.calls === context.id;
    if (turns !== null) {
      const rival = this.leader ?? NEVER;
      if (from <= rival && this.neighbourhood.upNeighbours().includes(from)) this.follow(turns, frame);
      return;
    }
    const member = state.lead?.members.get(from);
    if (member) Object.assign(member, { heard: true, backlogged: backlog || called || following > 0 || bulk });
    if (this.leader !== null || this.neighbourhood.upNeighbours().length < CROWD) return;
    const { direct, senders, others } = this.traffic.load();
    const busy = frame.owed && senders >= LEAST_SENDERS && direct >= START_LOAD;
    if (!(called || busy) || others > OTHER_SHARE) return;
    const member0 = { packets: MOST_SLOT_PACKETS, heard: true, backlogged: called, servedMs: 0 };
    const members = new Map(this.neighbourhood.upNeighbours().map((id) => [id, { ...member0 }]));
    const nextMs = context.nowMs + following * this.timing.busyMs;
    state.lead = { nextMs, firstMs: nextMs, slots: [], members, refused: false };
  }

  private follow({ lead, slots }: TurnsRecord, { from, travelMs }: Overheard): void {
    const { state, context, timing } = this;
    state.lead = null;
    state.follow = null;
    if (slots.length === 0) return;
    const firstMs = context.nowMs + lead * LEAD_UNIT_MS - 2 * travelMs;
    const place = slots.findIndex(({ id }) => id === context.id);
    const slotMs = place < 0 ? NEVER : firstMs + this.slotsMs(slots.slice(0, place));
    const slotEndMs = place < 0 ? 0 : slotMs + slots[place].packets * timing.busyMs + SLOT_GUARD_MS / 2;
    const roundEndMs = firstMs + this.slotsMs(slots);
    const untilMs =
      roundEndMs + PATIENCE_ROUNDS * (this.slotsMs(slots) + (LEADER_PACKETS + 1) * timing.packetMs + 4 * travelMs);
    state.follow = { leader: from, slotMs, slotEndMs, roundEndMs, untilMs };
  }

  private isCrowded(members: Map<number, Member>): boolean {
    const { direct, senders, others } = this.traffic.load();
    const backlogs = [...members.values()].filter(({ backlogged }) => backlogged).length;
    return others <= 2 * OTHER_SHARE && (backlogs >= 2 || (senders >= LEAST_SENDERS && direct >= STOP_LOAD));
  }

  /** A member with a backlog gets the longest slot. One that was silent gets half of its last, and any other one packet. */
  private nextRound(members: Map<number, Member>): TurnsRecord["slots"] {
    const { nowMs, pieceBytes, profile } = this.context;
    const ids = this.neighbourhood.heardNeighbours();
    for (const id of [...members.keys()]) if (!ids.includes(id)) members.delete(id);
    const all = ids.map((id) => ({
      id,
      ...(members.get(id) ?? { packets: 1, heard: true, backlogged: false, servedMs: 0 }),
    }));
    const chosen = all
      .sort((a, b) => a.servedMs - b.servedMs || a.id - b.id)
      .slice(0, Math.min(MOST_MEMBERS, pieceBytes >> 1));
    const longest = Math.max(
      1,
      Math.min(MOST_SLOT_PACKETS, Math.floor(ROUND_FRAMES / profile.framesPerPacket / chosen.length)),
    );
    return chosen.map(({ id, packets: last, heard, backlogged }) => {
      const packets = Math.min(longest, backlogged ? longest : heard ? 1 : Math.ceil(last / 2));
      members.set(id, { packets, heard: false, backlogged: false, servedMs: nowMs });
      return { id, packets };
    });
  }

  private slotsMs(slots: TurnsRecord["slots"]): number {
    return slots.reduce((sum, { packets }) => sum + packets * this.timing.busyMs + SLOT_GUARD_MS, 0);
  }
}
