/** The two bits that open every frame. The top one is set so that no ASCII text passes for a frame. */
export const FRAME_VERSION = 0b10;
export const FRAME_HEADER_BYTES = 2;
/** Under a fleet key, each frame ends with an authentication tag. */
export const TAG_BYTES = 4;
/** Not encrypted: the frame's first byte, three bytes for a flag and the frame number, and a length. */
export const CLEAR_BYTES = 5;
export const ENCRYPTION_BYTES: number = CLEAR_BYTES - 1 + TAG_BYTES;
/** As a destination, the whole fleet; as a next hop, every neighbour. */
export const EVERYONE = 63;
export const COUNTER_MODULUS = 16;
export const NORMAL_RANK = 2;
/** An ack names one frame and has a bit for each of this many before it. */
export const ACK_EARLIER_FRAMES = 4;
/** The most packets that a node may send in a row under adaptive access. */
export const MAX_TRAIN_PACKETS = 4;
export const MAX_ROUNDS_LEFT = 63;
export const PHASE_STEPS = 65_536;
export const HOLD_UNIT_MS = 20;
export const HOLD_MODULUS = 1024;

/** A whole message, or a fragment of one, on one hop. */
export interface MessageRecord {
  type: "message";
  via: number;
  source: number;
  to: number;
  sequence: number;
  /** A `DURATION_MS` code. The short last-hop forms do not carry it and decode as 0. */
  life: number;
  rank: number;
  reliable: boolean;
  /** The message's body opens with an envelope. */
  enveloped: boolean;
  /** Even. Null for a whole message. */
  offset: number | null;
  last: boolean;
  /** Raised by a node that is handed the same piece again, so that the next hop does not take it for a repeat. */
  lap: number;
  data: Uint8Array;
}

export interface AckRecord {
  type: "ack";
  to: number;
  counter: number;
  /** Bit k set: the frame k + 1 before `counter` is acknowledged too. */
  earlier: number;
  /** The low byte of the sum of the acknowledged frames' tags. */
  digest: number;
}

/** What the sender hears of one neighbour. */
export interface LinkReport {
  id: number;
  /** A `DELIVERY` code. */
  delivery: number;
  /** The sender knows that this neighbour hears it. */
  confirmed: boolean;
  /** The last frame heard, and the time since in `HOLD_UNIT_MS`, modulo `HOLD_MODULUS`. */
  counter: number;
  hold: number;
}

export interface HelloRecord {
  type: "hello";
  /** Drawn when the data directory is created. */
  epoch: number;
  /** The sender has no working link. */
  lonely: boolean;
  /** The frame is alone in its packet, so its latency is known and the holds can be used. */
  timed: boolean;
  /** It reports on every node that the sender hears. */
  complete: boolean;
  /** A `DURATION_MS` code: the sender is not silent for longer. */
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
  /** Of the table as advertised so far, these entries included. */
  digest: number;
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

/** The fleet is taking turns, in order of id. */
export interface RoundsRecord {
  type: "rounds";
  leader: number;
  members: number;
  /** A `TRAVEL_MS` code: the silence at the end of each slot. */
  guard: number;
  /** Whole cycles after the present one. */
  left: number;
  /** How far the cycle has run, in `PHASE_STEPS`, when this packet has arrived at zero range. */
  phase: number;
}

export type FrameRecord =
  | RoundsRecord
  | MessageRecord
  | AckRecord
  | HelloRecord
  | RoutesRecord
  /** Asks `to` for the entries in which its table differs from these buckets. Empty buckets are left out. */
  | { type: "resend"; to: number; buckets: TableBucket[] }
  /** The sender has this many more packets for the next hop of the frame's last message. */
  | { type: "request"; packets: number }
  /** `to` may send this many packets now; everyone else keeps quiet. */
  | { type: "grant"; to: number; packets: number }
  /** The sender cannot take messages for itself (`inbox`) or for others (`queue`). */
  | { type: "full"; inbox: boolean; queue: boolean }
  | { type: "echo"; to: number; reply: boolean; serial: number; filler: number };

export interface Frame {
  sender: number;
  counter: number;
  /** How many more packets follow at once, up to 3. */
  following: number;
  records: FrameRecord[];
}

/** Leading bits of each kind of record, and their number. */
export const PREFIX = {
  relayed: [0b11, 2],
  ack: [0b10, 2],
  direct: [0b0111, 4],
  lastHop: [0b011000, 6],
  fragment: [0b010, 3],
  extended: [0b001, 3],
  request: [0b000100, 6],
  full: [0b000101, 6],
  hello: [1, 8],
  routes: [2, 8],
  resend: [3, 8],
  lap: [4, 8],
  echo: [5, 8],
  grant: [6, 8],
  rounds: [7, 8],
} as const;

export type MessageForm = "direct" | "lastHop" | "relayed" | "extended" | "fragment";
type MessageShape = Pick<
  MessageRecord,
  "source" | "to" | "rank" | "reliable" | "enveloped" | "offset" | "lap" | "data"
>;

const HEADER_BYTES: Record<MessageForm, number> = { direct: 4, lastHop: 5, relayed: 6, extended: 7, fragment: 9 };
const LAP_BYTES = 2;
export const ACK_BYTES = 3;
export const HELLO_BYTES = 6;
export const REPORT_BYTES = 3;
export const ROUTES_BYTES = 3;

/** How many frames a sender's counter has moved on from `earlier` to `later`. */
export function framesBetween(earlier: number, later: number): number {
  return (later - earlier + COUNTER_MODULUS) % COUNTER_MODULUS;
}

export function messageForm(message: MessageShape, sender: number, via: number): MessageForm {
  if (message.offset !== null) return "fragment";
  const plain = message.rank === NORMAL_RANK && message.reliable && !message.enveloped && message.data.length < 64;
  if (!plain) return "extended";
  if (via !== message.to || via === EVERYONE) return "relayed";
  return sender === message.source ? "direct" : "lastHop";
}

export function messageBytes(message: MessageShape, sender: number, via: number): number {
  return HEADER_BYTES[messageForm(message, sender, via)] + (message.lap > 0 ? LAP_BYTES : 0) + message.data.length;
}

export function entryBytes(entry: RouteEntry): number {
  return entry.detour === null ? 3 : 3 + entry.detour.length;
}

export function recordBytes(record: FrameRecord, sender: number): number {
  switch (record.type) {
    case "message":
      return messageBytes(record, sender, record.via);
    case "ack":
      return ACK_BYTES;
    case "hello":
      return HELLO_BYTES + REPORT_BYTES * record.reports.length;
    case "routes":
      return record.entries.reduce((sum, entry) => sum + entryBytes(entry), ROUTES_BYTES);
    case "resend":
      return 3 + 2 * record.buckets.length;
    case "request":
    case "full":
      return 1;
    case "grant":
      return 2;
    case "rounds":
      return 6;
    case "echo":
      return 4 + record.filler;
  }
}

export function isRouting(record: FrameRecord): boolean {
  return record.type === "hello" || record.type === "routes" || record.type === "resend";
}
