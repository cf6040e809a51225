import type { ModemProfile } from "../../../firmware-bridge/modem.js";
import type { FrameRecord, RoundsRecord } from "../frame/records.js";

/** What the node would like to send. */
export interface Demand {
  /** An ack or the like is owed. */
  reply: boolean;
  /** When a message can next go, and when routing next wants a frame. */
  dataMs: number;
  routingMs: number;
  /** Acks for an earlier session are still awaited. */
  awaiting: boolean;
  /** The bytes of messages that could go now, counted up to a few packets' worth. */
  backlogBytes: number;
}

/** What a session that starts now may do. */
export interface Opportunity {
  budgetMs: number;
  maxFrames: number;
  /** Messages may go to any next hop, to this one alone, or not at all. */
  messages: "any" | "none" | number;
  routing: boolean;
  /** Others may want the channel too, so frames announce the packets that follow them, and ask for more. */
  contended: boolean;
  /** Records with which channel access opens the session. */
  preface: FrameRecord[];
}

/** What a frame from a neighbour says about the channel. */
export interface Overheard {
  from: number;
  travelMs: number;
  /** The time from its `transmit` to its arrival here, at the least. */
  latencyMs: number;
  following: number;
  /** Who must answer it, in the order in which they will. */
  addressees: number[];
  broadcast: boolean;
  /** This node owes the sender a reply. */
  owed: boolean;
  /** It holds messages, and this many of the sender's frames before it were not heard. */
  messages: boolean;
  missed: number;
  acksOthers: boolean;
  requested: number;
  rounds: RoundsRecord | null;
  grant: { to: number; packets: number } | null;
}

/** How sessions follow each other at present. */
export interface Rhythm {
  /** For the planner: how long a full session lasts, and the pause between two. */
  sessionMs: number;
  gapMs: number;
  /** An ack that has not gone out after this is no longer awaited. */
  replyPatienceMs: number;
}

/** Decides when this node transmits, and for how long. */
export interface Access {
  rhythm(): Rhythm;
  /** When the next session can start; now or earlier means at once. */
  nextMs(demand: Demand): number;
  open(demand: Demand): Opportunity;
  /** Brings a record of the preface up to date for a packet that will have arrived, at zero range, at `arrivesMs`. */
  stamp?(record: FrameRecord, arrivesMs: number): FrameRecord;
  /** A session has ended, with pieces to acknowledge for `addressees` nodes. Returns when their acks are overdue. */
  close(addressees: number, travelMs: number): number;
  /** The modem took none of a session, most often because it was receiving. */
  refused?(): void;
  /** The wait for a session's acks is over. */
  ackWaitEnded?(answered: boolean): void;
  heard(frame: Overheard): void;
  /** The modem reports sound arriving, or its end. */
  carrier?(present: boolean): void;
  /** The fleet's common time now. */
  setCommonTime?(unixMs: number): void;
}

export function fullPacket(profile: ModemProfile, frames: number = profile.framesPerPacket): number[] {
  return new Array(frames).fill(profile.frameBytes);
}

/** The time to send this many full frames in as few packets as the modem allows. */
export function fullFramesMs(profile: ModemProfile, frames: number): number {
  let totalMs = 0;
  for (let left = frames; left > 0; left -= profile.framesPerPacket) {
    totalMs += Math.ceil(profile.busyMs(fullPacket(profile, Math.min(left, profile.framesPerPacket))));
  }
  return totalMs;
}

export function fullPacketMs(profile: ModemProfile): number {
  return fullFramesMs(profile, profile.framesPerPacket);
}
