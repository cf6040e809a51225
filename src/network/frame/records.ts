import type { Destination } from "../message.js";

/** The two bits that open every frame. The top one is set so that no ASCII text passes for a frame. */
export const FRAME_VERSION = 0b11;
export const FRAME_HEADER_BYTES = 2;
/** Under a fleet key, each frame ends with an authentication tag. */
export const TAG_BYTES = 4;
/** Not encrypted: the frame's first byte, three bytes for a flag and the frame number, and a length. */
export const CLEAR_BYTES = 5;
export const ENCRYPTION_BYTES: number = CLEAR_BYTES - 1 + TAG_BYTES;
/** As a destination, the whole fleet; as a next hop, every neighbour. */
export const EVERYONE = 63;
/** As a next hop: the sender has no route, so any node that has one may take the piece. */
export const ANYONE = 0;
export const COUNTER_MODULUS = 256;
export const NORMAL_RANK = 2;
export const HOLD_UNIT_MS = 32;
/** A hold of this many units stands for any longer one too. */
export const LONGEST_HOLD = 16_383;
export const WAIT_UNIT_MS = 50;
export const LEAD_UNIT_MS = 10;

export interface Numbered {
  source: number;
  to: number;
  sequence: number;
}

/** What a message says of itself on each hop. */
export interface MessageHeader extends Numbered {
  via: number;
  rank: number;
  reliable: boolean;
  /** The message's body opens with an envelope. */
  enveloped: boolean;
  /** A `LIFE_MS` code: the age at which it expires. The direct forms do not carry it and decode as 0. */
  life: number;
  /** An `AGE_MS` code: its age when its packet has arrived at zero range. */
  age: number;
  ageIsLowerBound: boolean;
  /** The sender asked for time switched off to count against the lifetime. */
  countOffTime: boolean;
}

/** Stands in for an envelope that holds no more than this. Priority and reliability are then the topic's own. */
export interface ShortEnvelope {
  topic: number;
  newestOnly: boolean;
  cbor: boolean;
}

/** A whole message, or a fragment of one, on one hop. */
export interface MessageRecord extends MessageHeader {
  type: "message";
  short: ShortEnvelope | null;
  /** Null for a whole message. */
  offset: number | null;
  last: boolean;
  /** Raised by a node that is handed the same piece again, so that the next hop does not take it for a repeat. */
  lap: number;
  data: Uint8Array;
}

/** Introduces a long message to the next hop, so that its fragments can go as `bulk` records. */
export interface TransferRecord extends MessageHeader {
  type: "transfer";
  totalBytes: number;
  fragmentBytes: number;
}

/** A fragment of an introduced message. It is alone in its frame, and fills it. */
export interface BulkRecord {
  type: "bulk";
  via: number;
  source: number;
  sequence: number;
  /** Its offset, in fragments. */
  index: number;
  data: Uint8Array;
}

export interface AckRecord {
  type: "ack";
  to: number;
  counter: number;
  /** How far before `counter` the other acknowledged frames lie, nearest first. */
  earlier: number[];
  /** Four bits of the sum of the acknowledged frames' tags. */
  digest: number;
}

/** What the sender hears of one neighbour. */
export interface LinkReport {
  id: number;
  /** A `DELIVERY` code. */
  delivery: number;
  /** The sender knows that this neighbour hears it. */
  confirmed: boolean;
  /** The last frame heard, and the time since in `HOLD_UNIT_MS`. */
  counter: number;
  hold: number;
}

export interface HelloRecord {
  type: "hello";
  /** Drawn when the data directory is created. */
  epoch: number;
  /** A digest of the sender's list of topics. */
  topics: number;
  /** The sender has no working link. */
  lonely: boolean;
  /** The frame is alone in its packet, so its latency is known and the holds are exact. */
  timed: boolean;
  /** It reports on every node that the sender hears. */
  complete: boolean;
  /** An `INTERVAL_MS` code: the sender is not silent for longer. */
  interval: number;
  reports: LinkReport[];
}

