export const MAX_NODE_ID = 62;
export const MAX_MESSAGE_BYTES = 65_536;
export const MAX_TOPIC_BYTES = 32;
export const MAX_IDEMPOTENCY_KEY_LENGTH = 128;
export const MAX_TTL_S = 30 * 86_400;
export const MAX_QUEUE_MESSAGES = 30_000;
export const FLEET_KEY_BYTES = 32;
/** The first this many of a fleet's topics travel as a number. Any others travel by name. */
export const MAX_NUMBERED_TOPICS = 30;
export const MAX_REPLY_DELAY_S = 10;

export const ORDERS = ["auto", "classes", "fifo", "spt"] as const;
export type Order = (typeof ORDERS)[number];

export const ACCESS_MODES = ["adaptive", "tdma"] as const;
export type AccessMode = (typeof ACCESS_MODES)[number];

/** Most urgent first. */
export const PRIORITIES = ["urgent", "high", "normal", "low"] as const;
export type Priority = (typeof PRIORITIES)[number];

export interface TdmaConfig {
  /** The owner of each slot in the cycle. A node may own several. */
  slots: number[];
  /** A slot's length, guard included. Null is four full frames and the guard. */
  slotS: number | null;
  /** Silence at the end of each slot. Null is the travel time over `rangeM`. */
  guardS: number | null;
}

/** A topic that the whole fleet knows. Its options apply to each message on it that does not give its own. */
export interface TopicConfig {
  name: string;
  priority?: Priority;
  ttlS?: number;
  reliable?: boolean;
  newestOnly?: boolean;
  receipt?: boolean;
  countOffTime?: boolean;
}

/** All that a node is told beforehand. Plain data, and never a secret: it goes into the session log. */
export interface NodeConfig {
  id: number;
  modem: string;
  transport: "serial" | "tcp";
  baud: number;
  /** As returned by the driver's `settings` schema. */
  modemSettings: unknown;
  order: Order;
  access: AccessMode;
  tdma: TdmaConfig;
  /** The longest link expected. It sets waits until travel times have been measured. */
  rangeM: number;
  /** The greatest share of time spent transmitting, above 0 and up to 1. */
  dutyCycle: number;
  listenOnly: boolean;
  staticRoutes: { to: number; via: number }[];
  /** How long this node's modem is deaf after it has sent, so that neighbours hold their replies. Null learns it. */
  replyDelayS: number | null;
  /** In any order. Nodes use numbers only with neighbours whose names are the same. */
  topics: TopicConfig[];
  /** The lifetime of a message that names none. */
  ttlS: number;
  /** Own and relayed messages together. Each fragment of a large message counts as one. */
  queue: { maxMessages: number };
  inbox: { maxMessages: number; maxBytes: number };
}

export const NODE_DEFAULTS: Omit<NodeConfig, "id" | "modem" | "baud" | "modemSettings"> = {
  transport: "serial",
  order: "auto",
  access: "adaptive",
  tdma: { slots: [], slotS: null, guardS: null },
  rangeM: 2000,
  dutyCycle: 1,
  listenOnly: false,
  staticRoutes: [],
  replyDelayS: null,
  topics: [],
  ttlS: 3600,
  queue: { maxMessages: 20_000 },
  inbox: { maxMessages: 20_000, maxBytes: 16 << 20 },
};
