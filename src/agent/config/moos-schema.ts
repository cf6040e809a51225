import { z } from "zod";
import type { Mistake } from "../../text/mistake.js";
import { sendOptions } from "../send-schema.js";
import {
  destination,
  fieldsSchema,
  inboundMistakes,
  intervalS,
  maxAgeS,
  receivingKeys,
  ruleMistakes,
  sendingKeys,
  type ThisNode,
} from "./bridge-rules.js";

const NAME_RULE = "use up to 128 ASCII characters, without spaces, commas, =, * or ?";
const NAME = /^(?!.*[,=*?])[!-~]{1,128}$/;
const moosName = z.string().regex(NAME, NAME_RULE);

const fields = fieldsSchema.optional().describe("With type: for each field of the type, its variable.");

const outboundRule = z.strictObject({
  variable: moosName.optional().describe("Sent each time it is written. With type, it says when the fields are sent."),
  fields,
  ...sendingKeys,
});

const inboundRule = z.strictObject({
  ...receivingKeys,
  variable: z
    .string()
    .refine((name) => NAME.test(name) && !/[{}]/.test(name.replaceAll("{name}", "")), NAME_RULE)
    .optional()
    .describe("The variable to write. {name} is the sender's name in capitals."),
  fields,
  binary: z.boolean().default(false).describe("Write bytes as binary data, and not as a string."),
});

const nodeReports = z.strictObject({
  enabled: z.boolean().default(true).describe("False neither sends nor writes them."),
  to: destination.default("all").describe("A node id, a list of them, or `all`."),
  intervalS: intervalS.min(1).default(30).describe("The time between reports."),
  keys: z
    .array(z.string().regex(/^\w+$/).toUpperCase())
    .max(32)
    .default(["TYPE", "GROUP", "COLOR", "LENGTH", "MODE", "ALLSTOP"])
    .describe("Further keys of the report, which travel as text when one of them changes."),
  priority: sendOptions.priority,
  ttlS: sendOptions.ttlS.describe("Lifetime in seconds. Default: four intervals, and at least 120."),
  reliable: z.boolean().default(false).describe("True repeats a report until it is acknowledged or replaced."),
});

const nodeMessages = z.strictObject({
  enabled: z.boolean().default(true).describe("False neither sends nor writes them."),
  priority: sendOptions.priority,
  ttlS: sendOptions.ttlS,
  maxAgeS: maxAgeS.describe("An older node message is dropped, and not written. Default: the lifetime."),
});

export const schema = z.strictObject({
  host: z
    .string()
    .regex(/^[\w.:-]{1,253}$/, "give a host name or an IP address")
    .default("127.0.0.1")
    .describe("The computer that runs MOOSDB."),
  port: z.int().min(1).max(65_535).default(9000).describe("MOOSDB's port."),
  appName: moosName.default("seahop").describe("The bridge's name in the community."),
  nodeReports: nodeReports.prefault({}).describe("NODE_REPORT_LOCAL here becomes NODE_REPORT on other nodes."),
  nodeMessages: nodeMessages.prefault({}).describe("NODE_MESSAGE_LOCAL here becomes NODE_MESSAGE at its destination."),
  outbound: z.array(outboundRule).max(64).default([]).describe("Further variables to send."),
  inbound: z.array(inboundRule).max(64).default([]).describe("Inbox messages to write to variables."),
});

export type MoosInput = z.input<typeof schema>;
export type MoosSection = z.output<typeof schema>;

export function* mistakes(
  { outbound, inbound, nodeReports }: MoosSection,
  { id, names }: ThisNode,
): Generator<Mistake> {
  // The id is 0 while it is itself wrong.
  if (nodeReports.enabled && id > 0 && names[id] === undefined) {
    const text = `needs each vehicle's MOOS name for node reports; add names, such as names: {${id}: auv${id}}`;
    yield { path: ["moos"], text };
  }
  yield* ruleMistakes(nodeReports, ["moos", "nodeReports"], id);
  for (const [at, rule] of outbound.entries()) yield* ruleMistakes(rule, ["moos", "outbound", at], id);
  yield* inboundMistakes(inbound, "moos", id);
  for (const [direction, rules] of Object.entries({ outbound, inbound })) {
    for (const [at, { variable, type, fields }] of rules.entries()) {
      const path = ["moos", direction, at];
      if ((variable ?? fields) === undefined) yield { path, text: "needs variable, or type and fields; add them" };
      if (direction === "outbound" && type !== undefined && fields === undefined) {
        yield { path, text: `needs fields, which names the variable for each field of ${type}; add it` };
      }
    }
  }
  for (const [at, { variable = "", topic, type }] of outbound.entries()) {
    if ((topic ?? type) !== undefined || sendOptions.topic.safeParse(variable).success) continue;
    yield { path: ["moos", "outbound", at, "variable"], text: "is too long to serve as the topic; add a short topic" };
  }
}
