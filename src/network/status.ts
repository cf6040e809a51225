import type { ModemInfo } from "../../firmware-bridge/modem.js";
import type { AccessMode, Order } from "./config.js";

export type WarningCode =
  "duplicate-id" | "clock-disagrees" | "store-failed" | "store-damaged" | "queue-full" | "inbox-full";

export interface NeighbourStatus {
  id: number;
  /** `one-way`: heard here, but it has not said that it hears this node. */
  state: "up" | "one-way" | "down";
  /** The share of its frames that arrive here, and of this node's that arrive there (null until it reports). */
  deliveryIn: number;
  deliveryOut: number | null;
  travelMs: number | null;
  heardAgoS: number;
}

export interface RouteStatus {
  to: number;
  via: number;
  /** From this node to the destination, both included. */
  path: number[];
  /** Expected delivery time of a full frame. */
  costS: number;
  static: boolean;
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
  counters: Counters;
  /** The latest of each kind. */
  warnings: { code: WarningCode; text: string; agoS: number }[];
}
