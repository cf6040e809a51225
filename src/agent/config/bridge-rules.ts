import { z } from "zod";
import { MAX_NODE_ID, MAX_TTL_S } from "../../network/config.js";
import type { KeyPath, Mistake } from "../../text/mistake.js";
import { nodeId, sendOptions } from "../send-schema.js";

// What the rules of the bridges have in common.

export const destination = z
  .union([nodeId, z.literal("all"), z.array(nodeId).min(1).max(MAX_NODE_ID)])
  .describe("A node id, a list of them, or `all` for the whole fleet.");

export const maxAgeS = z
  .number()
  .min(1)
  .max(MAX_TTL_S)
  .optional()
  .describe("A message that is older than this when it could be handed on is dropped. Default: no limit.");

export const typeName = z.string().min(1).max(256);

const place = z.string().min(1).max(256);

export const fieldsSchema = z
  .record(
    z.string().regex(/^\w+(\.\w+)*$/, "give the name of a field of the type"),
    z.union([
      place,
      z.strictObject({ path: place, scale: z.number().refine((scale) => scale !== 0, "it cannot be 0") }),
    ]),
  )
  .refine((fields) => Object.keys(fields).length > 0, "name at least one field");

export type FieldsRule = z.output<typeof fieldsSchema>;

export const intervalS = z.number().min(0).max(86_400);

/** How an outbound rule of ROS or MOOS sends. */
export const sendingKeys = {
  to: destination,
  type: typeName.optional().describe("A message type from `schemas`. Only its fields travel, packed to the bit."),
  intervalS: intervalS
    .optional()
    .describe("The least time between messages; the latest value is sent. Default: 0, or 1 with newestOnly."),
  ...sendOptions,
};

export const receivingKeys = {
  type: typeName.optional().describe("Takes the inbox messages of this type from `schemas`."),
  topic: sendOptions.topic.describe("Takes the inbox messages on this topic."),
  maxAgeS,
};

/** What a section's checks need from the rest of the config. */
export interface ThisNode {
  id: number;
  names: Record<string, string>;
}

interface Rule {
  to?: number | number[] | "all";
  type?: string;
  topic?: string;
  fields?: FieldsRule;
}

export function* ruleMistakes(rule: Rule, path: KeyPath, id: number): Generator<Mistake> {
  if ([rule.to].flat().includes(id)) yield { path: [...path, "to"], text: `names this node (${id}); name another` };
  if (rule.type !== undefined && rule.topic !== undefined) {
    yield { path: [...path, "topic"], text: "cannot go with type, which serves as the topic; remove one" };
  }
  if (rule.type === undefined && rule.fields !== undefined) {
    yield { path: [...path, "fields"], text: "needs type, the message type that these fields belong to; add it" };
  }
}

/** The first matching rule takes a message, so a second one for the same messages would never be used. */
export function* inboundMistakes(rules: Rule[], section: string, id: number): Generator<Mistake> {
  for (const [at, rule] of rules.entries()) {
    const path = [section, "inbound", at];
    yield* ruleMistakes(rule, path, id);
    if ((rule.type ?? rule.topic) === undefined) yield { path, text: "needs type or topic; add one" };
    if (rules.findIndex(({ type, topic }) => type === rule.type && topic === rule.topic) < at) {
      yield { path, text: `is a second rule for ${rule.type ?? rule.topic}; keep one` };
    }
  }
}
