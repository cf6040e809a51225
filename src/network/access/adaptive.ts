import type { FrameRecord } from "../frame/records.js";
import type { Neighbourhood } from "../routing/neighbourhood.js";
import type { Clock, Events, FrameSizes, Memory, Random, Settings } from "../services.js";
import type { SharingStatus } from "../status.js";
import { type Access, type Demand, fullFramesMs, type Opportunity, type Overheard, type Rhythm } from "./access.js";
import { Contention } from "./contention.js";
import { timingOf } from "./timing.js";
import { Traffic } from "./traffic.js";
import { Turns } from "./turns.js";

/** Longer than a round of turns, and short enough that the frame counter never has to wait for it. */
const ACK_LIFE_FRAMES = 96;

/** Contention is fastest on a quiet channel, and turns carry most in a crowd. This runs whichever is in force. */
export class Adaptive implements Access {
  readonly ackLifeMs: number;
  private readonly state: { taking: boolean };
  private readonly contention: Contention;
  private readonly traffic: Traffic;
  private readonly turns: Turns;

  constructor(
    private readonly context: Clock & Random & Memory & Events & Settings & FrameSizes,
    neighbourhood: Neighbourhood,
  ) {
    this.ackLifeMs = fullFramesMs(context.profile, ACK_LIFE_FRAMES);
    this.traffic = new Traffic(context, timingOf(context).packetMs);
    this.contention = new Contention(context, neighbourhood, this.traffic);
    this.turns = new Turns(context, neighbourhood, this.traffic);
    this.state = context.remember("adaptive", () => ({ taking: false }));
  }

  rhythm(): Rhythm {
    const contended = this.contention.rhythm();
    return this.state.taking ? { ...contended, gapMs: Math.round(this.turns.roundMs) } : contended;
  }

  sharing(nowMs: number): SharingStatus {
    const { leader } = this.turns;
    return {
      mode: leader === null ? "contention" : "turns",
      leader,
      activeSenders: this.traffic.senders(false, nowMs).length,
    };
  }

  nextMs(demand: Demand): number {
    this.turns.timeOut();
    this.noteMode();
    if (!this.state.taking) return this.contention.nextMs(demand);
    const leads = this.turns.leader === this.context.id;
    return Math.max(this.turns.nextMs(demand), leads ? this.contention.gatherMs : 0);
  }

  open(demand: Demand): Opportunity {
    return this.state.taking ? this.turns.open() : this.contention.open(demand);
  }

  started(durationMs: number): void {
    this.turns.started(durationMs);
  }

  stamp(record: FrameRecord, arrivesMs: number): FrameRecord {
    return record.type === "turns" ? this.turns.stamp(record, arrivesMs) : record;
  }

  close(addressees: number[], bulk: boolean): number {
    return this.turns.leader === null ? this.contention.close(addressees, bulk) : this.turns.answersByMs();
  }

  refused(): void {
    if (this.state.taking) this.turns.refused();
    else this.contention.refused();
  }

  ackWaitEnded(answered: boolean): void {
    if (!this.state.taking || answered) this.contention.ackWaitEnded(answered);
  }

  answeredLate(): void {
    this.contention.answeredLate();
  }

  heard(frame: Overheard): void {
    this.traffic.heard(frame);
    this.turns.heard(frame);
    this.contention.heard(frame);
    this.noteMode();
  }

  carrier(present: boolean): void {
    this.contention.carrier(present);
  }

  private noteMode(): void {
    const taking = this.turns.leader !== null;
    if (taking === this.state.taking) return;
    this.state.taking = taking;
    if (!taking) this.contention.resume();
    this.context.emit({ type: "sharing", mode: taking ? "turns" : "contention" });
  }
}
