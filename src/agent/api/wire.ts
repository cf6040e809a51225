import { isUtf8 } from "node:buffer";
import type { NodeEvent } from "../../network/events.js";
import type { InboxMessage } from "../../network/message.js";
import type { NodeStatus } from "../../network/status.js";
import { toHex } from "../../text/printable.js";
import { decodeValue, type JsonValue } from "../cbor-value.js";

/** An inbox message as JSON. */
export interface WireMessage extends Omit<InboxMessage, "payload"> {
  hex: string;
  /** Present if the format is `bytes` and they are UTF-8. */
  text?: string;
  /** Present if the format is `cbor` and JSON can hold the value. */
  value?: JsonValue;
}

/** An event as JSON. Only `delivered`, `state`, `routes`, `modem-ready`, `modem-down` and `warning` are stable. */
export type AgentEvent =
  Exclude<NodeEvent, { type: "delivered" }> | { type: "delivered"; message: WireMessage; via: number };

export interface AgentStatus extends NodeStatus {
  agent: { version: string; port: string; tcpUrl: string | null };
  /** `failure` says why new messages are being refused. `setAside` names damaged stores in the data directory. */
  store: { failure: string | null; setAside: string[] };
  mqtt: { connected: boolean; reason: string | null } | null;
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

export function wireMessage({ payload, ...rest }: InboxMessage): WireMessage {
  const message: WireMessage = { ...rest, hex: toHex(payload) };
  if (rest.format === "cbor") message.value = decodeValue(payload);
  else if (isUtf8(payload)) message.text = Buffer.from(payload).toString();
  return message;
}

export function wireEvent(event: NodeEvent): AgentEvent {
  return event.type === "delivered" ? { ...event, message: wireMessage(event.message) } : event;
}
