import type { ModemDriver } from "../../firmware-bridge/modem.js";
import type { NodeConfig } from "./config.js";
import type { NodeEvent, NodeInput } from "./events.js";
import type { InboxMessage, MessageStatus, SendResult } from "./message.js";
import type { NodeStatus } from "./status.js";
import type { Store } from "./store.js";

export const SNAPSHOT_VERSION = 2;

/** A node's whole state between two inputs, without the fleet key. */
export interface NodeSnapshot {
  version: number;
  atMs: number;
  config: NodeConfig;
  keyed: boolean;
  /** Objects, arrays, strings, finite and infinite numbers, booleans, null and Uint8Array; no Map or undefined. */
  state: unknown;
}

/** Sees all that a node is given and all that it does. Arguments are valid only during the call: encode them at once. */
export interface Journal {
  /** Called as the node starts, and between inputs once the modem is at rest if `wantsSnapshot` says so. */
  snapshot(snapshot: NodeSnapshot): void;
  wantsSnapshot(): boolean;
  /** The calls below belong to the latest input, and happen at its time. */
  input(atMs: number, input: NodeInput): void;
  written(bytes: Uint8Array): void;
  event(event: NodeEvent): void;
  /** The store's answer to each commit, which a replay must give again. */
  committed(ok: boolean): void;
}

/** The world around a node. Neither `write` nor `emit` may give the node an input before it returns. */
export interface NodeHost {
  driver: ModemDriver;
  store: Store;
  /** The fleet key, or null for an open network. */
  key: Uint8Array | null;
  journal?: Journal;
  write(bytes: Uint8Array): void;
  emit(event: NodeEvent): void;
}

export type InputResult<Input extends NodeInput> = Input extends { type: "send" | "ping" }
  ? SendResult
  : Input extends { type: "cancel" }
    ? // The message as it then stands (not `cancelled` if it had already left), or null if the id is unknown.
      MessageStatus | null
    : Input extends { type: "acknowledge" }
      ? // How many left the inbox, or null if the store failed and none did.
        number | null
      : undefined;

/** The deterministic core: queue, routing, channel access, planner and driver. Times are whole monotonic milliseconds. */
export interface NetworkNode {
  handle<Input extends NodeInput>(atMs: number, input: Input): InputResult<Input>;
  /** When the host must next give a `timer` input. Read it after every input. */
  wakeAtMs(): number;
  status(atMs: number): NodeStatus;
  /** Unacknowledged messages, oldest first, with their ages at `atMs` or else at the latest input. */
  inbox(atMs?: number): Iterable<InboxMessage>;
  message(atMs: number, id: string): MessageStatus | null;
  /** This node's own latest messages, newest first. */
  recentMessages(atMs: number, limit: number): MessageStatus[];
}
