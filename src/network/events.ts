import type { ModemInfo, Signal } from "../../firmware-bridge/modem.js";
import type { Order, Priority } from "./config.js";
import type { Destination, InboxMessage, MessageState, SendRequest } from "./message.js";
import type { SessionPlan, SessionProblem } from "./session-problem.js";
import type { NeighbourStatus, RouteStatus, SharingStatus, WarningCode } from "./status.js";

/** Everything that can happen to a node. With its snapshot, these inputs and their times decide all that it does. */
export type NodeInput =
  | { type: "port-opened" }
  | { type: "port-closed"; reason: string }
  | { type: "serial"; bytes: Uint8Array }
  | { type: "timer" }
  | { type: "send"; request: SendRequest }
  /** With `recall`, copies that have left the queue are taken back too. */
  | { type: "cancel"; id: string; recall?: boolean }
  /** A `pong` event with the result's id follows if the answer comes in time. */
  | { type: "ping"; to: number; timeoutS: number }
  | { type: "acknowledge"; serials: number[] }
  | { type: "control"; listenOnly?: boolean; dutyCycle?: number }
  /**
   * The computer's clock at this instant, and how long the computer has been on. Give it before the port opens, and
   * again when the clock is set. It places `tdma` slots and measures the time that the node was switched off.
   */
  | { type: "wall-clock"; unixMs: number; uptimeMs?: number };

/** A message or fragment in a frame. */
export interface Carried {
  id: string;
  offset: number | null;
  /** The next hop. */
  via: Destination;
  bytes: number;
  /** Its sender has no route and awaits no ack. `via` is then `all`. */
  blind?: true;
}

export type RejectReason = "foreign" | "unknown-sender" | "unauthentic" | "replayed" | "other-version";
export type HoldReason = "no-route" | "listen-only" | "duty-cycle" | "modem-down" | "next-hop-full";
export type { WarningCode };

/** What a node saw and decided. Plain data. */
export type NodeEvent =
  | { type: "modem-ready"; info: ModemInfo }
  /** With `reopen`, the modem is mute: the host closes the port and opens it again. */
  | { type: "modem-down"; reason: string; reopen: boolean }
  | { type: "modem-refused"; reason: string }
  | { type: "noise"; bytes: number }
  /** A message entered the queue: `from` a neighbour, or null for this node's own. `control` is a receipt or notice. */
  | {
      type: "queued";
      id: string;
      offset: number | null;
      from: number | null;
      source: number;
      to: Destination;
      bytes: number;
      priority: Priority;
      ttlS: number;
      control: boolean;
      queueLength: number;
    }
  /** Messages cannot go for now. `to` is the destination concerned, or null for all. A null reason ends the hold. */
  | { type: "held"; to: Destination | null; reason: HoldReason | null }
  /** A session with messages in it. Jobs outside `plan.frames` were passed over; `backlog` more were not considered. */
  | { type: "session"; order: Order; problem: SessionProblem; plan: SessionPlan; backlog: number; savedMs: number }
  /**
   * One frame went to the modem. `tag` is the same at every node that hears it. Frames of one packet share its airtime,
   * and `routingAirtimeMs` is the part of that spent on routing. `latencyMs` is the modem profile's, for the packet.
   */
  | {
      type: "transmitted";
      tag: number;
      counter: number;
      bytes: number;
      airtimeMs: number;
      routingAirtimeMs: number;
      latencyMs: number;
      messages: Carried[];
      acks: number[];
    }
  | { type: "received"; from: number; tag: number; counter: number; bytes: number; messages: Carried[]; acks: number[] }
  /** What the modem measured of a neighbour's latest packet. */
  | { type: "signal"; from: number; signal: Signal }
  /** `sender` is the id that the frame gives, if it has the shape of one of seahop's. */
  | { type: "rejected"; reason: RejectReason; bytes: number; sender: number | null }
  /** No ack came in time; the message will be tried again. */
  | { type: "unacknowledged"; id: string; offset: number | null; via: Destination; attempt: number }
  /** A message or fragment left the queue. `via` is the neighbour that took it, if one did. One that is `cut` comes back in parts. */
  | {
      type: "dequeued";
      id: string;
      offset: number | null;
      why: "acknowledged" | "sent" | "expired" | "cancelled" | "superseded" | "recalled" | "cut";
      via: Destination | null;
      queueLength: number;
    }
  /** A message is in the inbox and on disk. `via` is the last hop. */
  | { type: "delivered"; message: InboxMessage; via: number }
  /** One of this node's own messages changed state. */
  | { type: "state"; id: string; state: MessageState; reason: string }
  /** A destination of one of this node's own messages has it, or answered its recall and never will. */
  | { type: "confirmed"; id: string; by: number; has: boolean }
  /** A message was recalled after it had reached this node's inbox. */
  | { type: "recalled"; id: string; from: number }
  /** `path` is the way that the ping took, from this node to `from`. */
  | { type: "pong"; id: string; from: number; roundTripS: number; path: number[] }
  /** The way in which the channel is shared has changed. */
  | { type: "sharing"; mode: SharingStatus["mode"] }
  /** A link came, went or changed markedly. */
  | { type: "link"; neighbour: NeighbourStatus }
  /** The whole table, whenever a path in it changes. */
  | { type: "routes"; routes: RouteStatus[] }
  | { type: "warning"; code: WarningCode; text: string };
