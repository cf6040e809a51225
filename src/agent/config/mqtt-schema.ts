import { z } from "zod";
import { destination, sendOptions } from "../send-schema.js";
import { FILTER_RULE, isFilter } from "../topic-filter.js";

const filter = z.string().max(256).refine(isFilter, FILTER_RULE);
const literalTopic = z
  .string()
  .max(128)
  .regex(
    /^[^+#$/{}\p{C}]([^+#{}\p{C}]*[^+#/{}\p{C}])?$/u,
    "give a topic without wildcards, a first `$` or an outer `/`",
  );

/** An inbound rule's topic as a filter: all the topics that it can come to. */
export function templateFilter(template: string): string {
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
  ...sendOptions,
});

const inboundRule = z.strictObject({
  topic: filter.default("#").describe("Inbox messages whose topic matches this filter are published."),
  mqttTopic: template.describe("Where they go. {from} is the sender's id and {topic} the message's topic."),
});

export const mqttSchema = z.strictObject({
  url: z
    .string()
    .regex(/^(mqtts?|wss?):\/\/[^\s@/]+(\/\S*)?$/, "give mqtt://host:port, or mqtts, ws or wss, without a password")
    .refine((url) => URL.canParse(url), "check its host and port")
    .describe("The broker: mqtt://, mqtts://, ws:// or wss://."),
  prefix: literalTopic.optional().describe("The root of the bridge's own topics. Default: seahop/ID."),
  clientId: z.string().min(1).max(128).optional().describe("Names the broker's lasting session. Default: seahop-ID."),
  username: z.string().max(256).optional().describe("The user name for the broker."),
  passwordFile: z.string().min(1).optional().describe("A file that holds the broker password."),
  caFile: z.string().min(1).optional().describe("PEM certificates that sign the broker's, in place of the system's."),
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

export type MqttSection = z.output<typeof mqttSchema>;
export type OutboundRule = z.output<typeof outboundRule>;
export type InboundRule = z.output<typeof inboundRule>;

export interface MqttTopics {
  prefix: string;
  inbound: InboundRule[];
}

export function mqttTopics(section: MqttSection, id: number): MqttTopics {
  const prefix = section.prefix ?? `seahop/${id}`;
  return { prefix, inbound: section.inbound ?? [{ topic: "#", mqttTopic: `${prefix}/in/{from}/{topic}` }] };
}