export interface RouteEntry {
  to: number;
  /** The last node before `to`; 0 withdraws the route. */
  before: number;
  /** `TRIES` and `TRAVEL_MS` codes of the last link, or with a detour the means over the path. */
  tries: number;
  travel: number;
  /** The relays in full, where the path is not the path to `before` and one more hop. */
  detour: number[] | null;
}

export interface RoutesRecord {
  type: "routes";
  /** Digests of the table as advertised so far, these entries included: of its paths, and of its destinations alone. */
  digest: number;
  reach: number;
  /** More entries are waiting to go. */
  partial: boolean;
  entries: RouteEntry[];
}

/** Eight destinations of a neighbour's table, as held here. */
export interface TableBucket {
  index: number;
  present: number;
  digest: number;
}

/** One round of turns around the sender. With no slots, the turns are over. */
export interface TurnsRecord {
  type: "turns";
  /** From the end of this packet to the start of the first slot, both as heard at the sender, in `LEAD_UNIT_MS`. */
  lead: number;
  slots: { id: number; packets: number }[];
}

export type FrameRecord =
  | MessageRecord
  | TransferRecord
  | BulkRecord
  | AckRecord
  | HelloRecord
  | RoutesRecord
  | TurnsRecord
  /** Asks `to` for the entries in which its table differs from these buckets. Empty buckets are left out. */
  | { type: "resend"; to: number; buckets: TableBucket[] }
  /** How long ago these nodes were known to be running, as `AGE_MS` codes. */
  | { type: "seen"; nodes: { id: number; age: number }[] }
  /** The sender has more to send than this session holds. */
  | { type: "backlog" }
  /** The sender has a backlog for `to` and gets no answers, so it asks for turns. */
  | { type: "call"; to: number }
  /** The sender's modem is deaf for this long after it has sent, in `WAIT_UNIT_MS`. */
  | { type: "wait"; units: number }
  /** The sender cannot take messages for itself, messages for others, or bulk records that were not introduced. */
  | { type: "refusal"; inbox: boolean; queue: boolean; transfer: boolean }
  | { type: "echo"; to: number; reply: boolean; serial: number; filler: number }
  /** A record of a later release. */
  | { type: "unknown"; kind: number; data: Uint8Array };

export type RecordOf<Type extends FrameRecord["type"]> = Extract<FrameRecord, { type: Type }>;
/** The records that a next hop must acknowledge, if they are reliable. */
export type PieceRecord = MessageRecord | TransferRecord | BulkRecord;

export interface Frame {
  sender: number;
  counter: number;
  /** How many more packets follow at once. */
  following: number;
  records: FrameRecord[];
}

export function destinationOf(address: number): Destination {
  return address === EVERYONE || address === ANYONE ? "all" : address;
}

export function messageId({ source, to, sequence }: Numbered): string {
  return `${source}-${destinationOf(to)}-${sequence}`;
}

/** How many frames a sender's counter has moved on from `earlier` to `later`. */
export function framesBetween(earlier: number, later: number): number {
  return (later - earlier + COUNTER_MODULUS) % COUNTER_MODULUS;
}

/** The counters of the frames that an ack names, latest first. */
export function ackedCounters({ counter, earlier }: AckRecord): number[] {
  return [counter, ...earlier.map((back) => framesBetween(back, counter))];
}

export function ackDigest(frames: readonly { tag: number }[]): number {
  return frames.reduce((sum, { tag }) => (sum + (tag & 0xf)) & 0xf, 0);
}

export function recordsOf<Type extends FrameRecord["type"]>(records: FrameRecord[], type: Type): RecordOf<Type>[] {
  return records.filter((record): record is RecordOf<Type> => record.type === type);
}

export function isRouting({ type }: FrameRecord): boolean {
  return type === "hello" || type === "routes" || type === "resend" || type === "seen";
}

export function isPieceRecord(record: FrameRecord): record is PieceRecord {
  return record.type === "message" || record.type === "transfer" || record.type === "bulk";
}
