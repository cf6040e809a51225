export type { Clock, Timer } from "../firmware-bridge/clock.js";
export type {
  Modem,
  ModemContext,
  ModemDriver,
  ModemEvent,
  ModemInfo,
  ModemProfile,
  SavedModem,
} from "../firmware-bridge/modem.js";
export { ApiError } from "./agent/api/api-error.js";
export type { Accepted, AgentEvent, AgentStatus, PingResult, Switches } from "./agent/api/wire.js";
export type { JsonValue } from "./agent/cbor-value.js";
export { Client, type InboxOptions, type OutgoingMessage, type ReceivedMessage } from "./agent/client.js";
export type { AgentAddress } from "./agent/client-transport.js";
export type { AgentConfig } from "./agent/config/schema.js";
export { type Agent, type AgentOptions, startAgent } from "./agent/embed.js";
export type { MessageState, MessageStatus } from "./network/message.js";
