import type { NodeEvent } from "../../network/events.js";
import type { FleetMember, NodeStatus, WarningCode } from "../../network/status.js";
import type { BridgeStatus } from "../bridges/status.js";
import type { Presented } from "../message-types.js";

/** An inbox message as JSON. */
export type WireMessage = Presented;

/** An event as JSON. Only the types that the API's page lists are stable. */
export type AgentEvent =
  Exclude<NodeEvent, { type: "delivered" }> | { type: "delivered"; message: WireMessage; via: number };

/** The node's status with the names that the config gives to nodes and types. */
export interface NamedStatus extends Omit<NodeStatus, "fleet" | "warnings"> {
  name: string | null;
  /** The other nodes that have been heard of, or that the config names. */
  fleet: (FleetMember & { name: string | null })[];
  warnings: { code: WarningCode | "schemas-differ"; text: string; agoS: number }[];
}

export interface AgentStatus extends NamedStatus {
  agent: { version: string; port: string; tcpUrl: string | null };
  /** `failure` says why new messages are being refused. `setAside` names damaged stores in the data directory. */
  store: { failure: string | null; setAside: string[]; warnings: string[] };
  mqtt: { connected: boolean; reason: string | null } | null;
  /** Each bridge that the config names. */
  bridges: BridgeStatus[];
}

export interface Switches {
  listenOnly: boolean;
  dutyCycle: number;
}

export interface Accepted {
  id: string;
  /** The idempotency key was known: this is the earlier message, and nothing was queued. */
  repeated: boolean;
}

export interface PingResult {
  to: number;
  reached: boolean;
  roundTripS: number | null;
  /** The way that the ping took, from this node to `to`. Empty if it was not reached. */
  path: number[];
  /** Why it was not reached, as far as this node can tell. */
  reason: string | null;
}
