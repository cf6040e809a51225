import type { Priority } from "../../network/config.js";
import type { MessageStatus } from "../../network/message.js";
import type { Position } from "./position.js";
import type { FieldValue } from "./preview.js";

// What the fleet page is given, beside the agent's status. Ages are in seconds, as of the request.

export interface Aged {
  ageS: number;
  ageIsLowerBound: boolean;
}

/** The newest value that a vehicle has sent on one topic. */
export interface Reading extends Aged {
  topic: string | null;
  /** It is much older than the usual interval between such values. */
  stale: boolean;
  /** Without those that make up a position. */
  fields: [name: string, value: FieldValue][];
}

export interface VehicleData {
  id: number;
  position: (Position & Aged & { stale: boolean }) | null;
  /** Oldest first, in the unit of `position`, which is its last point. */
  track: [x: number, y: number][];
  readings: Reading[];
}

interface Listed {
  preview: string | null;
  /** A value that a newer one from the same sender, for the same nodes and on the same topic, has replaced. */
  outdated: boolean;
}

export interface ReceivedData extends Aged, Listed {
  id: string;
  serial: number;
  from: number;
  topic: string | null;
  priority: Priority;
  bytes: number;
  /** `/page/picture?serial=` has it. */
  picture: boolean;
  /** Its sender took it back after it had arrived. */
  recalled: boolean;
}

/** `preview` is null for a message from before the agent's start. This node's own positions are not listed. */
export interface SentData extends MessageStatus, Listed {}

export interface FleetData {
  /** Differs after each start of the agent. */
  run: string;
  vehicles: VehicleData[];
  /** Newest first. */
  received: ReceivedData[];
  sent: SentData[];
  /** The schema types that can be sent, with their fields. */
  types: { name: string; fields: string[] }[];
  /** The lifetime of a message that names none. */
  ttlS: number;
}
