import type { ModemProfile } from "../../firmware-bridge/modem.js";
import type { NodeConfig } from "./config.js";
import type { NodeEvent } from "./events.js";
import type { Counters, WarningCode } from "./status.js";

// What a part of the node can be handed. Each part names only the services that it uses.

export const NEVER: number = Number.POSITIVE_INFINITY;

export interface Clock {
  /** Running time: it stands still during an input and while the node is off. */
  readonly nowMs: number;
}

export interface Random {
  /** A whole number from 0 up to, not including, `limit`. */
  random(limit: number): number;
}

export interface Memory {
  /**
   * A part's mutable state: `create`d at boot, or as a snapshot had it. All that steers a node must live here, as plain
   * data, Maps and Sets with no object reachable twice, or a replay will part from the record.
   */
  remember<State>(name: string, create: () => State): State;
}

export interface Events {
  readonly counters: Counters;
  emit(event: NodeEvent): void;
  warn(code: WarningCode, text: string): void;
  /** A warning no longer holds. */
  withdraw(code: WarningCode): void;
}

export interface Settings {
  readonly id: number;
  readonly config: NodeConfig;
  /** Travel time over the longest link expected. */
  readonly rangeMs: number;
}

export interface FrameSizes {
  readonly profile: ModemProfile;
  readonly keyed: boolean;
  /** What every frame spends on its header and encryption, and the room that leaves for records. */
  readonly overheadBytes: number;
  readonly roomBytes: number;
  /** The room for pieces in a frame that says that more packets follow. */
  readonly pieceBytes: number;
}
