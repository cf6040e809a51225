import type { ModemInfo, Signal } from "../../firmware-bridge/modem.js";
import type { AccessMode, Order, Priority } from "./config.js";
import type { Destination } from "./message.js";

export type WarningCode =
  | "duplicate-id"
  | "clock-disagrees"
  | "store-failed"
  | "store-damaged"
  | "queue-full"
  | "inbox-full"
  | "other-version"
  | "wrong-key"
  | "topics-differ"
  | `modem-${string}`;

export interface NeighbourStatus {
  id: number;
  /** `one-way`: heard here, but it has not said that it hears this node. */
  state: "up" | "one-way" | "down";
  /** The share of its frames that arrive here, and of this node's that arrive there (null until it reports). */
  deliveryIn: number;
  deliveryOut: number | null;
  travelMs: number | null;
  heardAgoS: number;
  /** How long replies to it are held, since its modem is deaf after sending. */
  replyDelayS: number;
  /** What the modem measured of its latest packet; null if it reports nothing. */
  signal: Signal | null;
}

export interface RouteStatus {
  to: number;
  via: number;
  /** From this node to the destination, both included. */
  path: number[];
  /** Expected delivery time of a full frame. */
  costS: number;
  static: boolean;
  /** Nothing has been heard of the destination for longer than a running node stays silent. */
  remembered: boolean;
}

/** Another node, at any distance. */
export interface FleetMember {
  id: number;
  /** Since it was last known to be running, by its own frames and messages or by a neighbour's word. Null if never. */
  lastHeardS: number | null;
  /** Null without a route. */
  hops: number | null;
}

/** A message of many fragments that is under way. */
export interface TransferStatus {
  id: string;
  /** `out`: from this node. `in`: for it. `relay`: passing through. */
  direction: "out" | "in" | "relay";
  from: number;
  to: Destination;
  /** Each of these two is null until the fragment that tells it has come. */
  topic: string | null;
  bytes: number | null;
  /** Arrived here, or taken over by the next node. */
  doneBytes: number;
  progress: number | null;
  /** Since its first fragment moved; null until two have. */
  bytesPerS: number | null;
  leftS: number | null;
  /** Since a fragment last moved. */
  idleS: number;
}

/** A broadcast that this node gives to any neighbour that lacks it, until it expires. */
export interface KeptBroadcast {
  id: string;
  from: number;
  topic: string | null;
  priority: Priority;
  bytes: number;
  ageS: number;
  expiresInS: number;
}

export interface SharingStatus {
  /** `contention`: a node sends when the channel is quiet. `turns`: a crowd sends in slots that `leader` gives out. */
  mode: "contention" | "turns" | "fixed-slots";
  leader: number | null;
  /** Neighbours that have sent messages in the last few moments. */
  activeSenders: number;
}

/** What ordering the queue has done since the start, against sending in order of arrival. */
export interface OrderingStatus {
  /** Sessions that had more than one message to choose from, and those in which the order made a difference. */
  sessionsWithChoice: number;
  sessionsChanged: number;
  /** The predicted waiting that this saved, summed over messages. */
  savedS: number;
}

/** Totals since the node started. */
export interface Counters {
  framesSent: number;
  framesReceived: number;
  framesDamaged: number;
  framesForeign: number;
  framesUnauthentic: number;
  framesReplayed: number;
  framesRefused: number;
  noiseBytes: number;
  airtimeMs: number;
  routingAirtimeMs: number;
  messagesAccepted: number;
  messagesRefused: number;
  messagesRelayed: number;
  messagesDelivered: number;
  messagesExpired: number;
  duplicatesDropped: number;
  retries: number;
  sessions: number;
}

export interface NodeStatus {
  id: number;
  uptimeS: number;
  /** `connected` means set up and answering; otherwise `reason` says why not. */
  modem: { name: string; connected: boolean; reason: string | null; info: ModemInfo };
  order: Order;
  access: AccessMode;
  listenOnly: boolean;
  dutyCycle: number;
  keyed: boolean;
  /** `length` counts messages, own and relayed; `fragments` counts against `capacity`. */
  queue: { length: number; fragments: number; capacity: number; bytes: number; withoutRoute: number };
  inbox: { length: number; bytes: number };
  neighbours: NeighbourStatus[];
  routes: RouteStatus[];
  fleet: FleetMember[];
  /** At most 32 of each, oldest first. */
  transfers: TransferStatus[];
  broadcasts: KeptBroadcast[];
  sharing: SharingStatus;
  ordering: OrderingStatus;
  counters: Counters;
  /** The latest of each kind. */
  warnings: { code: WarningCode; text: string; agoS: number }[];
}
