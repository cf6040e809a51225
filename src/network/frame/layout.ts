import {
  type AckRecord,
  EVERYONE,
  type FrameRecord,
  type MessageRecord,
  NORMAL_RANK,
  type RouteEntry,
} from "./records.js";

/** Leading bits of each kind of record, and their number. `lap`, `offset` and `age` add to the message after them. */
export const PREFIX = {
  relayed: [0b11, 2],
  relayedTopic: [0b101, 3],
  bulk: [0b100, 3],
  ack: [0b011, 3],
  age: [0b0101, 4],
  sized: [0b0100, 4],
  direct: [0b0011, 4],
  extended: [0b0010, 4],
  directTopic: [0b00011, 5],
  train: [0b00010, 5],
  refusal: [0b00001, 5],
  offset: [0b000001, 6],
  call: [0b00000011, 8],
  backlog: [0b00000010, 8],
  lap: [0b00000001, 8],
} as const;

/** A sized record states its kind and its length, so that a release that does not know the kind can skip it. */
export const SIZED_KINDS = ["hello", "routes", "resend", "seen", "ack", "transfer", "turns", "wait", "echo"] as const;

export type MessageForm = "direct" | "directTopic" | "relayed" | "relayedTopic" | "extended";

export const HEADER_BYTES: Record<MessageForm, number> = {
  direct: 5,
  directTopic: 6,
  relayed: 7,
  relayedTopic: 8,
  extended: 8,
};
const LAP_BYTES = 2;
const OFFSET_BYTES = 3;
const AGE_BYTES = 1;
export const FRAGMENT_BYTES: number = HEADER_BYTES.extended + OFFSET_BYTES;
export const BULK_BYTES = 6;
export const BULK_INDICES = 4096;
/** Each frame of a train says how many packets follow, up to these numbers: in a byte of its own, or in a bulk record. */
export const TRAIN_BYTES = 1;
export const MOST_FOLLOWING = 8;
export const MOST_FOLLOWING_BULK = 31;
/** The short forms hold less data than this. */
export const SHORT_LENGTHS = 64;
const ACK_BYTES = 3;
/** A short ack has a bit for each of this many frames before the one that it names. */
export const SHORT_ACK_EARLIER = 3;
export const SIZED_BYTES = 2;
export const HELLO_BYTES = 8;
export const REPORT_BYTES = 4;
export const ROUTES_BYTES = 4;
export const ENTRY_BYTES = 3;
export const SEEN_BYTES = 2;
export const MOST_SLOT_PACKETS = 4;

export function messageForm(message: MessageRecord, sender: number): MessageForm {
  const direct = message.source === sender && message.via === message.to && message.to !== EVERYONE;
  if (message.short !== null) return direct ? "directTopic" : "relayedTopic";
  const plain = message.rank === NORMAL_RANK && message.reliable && !message.enveloped;
  if (!plain || message.offset !== null || message.data.length >= SHORT_LENGTHS) return "extended";
  return direct ? "direct" : "relayed";
}

/** Whether the age needs more than the eight bits that every message has for it. */
export function hasAgeRecord({ age, ageIsLowerBound, countOffTime }: MessageRecord): boolean {
  return age > 0xff || ageIsLowerBound || countOffTime;
}

export function isShortAck({ earlier }: AckRecord): boolean {
  return (earlier.at(-1) ?? 0) <= SHORT_ACK_EARLIER;
}

export function entryBytes({ detour }: RouteEntry): number {
  return ENTRY_BYTES + (detour?.length ?? 0);
}

function messageBytes(message: MessageRecord, sender: number): number {
  const lap = message.lap > 0 ? LAP_BYTES : 0;
  const offset = message.offset === null ? 0 : OFFSET_BYTES;
  const age = hasAgeRecord(message) ? AGE_BYTES : 0;
  return lap + offset + age + HEADER_BYTES[messageForm(message, sender)] + message.data.length;
}

export function recordBytes(record: FrameRecord, sender: number): number {
  switch (record.type) {
    case "message":
      return messageBytes(record, sender);
    case "transfer":
      return SIZED_BYTES + 10;
    case "bulk":
      return BULK_BYTES + record.data.length;
    case "ack":
      return isShortAck(record) ? ACK_BYTES : SIZED_BYTES + 3 + Math.ceil((record.earlier.at(-1) ?? 0) / 8);
    case "hello":
      return HELLO_BYTES + REPORT_BYTES * record.reports.length;
    case "routes":
      return record.entries.reduce((sum, entry) => sum + entryBytes(entry), ROUTES_BYTES);
    case "resend":
      return SIZED_BYTES + 2 + 2 * record.buckets.length;
    case "seen":
      return SIZED_BYTES + SEEN_BYTES * record.nodes.length;
    case "turns":
      return SIZED_BYTES + 2 + record.slots.length;
    case "wait":
      return SIZED_BYTES + 1;
    case "echo":
      return SIZED_BYTES + 2 + record.filler;
    case "unknown":
      return SIZED_BYTES + record.data.length;
    case "call":
      return 2;
    case "backlog":
    case "refusal":
      return 1;
  }
}
