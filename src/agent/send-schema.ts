import { z } from "zod";
import { MAX_NODE_ID, MAX_TOPIC_BYTES, MAX_TTL_S, PRIORITIES } from "../network/config.js";

export const nodeId = z.int().min(1).max(MAX_NODE_ID);

export const destination = z.union([nodeId, z.literal("all")]).describe("A node id, or `all` for the whole fleet.");

/** Half a surrogate pair cannot be stored or sent as UTF-8, so it would come back as other text. */
export const wholeText = z.string().refine((text) => !/\p{Cs}/u.test(text), "it holds half a surrogate pair");

/** How a message is to be sent: the same in the HTTP API and in an MQTT rule. */
export const sendOptions = {
  topic: wholeText
    .min(1)
    .refine((topic) => !/\p{Cc}/u.test(topic), "it holds a control character; give printable text")
    .refine((topic) => Buffer.byteLength(topic) <= MAX_TOPIC_BYTES, `keep it to ${MAX_TOPIC_BYTES} bytes of UTF-8`)
    .optional()
    .describe(`A label of up to ${MAX_TOPIC_BYTES} bytes for receivers to filter on. It travels with the message.`),
  priority: z.enum(PRIORITIES).optional().describe("Default: normal."),
  ttlS: z.number().min(1).max(MAX_TTL_S).optional().describe("Lifetime in seconds. Default: the agent's ttlS."),
  reliable: z.boolean().optional().describe("False sends once on each hop, unacknowledged. Default: true."),
  newestOnly: z.boolean().optional().describe("Replaces queued newest-only messages of this destination and topic."),
  receipt: z.boolean().optional().describe("Asks each destination to confirm delivery."),
  countOffTime: z
    .boolean()
    .optional()
    .describe("Time that a node is switched off counts against the lifetime, as for urgent messages and broadcasts."),
};

/** A topic in the fleet's config, with the options of each message on it that does not give its own. */
export const topicEntry = z.strictObject({ name: sendOptions.topic.unwrap(), ...sendOptions }).omit({ topic: true });
