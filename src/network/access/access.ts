import type { ModemProfile } from "../../../firmware-bridge/modem.js";
import type { Pace } from "../routing/router.js";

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
  grant: { to: number; packets: number } | null;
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
  requested: number;
  grant: { to: number; packets: number } | null;
}

/** Decides when this node transmits, and for how long. */
export interface Access {
  readonly pace: Pace;
  /** For the planner: how long a full session lasts, and the pause between two. */
  readonly sessionMs: number;
  readonly gapMs: number;
  /** An ack that has not gone out after this is no longer awaited. */
  readonly replyPatienceMs: number;
  /** Frames announce the packets that follow them, and ask for more. */
  readonly trains: boolean;
  /** When the next session can start; now or earlier means at once. */
  nextMs(demand: Demand): number;
  open(demand: Demand): Opportunity;
  /** A session has ended, with pieces to acknowledge for `addressees` nodes. Returns when their acks are overdue. */
  close(addressees: number, travelMs: number): number;
  /** The wait for a session's acks is over. */
  landed(answered: boolean): void;
  heard(frame: Overheard): void;
  /** The modem reports sound arriving, or its end. */
  carrier(present: boolean): void;
  /** The fleet's common time now. */
  setCommonTime(unixMs: number): void;
}

/** The sizes of the frames in each packet, when `frames` full ones go in as few packets as the modem allows. */
export function fullPackets(profile: ModemProfile, frames: number): number[][] {
  const packets: number[][] = [];
  for (let left = frames; left > 0; left -= profile.framesPerPacket) {
    packets.push(new Array(Math.min(left, profile.framesPerPacket)).fill(profile.frameBytes));
  }
  return packets;
}

export function fullPacketMs(profile: ModemProfile): number {
  return Math.ceil(profile.busyMs(fullPackets(profile, profile.framesPerPacket)[0]));
}
