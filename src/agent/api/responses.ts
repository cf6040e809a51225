import { type ZodType, z } from "zod";
import { ACCESS_MODES, ORDERS, PRIORITIES } from "../../network/config.js";
import type { MessageStatus } from "../../network/message.js";
import type { NeighbourStatus, RouteStatus } from "../../network/status.js";
import { BRIDGE_NAMES } from "../bridges/status.js";
import { destination, nodeId } from "../send-schema.js";
import { HTTP_STATUS } from "./api-error.js";
import type { Accepted, AgentStatus, PingResult, Switches, WireMessage } from "./wire.js";

// The shapes of the API's answers, for its OpenAPI document. Each `satisfies` ties one to the type that is served.

const priority = z.enum(PRIORITIES);
const messageId = z.string().describe("source-destination-number, such as 2-1-40213: the same on every node.");
const topic = z.string().nullable().describe("For a schema's message, the name of its type.");
const nodeName = z.string().nullable().describe("From the config's names.");

export const accepted = z.object({
  id: messageId,
  repeated: z.boolean().describe("The idempotency key was known, and nothing was queued."),
}) satisfies ZodType<Accepted>;

export const messageStatus = z.object({
  id: messageId,
  to: destination,
  bytes: z.int(),
  topic,
  priority,
  state: z.enum(["queued", "forwarded", "sent", "delivered", "unconfirmed", "expired", "cancelled", "superseded"]),
  reason: z.string().describe("Why it is in that state, for people."),
  ageS: z.number(),
  recipients: z.array(nodeId).nullable().describe("The nodes of a message that was sent to a list."),
  receipt: z.boolean().describe("It asked for receipts."),
  confirmedBy: z.array(nodeId).describe("Destinations that are known to have it."),
  receiptsOverdue: z.boolean().describe("Receipts are still missing after twice its lifetime."),
  notConfirmedBy: z.array(nodeId).describe("Known destinations that have not confirmed."),
  progress: z.number().describe("From 0 to 1: the share of its bytes that the next node has taken over."),
  recall: z
    .object({
      hadIt: z.array(nodeId).describe("Destinations that had the message before the recall reached them."),
      stopped: z.array(nodeId).describe("Destinations that did not have it, and now never will."),
      unanswered: z.array(nodeId).describe("Known destinations that have not answered."),
    })
    .nullable()
    .describe("Null unless it was recalled."),
}) satisfies ZodType<MessageStatus>;

export const inboxMessage = z.object({
  serial: z.int().describe("Rises with each delivery at this node. Acknowledgements name it."),
  id: messageId,
  from: nodeId,
  to: destination,
  topic,
  format: z.enum(["bytes", "cbor"]),
  priority,
  ageS: z.number().describe("Seconds since the source accepted it, as of now."),
  recalled: z.boolean().describe("Its source recalled it after it had arrived here."),
  ageIsLowerBound: z.boolean().describe("It may be older: a holder was switched off for an unknown time."),
  receivedAt: z.string().nullable().describe("When it arrived, by this computer's clock, in ISO 8601."),
  hex: z.string().describe("The payload. For a schema's message, the whole DCCL message."),
  text: z.string().optional().describe("Present if the format is bytes and they are UTF-8."),
  type: z.string().optional().describe("The full name of a schema's type."),
  value: z.any().optional().describe("Present if it was sent as a value, with a type or without."),
  undecoded: z.string().optional().describe("Why a message that was sent as a value has none."),
}) satisfies ZodType<WireMessage>;

export const pingResult = z.object({
  to: nodeId,
  reached: z.boolean(),
  roundTripS: z.number().nullable(),
  path: z.array(nodeId).describe("From this node to the other, both included. Empty if it was not reached."),
  reason: z.string().nullable().describe("Why it was not reached, as far as this node can tell."),
}) satisfies ZodType<PingResult>;

export const switches = z.object({ listenOnly: z.boolean(), dutyCycle: z.number() }) satisfies ZodType<Switches>;

