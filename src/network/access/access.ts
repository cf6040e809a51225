import type { ModemProfile } from "../../../firmware-bridge/modem.js";
import type { FrameRecord, TurnsRecord } from "../frame/records.js";
import type { SharingStatus } from "../status.js";

/** What the node would like to send. */
export interface Demand {
  /** A neighbour waits for an ack or the like. */
  reply: boolean;
  /** When a message can next go, when routing next wants a frame, and when an ack that nobody waits for does. */
  dataMs: number;
  /** The node's own software may hand over more messages until then. */
  burstEndsMs: number;
  routingMs: number;
  unaskedMs: number;
  /** Acks for an earlier session are still awaited. */
  awaiting: boolean;
  /** The bytes of messages that could go now, counted up to a few packets' worth, and the first one's next hop. */
  backlogBytes: number;
  via: number | null;
  /** One of them is urgent. */
  urgent: boolean;
}

/** What a session that starts now may do. */
export interface Opportunity {
  budgetMs: number;
  /** It may hold this many frames if it carries a transfer, and otherwise no more than `shortFrames`. */
  maxFrames: number;
  shortFrames: number;
  messages: boolean;
  routing: boolean;
  /** It must end on time. */
  slotted: boolean;
  /** A backlog should go to one next hop, which will answer at once. */
  oneHop: boolean;
  /** Its answers are worth a second frame. */
  repeats: boolean;
  /** Records with which channel access opens the session, and others for any spare room. */
  preface: FrameRecord[];
  extras: FrameRecord[];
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
  /** `direct`: all its pieces are the sender's own, with this node as their next hop. */
  pieces: "none" | "direct" | "other";
  /** It holds nothing but parts of long messages. */
  bulk: boolean;
  /** It gives another node pieces to send on. */
  onward: boolean;
  /** The other nodes that it acknowledges. */
  acked: number[];
  /** Of those, one that had sent a long train. */
  ackedTrain: number | null;
  /** Its sender has more to send, and the node that it asks for turns. */
  backlog: boolean;
  calls: number | null;
  turns: TurnsRecord | null;
}

/** How sessions follow each other at present, for the planner. */
export interface Rhythm {
  /** How long a full one lasts, and the pause between two that slots or turns impose. */
  sessionMs: number;
  gapMs: number;
  /** The nodes that have just sent messages, and those of them that said they have more. */
  senders: number[];
  backlogged: number[];
  /** For how much longer each neighbour is likely to hear a relay that this node may not hear. */
  busyMs: Map<number, number>;
}

/** Decides when this node transmits, and for how long. */
export interface Access {
  /** An ack is never sent later than this after its frame. Every node of a fleet works out the same. */
  readonly ackLifeMs: number;
  rhythm(): Rhythm;
  sharing(nowMs: number): SharingStatus;
  /** When the next session can start; now or earlier means at once. */
  nextMs(demand: Demand): number;
  open(demand: Demand): Opportunity;
  /** The session that was opened will keep the modem busy for this long. */
  started?(durationMs: number): void;
  /** Brings a record of the preface up to date for a packet that will have arrived, at zero range, at `arrivesMs`. */
  stamp?(record: FrameRecord, arrivesMs: number): FrameRecord;
  /** A session has ended, with pieces for these nodes to acknowledge. Returns when their acks are overdue. */
  close(addressees: number[], bulk: boolean): number;
  /** The modem took none of a session, most often because it was receiving. */
  refused?(): void;
  /** The wait for a session's acks is over. */
  ackWaitEnded?(answered: boolean): void;
  /** The session that seemed to have failed was answered after all. */
  answeredLate?(): void;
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

/** When a node that is asked for nothing first has something to send. */
export function wantedMs({ dataMs, routingMs, unaskedMs }: Demand): number {
  return Math.min(dataMs, routingMs, unaskedMs);
}

/** A session in a slot of this length, which may hold anything. */
export function slotOpportunity(budgetMs: number, frames: number): Opportunity {
  const flags = { messages: true, routing: true, slotted: true, oneHop: false, repeats: false };
  return { budgetMs, maxFrames: frames, shortFrames: frames, preface: [], extras: [], ...flags };
}
