import { z } from "zod";
import type { Mistake } from "../../text/mistake.js";
import { sendOptions } from "../send-schema.js";
import { FILTER_RULE, isFilter, overlap } from "../topic-filter.js";
import { destination, maxAgeS, ruleMistakes, type ThisNode, typeName } from "./bridge-rules.js";

const filter = z.string().max(256).refine(isFilter, FILTER_RULE);
const literalTopic = z
  .string()
  .max(128)
  .regex(
    /^[^+#$/{}\p{C}]([^+#{}\p{C}]*[^+#/{}\p{C}])?$/u,
    "give a topic without wildcards, a first `$` or an outer `/`",
  );

/** An inbound rule's topic as a filter: all the topics that it can come to. */
function templateFilter(template: string): string {
  return template.replaceAll("{from}", "+").replaceAll("{topic}", "#");
}

const template = z
  .string()
  .max(256)
  .refine(
    (text) => /^[^+#$/{\p{C}][^+#\p{C}]*$/u.test(text) && !/[{}]/.test(templateFilter(text)),
    "start with a fixed level, and use no wildcard and no placeholder but {from} and {topic}",
  )
  .refine((text) => isFilter(templateFilter(text)), "{from} must be a whole level, and {topic} the whole last level");

const outboundRule = z.strictObject({
  mqttTopic: filter.min(1).describe("What is published on the broker under this filter is sent through the water."),
  to: destination,
  format: z.enum(["bytes", "json"]).default("bytes").describe("`json` reads the payload as JSON and sends it as CBOR."),
  type: typeName.optional().describe("Reads the payload as JSON, and packs it as this message type from `schemas`."),
  ...sendOptions,
});

const inboundRule = z.strictObject({
  topic: filter.default("#").describe("Inbox messages whose topic matches this filter are published."),
  mqttTopic: template.describe("Where they go. {from} is the sender's id and {topic} the message's topic."),
  envelope: z
    .boolean()
    .optional()
    .describe("Publish what `recv --json` prints, age included, in place of the payload."),
  maxAgeS,
});

export const schema = z.strictObject({
  url: z
    .string()
    .regex(/^(mqtts?|wss?):\/\/[^\s@/]+(\/\S*)?$/, "give mqtt://host:port, or mqtts, ws or wss, without a password")
    .refine((url) => URL.canParse(url), "check its host and port")
    .describe("The broker: mqtt://, mqtts://, ws:// or wss://."),
  version: z
    .literal([5, "3.1.1"])
    .optional()
    .describe("The MQTT version. Default: 5, or 3.1.1 if the broker has no other."),
  prefix: literalTopic.optional().describe("The root of the bridge's own topics. Default: seahop/ID."),
  clientId: z.string().min(1).max(128).optional().describe("Names the broker's lasting session. Default: seahop-ID."),
  username: z.string().max(256).optional().describe("The user name for the broker."),
  passwordFile: z.string().min(1).optional().describe("A file that holds the broker password."),
  caFile: z.string().min(1).optional().describe("PEM certificates that sign the broker's, in place of the system's."),
  control: z
    .boolean()
    .default(false)
    .describe("Publish the fleet's status and the state of sent messages, and take cancel, recall and ping."),
  outbound: z
    .array(outboundRule)
    .max(64)
    .default([])
    .describe("Broker topics to send, beside PREFIX/out/TO/TOPIC, which is always sent."),
  inbound: z
    .array(inboundRule)
    .max(64)
    .optional()
    .describe("Inbox topics to publish; the first match wins. Default: all, to PREFIX/in/{from}/{topic}."),
});

export type MqttInput = z.input<typeof schema>;
export type MqttSection = z.output<typeof schema>;
export type OutboundRule = z.output<typeof outboundRule>;
export type InboundRule = z.output<typeof inboundRule>;

export interface MqttTopics {
  prefix: string;
  inbound: InboundRule[];
}

/** With `control`, the topics under the prefix that the bridge takes, and those that it publishes. */
export const COMMANDS = ["cancel", "recall", "ping"] as const;
const REPORTS = ["status", "sent/+", "recalled", "pong"];

export function mqttTopics(section: MqttSection, id: number): MqttTopics {
  const prefix = section.prefix ?? `seahop/${id}`;
  return { prefix, inbound: section.inbound ?? [{ topic: "#", mqttTopic: `${prefix}/in/{from}/{topic}` }] };
}

export function* mistakes(mqtt: MqttSection, { id }: ThisNode): Generator<Mistake> {
  const { prefix, inbound } = mqttTopics(mqtt, id);
  const own = (always: string, control: readonly string[]): string[] =>
    [always, ...(mqtt.control ? control : [])].map((topic) => `${prefix}/${topic}`);
  const published = [...own("error", REPORTS), ...inbound.map((rule) => templateFilter(rule.mqttTopic))];
  const subscribed = own("out/#", COMMANDS);
  for (const [at, rule] of inbound.entries()) {
    const loop = subscribed.find((filter) => overlap(templateFilter(rule.mqttTopic), filter));
    if (loop === undefined) continue;
    const text = `overlaps ${loop}, so messages would go round for ever; choose another`;
    yield { path: ["mqtt", "inbound", at, "mqttTopic"], text };
  }
  for (const [at, rule] of mqtt.outbound.entries()) {
    const path = ["mqtt", "outbound", at];
    const loop = published.find((filter) => overlap(filter, rule.mqttTopic));
    if (loop) yield { path, text: `overlaps ${loop}, where the bridge publishes, so would loop; narrow its mqttTopic` };
    // A broker may deliver a message once for each subscription that it matches.
    const twin = subscribed.find((filter) => overlap(filter, rule.mqttTopic));
    if (twin) yield { path, text: `overlaps ${twin}, so a message could be sent twice; narrow its mqttTopic` };
    yield* ruleMistakes(rule, path, id);
    subscribed.push(rule.mqttTopic);
  }
  if (mqtt.passwordFile !== undefined && mqtt.username === undefined) {
    yield { path: ["mqtt", "passwordFile"], text: "needs mqtt.username; add it" };
  }
}