const neighbour = z.object({
  id: nodeId,
  state: z.enum(["up", "one-way", "down"]),
  deliveryIn: z.number().describe("The share of its frames that arrive here."),
  deliveryOut: z.number().nullable().describe("The share of this node's frames that arrive there."),
  travelMs: z.number().nullable(),
  heardAgoS: z.number(),
  replyDelayS: z.number().describe("How long replies to it are held, since its modem is deaf after sending."),
  signal: z.object({ levelDb: z.number(), snrDb: z.number(), dopplerMps: z.number() }).partial().loose().nullable(),
}) satisfies ZodType<NeighbourStatus>;

const route = z.object({
  to: nodeId,
  via: nodeId,
  path: z.array(nodeId).describe("From this node to the destination, both included."),
  costS: z.number().describe("Expected delivery time of a full frame."),
  static: z.boolean(),
  remembered: z.boolean().describe("Nothing has been heard of the destination for a long time."),
}) satisfies ZodType<RouteStatus>;

const transfer = z.object({
  id: messageId,
  direction: z.enum(["out", "in", "relay"]),
  from: nodeId,
  to: destination,
  topic,
  bytes: z.int().nullable(),
  doneBytes: z.int(),
  progress: z.number().nullable(),
  bytesPerS: z.number().nullable(),
  leftS: z.number().nullable(),
  idleS: z.number(),
});

const keptBroadcast = z.object({
  id: messageId,
  from: nodeId,
  topic,
  priority,
  bytes: z.int(),
  ageS: z.number(),
  expiresInS: z.number(),
});

const modemInfo = z.object({ model: z.string(), firmware: z.string(), address: z.int(), supplyVolts: z.number() });
const connection = z.object({ connected: z.boolean(), reason: z.string().nullable().describe("Why it is not.") });

export const status = z.object({
  id: nodeId,
  name: nodeName,
  uptimeS: z.number(),
  modem: connection.extend({ name: z.string(), info: modemInfo.partial() }),
  order: z.enum(ORDERS),
  access: z.enum(ACCESS_MODES),
  ...switches.shape,
  keyed: z.boolean(),
  queue: z.object({ length: z.int(), fragments: z.int(), capacity: z.int(), bytes: z.int(), withoutRoute: z.int() }),
  inbox: z.object({ length: z.int(), bytes: z.int() }),
  neighbours: z.array(neighbour),
  routes: z.array(route),
  fleet: z.array(z.object({ id: nodeId, name: nodeName, lastHeardS: z.number().nullable(), hops: z.int().nullable() })),
  transfers: z.array(transfer),
  broadcasts: z.array(keptBroadcast),
  sharing: z.object({
    mode: z.enum(["contention", "turns", "fixed-slots"]),
    leader: nodeId.nullable(),
    activeSenders: z.int().describe("Nodes within two hops that sent messages lately. 0 in fixed slots."),
  }),
  ordering: z.object({ sessionsWithChoice: z.int(), sessionsChanged: z.int(), savedS: z.number() }),
  counters: z.record(z.string(), z.number()).describe("Totals since the agent started."),
  warnings: z.array(z.object({ code: z.string(), text: z.string(), agoS: z.number() })),
  agent: z.object({ version: z.string(), port: z.string(), tcpUrl: z.string().nullable() }),
  store: z.object({
    failure: z.string().nullable().describe("Why new messages are being refused."),
    setAside: z.array(z.string()).describe("Damaged stores in the data directory."),
    warnings: z.array(z.string()).describe("What the operator should know and do about the store."),
  }),
  mqtt: connection.nullable(),
  bridges: z.array(
    connection.extend({
      name: z.enum(BRIDGE_NAMES),
      detail: z.string().nullable().describe("What it is connected to, such as MQTT 5."),
      held: z.int().describe("Inbox messages that the other side refuses or is not ready for."),
      oldestHeld: z.array(z.object({ id: messageId, reason: z.string() })),
      warning: z.object({ text: z.string(), agoS: z.number() }).nullable(),
    }),
  ),
}) satisfies ZodType<Omit<AgentStatus, "counters" | "warnings">>;

export const failure = z.object({
  error: z.object({
    code: z.enum(Object.keys(HTTP_STATUS)),
    message: z.string().describe("One line that names cause and cure."),
  }),
});
