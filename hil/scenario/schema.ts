import { z } from "zod";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import {
  MAX_MESSAGE_BYTES,
  MAX_NODE_ID,
  MAX_NUMBERED_TOPICS,
  MAX_REPLY_DELAY_S,
  MAX_TOPIC_BYTES,
  MAX_TTL_S,
  NODE_DEFAULTS,
  PRIORITIES,
} from "../../src/network/config.js";
import { SOUND_SPEED_M_PER_S } from "../channel/channel.js";
import { FAULT_KINDS } from "../line/emulated-modem.js";

export const MAX_DURATION_S = 366 * 86_400;
/** No acoustic link is this long, and no coordinate on Earth this large. */
const MAX_RANGE_M = 100_000;
const MAX_COORDINATE_M = 1e8;
const MAX_FADING_STATES = 64;
/** The largest frame of any modem. */
const MAX_FRAME_BYTES = 256;

const id = z.int().min(1).max(MAX_NODE_ID);
const ids = z.array(id).min(1).max(MAX_NODE_ID);
const timeS = z.number().min(0).max(MAX_DURATION_S);
const chance = z.number().min(0).max(1);
const metres = z.number().min(-MAX_COORDINATE_M).max(MAX_COORDINATE_M);
const size = z.int().min(1).max(MAX_MESSAGE_BYTES);
const offsetS = z.number().min(0).max(MAX_DURATION_S);
const briefS = z.number().min(0).max(60);
const gapS = z.number().positive().max(MAX_DURATION_S);
const driftPpm = z.number().min(-10_000).max(10_000);
const syncErrorMs = z.number().min(-3_600_000).max(3_600_000);

/** A key with nothing after it, as when all its entries are commented out, is an empty list. */
function list<Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[], z.input<Item>[] | null | undefined> {
  return z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);
}

const node = z.strictObject({
  id,
  at: z.tuple([metres, metres, metres]).optional(),
  path: z
    .array(z.tuple([timeS, metres, metres, metres]))
    .min(1)
    .optional(),
  clock: z.strictObject({ offsetS, driftPpm, syncErrorMs }).partial().optional(),
});

const chances = z.array(chance).min(1).max(MAX_FADING_STATES);

const fading = z.strictObject({
  stepS: z.number().min(0.1).max(MAX_DURATION_S),
  loss: chances,
  next: z.array(chances).min(1).max(MAX_FADING_STATES),
});

const link = z.strictObject({
  between: z.tuple([id, id]).optional(),
  from: id.optional(),
  to: id.optional(),
  loss: chance.optional(),
  fading: fading.optional(),
  distanceM: z.number().min(0).max(MAX_RANGE_M).optional(),
});

const topic = z.string().min(1).max(MAX_TOPIC_BYTES);

const flow = z.strictObject({
  name: z.string().min(1).max(64).optional(),
  from: z.union([id, ids]),
  to: z.union([id, ids, z.literal("all")]),
  startS: timeS.default(0),
  bytes: z.union([size, z.tuple([size, size])]),
  everyS: gapS.optional(),
  periodS: gapS.optional(),
  count: z.int().min(0).optional(),
  ttlS: z.int().min(1).max(MAX_TTL_S).default(3600),
  priority: z.enum(PRIORITIES).default("normal"),
  topic: topic.optional(),
  newestOnly: z.boolean().optional(),
  reliable: z.boolean().optional(),
  receipt: z.boolean().optional(),
});

const event = z.strictObject({
  atS: timeS,
  powerOff: id.optional(),
  powerOn: id.optional(),
  wipe: z.boolean().optional(),
  fault: z.enum(FAULT_KINDS).optional(),
  node: id.optional(),
  forS: gapS.optional(),
  link: link.optional(),
});

export const scenarioSchema = z.strictObject({
  modem: z.enum(MODEM_NAMES).default("nm3"),
  modemSettings: z.record(z.string(), z.unknown()).default({}),
  baud: z.int().min(300).max(4_000_000).optional(),
  transport: z.enum(["serial", "tcp"]).default("serial"),
  rangeM: z.number().min(1).max(MAX_RANGE_M).default(NODE_DEFAULTS.rangeM),
  interferenceM: z.number().min(1).max(MAX_RANGE_M).optional(),
  loss: chance.default(0),
  fading: fading.optional(),
  lossAtBytes: z.int().min(1).max(MAX_FRAME_BYTES).optional(),
  deafS: briefS.default(0),
  reverbS: briefS.default(0),
  hostLatencyS: z.tuple([briefS, briefS]).optional(),
  fleetKey: z.boolean().default(false),
  soundSpeedMPerS: z.number().min(300).max(2000).default(SOUND_SPEED_M_PER_S),
  arrayReceiver: z.boolean().default(false),
  durationS: timeS.default(3600),
  clocks: z
    .strictObject({
      offsetS: offsetS.default(86_400),
      driftPpm: driftPpm.min(0).default(50),
      syncErrorMs: syncErrorMs.min(0).default(0),
    })
    .prefault({}),
  tdma: z
    .strictObject({
      slots: z.array(id).min(1).max(256),
      slotS: z.number().positive().max(3600),
      guardS: z.number().min(0).max(600),
    })
    .partial()
    .default({}),
  dutyCycle: z.number().min(0.001).max(1).default(NODE_DEFAULTS.dutyCycle),
  replyDelayS: z.number().min(0).max(MAX_REPLY_DELAY_S).optional(),
  topics: z.array(topic).max(MAX_NUMBERED_TOPICS).optional(),
  nodes: z.array(node).min(1).max(MAX_NODE_ID),
  links: list(link),
  traffic: list(flow),
  events: list(event),
});

/** A scenario as it is written. */
export type ScenarioInput = z.input<typeof scenarioSchema>;
/** A scenario that has been checked, with every default filled in. Plain data. */
export type Scenario = z.output<typeof scenarioSchema>;
export type ScenarioNode = Scenario["nodes"][number];
export type ScenarioLink = Scenario["links"][number];
export type Flow = Scenario["traffic"][number];
export type ScenarioEvent = Scenario["events"][number];
