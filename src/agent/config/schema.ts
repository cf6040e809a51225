import { isIP } from "node:net";
import { z } from "zod";
import {
  ACCESS_MODES,
  MAX_MESSAGE_BYTES,
  MAX_NODE_ID,
  MAX_QUEUE_MESSAGES,
  MAX_REPLY_DELAY_S,
  MAX_TTL_S,
  NODE_DEFAULTS,
  ORDERS,
  type TopicConfig,
} from "../../network/config.js";
import { LOG_DEFAULTS } from "../journal/index.js";
import { nodeId, topicEntry } from "../send-schema.js";
import { filePath } from "./file-path.js";
import { BAUD_RANGE, MIN_DUTY_CYCLE } from "./limits.js";
import type { MoosInput, MoosSection } from "./moos-schema.js";
import type { MqttInput, MqttSection } from "./mqtt-schema.js";
import { positionsSchema } from "./positions-schema.js";
import type { RosInput, RosSection } from "./ros-schema.js";

export const LOG_LEVELS = ["debug", "info", "warning", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export const dutyCycle = z.number().min(MIN_DUTY_CYCLE).max(1);

const tdma = z.strictObject({
  slots: z.array(nodeId).max(256).default([]).describe("The owner of each slot in the cycle; the same on every node."),
  slotS: z
    .number()
    .positive()
    .max(3600)
    .nullable()
    .default(null)
    .describe("A slot's length, guard included. Null is four full frames and the guard."),
  guardS: z
    .number()
    .min(0)
    .max(600)
    .nullable()
    .default(null)
    .describe("Silence at the end of each slot. Null is the travel time over rangeM."),
});

const queue = z.strictObject({
  maxMessages: z
    .int()
    .min(1)
    .max(MAX_QUEUE_MESSAGES)
    .default(NODE_DEFAULTS.queue.maxMessages)
    .describe("Own and relayed messages together. Each fragment of a large message counts as one."),
});

const inbox = z.strictObject({
  maxMessages: z
    .int()
    .min(1)
    .max(100_000)
    .default(NODE_DEFAULTS.inbox.maxMessages)
    .describe("Messages that may wait for the application."),
  maxBytes: z
    .int()
    .min(MAX_MESSAGE_BYTES)
    .max(128 << 20)
    .default(NODE_DEFAULTS.inbox.maxBytes)
    .describe("Their payloads together."),
});

const logs = z.strictObject({
  level: z.enum(LOG_LEVELS).default("info").describe("The least that is printed. `debug` adds every frame."),
  sessions: z.boolean().default(true).describe("Record session logs in DATA/logs, for seahop replay."),
  maxFileBytes: z.int().min(65_536).default(LOG_DEFAULTS.maxFileBytes).describe("The size at which a log rotates."),
  maxTotalBytes: z
    .int()
    .min(65_536)
    .default(LOG_DEFAULTS.maxTotalBytes)
    .describe("The oldest logs are deleted to keep all within this."),
});

const tcp = z.strictObject({
  port: z.int().min(0).max(65_535).describe("0 takes any free port, which status then shows."),
  host: z
    .string()
    .refine((host) => host === "localhost" || isIP(host) !== 0, "give an IP address of this computer, or localhost")
    .default("127.0.0.1")
    .describe("The address to listen on. Any but loopback needs tokenFile."),
  tokenFile: filePath.optional().describe("A file with the bearer token that clients must give (seahop keygen)."),
});

/** The config file. Any key but the first four may be left out, and flags can give those. */
export const configSchema = z.strictObject({
  $schema: z.string().optional().describe("For editors; seahop ignores it."),
  id: nodeId.describe(`This node's id, 1 to ${MAX_NODE_ID}, unique in the fleet.`),
  modem: z.string().describe("The modem's driver."),
  port: filePath.describe("The modem's serial port, best by its /dev/serial/by-id name, or tcp://host:port."),
  dataDir: filePath.describe("Holds queue, inbox, session logs and the API's socket. One for each agent."),
  names: z
    .record(
      z.string(),
      z.string().regex(/^[A-Za-z][\w-]{0,31}$/, "use up to 32 letters, digits, _ and -, with a letter first"),
    )
    .default({})
    .describe("The names of the fleet's nodes by id, such as {1: ship, 2: auv2}."),
  baud: z.int().min(BAUD_RANGE[0]).max(BAUD_RANGE[1]).optional().describe("Default: the modem's factory setting."),
  modemSettings: z.record(z.string(), z.unknown()).default({}).describe("Settings of the modem's driver."),
  keyFile: filePath.optional().describe("The fleet key (seahop keygen). Without it frames are not encrypted."),
  order: z.enum(ORDERS).default(NODE_DEFAULTS.order).describe("How the queue is ordered before each session."),
  access: z.enum(ACCESS_MODES).default(NODE_DEFAULTS.access).describe("How the channel is shared; one for the fleet."),
  tdma: tdma.prefault({}).describe("Used with access: tdma, which needs synchronised clocks."),
  rangeM: z
    .number()
    .min(1)
    .max(100_000)
    .default(NODE_DEFAULTS.rangeM)
    .describe("The longest link expected. It sets waits until travel times have been measured."),
  dutyCycle: dutyCycle.default(NODE_DEFAULTS.dutyCycle).describe("The greatest share of time spent transmitting."),
  replyDelayS: z
    .number()
    .min(0)
    .max(MAX_REPLY_DELAY_S)
    .nullable()
    .default(NODE_DEFAULTS.replyDelayS)
    .describe("How long this node's modem is deaf after it has sent; seahop bench measures it. Null learns it."),
  listenOnly: z.boolean().default(NODE_DEFAULTS.listenOnly).describe("Receive, and never transmit."),
  staticRoutes: z
    .array(z.strictObject({ to: nodeId.describe("The destination."), via: nodeId.describe("The next hop.") }))
    .max(MAX_NODE_ID)
    .default([])
    .describe("Fixed next hops, such as [{to: 5, via: 2}]."),
  ttlS: z
    .int()
    .min(1)
    .max(MAX_TTL_S)
    .default(NODE_DEFAULTS.ttlS)
    .describe("The lifetime of a message that names none."),
  topics: z
    .array(z.union([topicEntry.shape.name, topicEntry]))
    .max(256)
    .default([])
    .describe(
      "Topics that travel as a number, such as [abort, {name: fix, newestOnly: true}]. One list for the fleet.",
    ),
  schemas: z
    .array(filePath)
    .max(64)
    .default([])
    .describe("DCCL message definitions, such as [messages.proto]. Give every node the same ones."),
  positions: positionsSchema
    .prefault({})
    .describe("Where the fleet page finds positions. seahop.Position needs none of this."),
  queue: queue.prefault({}).describe("A full queue refuses new messages."),
  inbox: inbox.prefault({}).describe("A full inbox leaves messages with the neighbour until there is room."),
  logs: logs.prefault({}).describe("What the agent prints and records."),
  tcp: tcp.optional().describe("Also serve the API, and the fleet page, over TCP."),
  // A bridge's section has a schema of its own, which is loaded only if the section is there.
  mqtt: z.unknown().optional().describe("Bridge to an MQTT broker."),
  ros: z.unknown().optional().describe("Bridge to ROS 2 or ROS 1."),
  moos: z.unknown().optional().describe("Bridge to a MOOS community."),
});

/** An agent's settings: the keys of the config file. */
export interface AgentConfig extends z.input<typeof configSchema> {
  mqtt?: MqttInput;
  ros?: RosInput;
  moos?: MoosInput;
}

export interface CheckedConfig extends z.output<typeof configSchema> {
  mqtt?: MqttSection;
  ros?: RosSection;
  moos?: MoosSection;
}

export function topicsOf({ topics }: CheckedConfig): TopicConfig[] {
  return topics.map((entry) => (typeof entry === "string" ? { name: entry } : entry));
}

export type TcpSection = z.output<typeof tcp>;
