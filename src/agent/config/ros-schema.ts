import { z } from "zod";
import type { Mistake } from "../../text/mistake.js";
import {
  fieldsSchema,
  inboundMistakes,
  receivingKeys,
  ruleMistakes,
  sendingKeys,
  type ThisNode,
} from "./bridge-rules.js";
import { filePath } from "./file-path.js";

const TOPIC = /^(\/[A-Za-z_]\w*)+$/;
const TOPIC_RULE = "start with /, use letters, digits and _, and start no part with a digit";

const rosTopic = z.string().max(200).regex(TOPIC, TOPIC_RULE);

const rosType = z
  .string()
  .max(200)
  .regex(/^[A-Za-z]\w*\/(msg\/)?[A-Za-z]\w*$/, "give package and type, such as sensor_msgs/NavSatFix")
  .describe("The ROS message type, such as sensor_msgs/NavSatFix.");

const fields = fieldsSchema
  .optional()
  .describe("For each field of the type, its path in the ROS message. Default: the fields of the same name.");

function qos(reliability: "best_effort" | "reliable") {
  return z
    .strictObject({
      reliability: z.enum(["best_effort", "reliable"]).default(reliability).describe("ROS 2 only."),
      durability: z
        .enum(["volatile", "transient_local"])
        .default("volatile")
        .describe("transient_local passes on the last earlier message too. ROS 1 calls this latching."),
    })
    .prefault({})
    .describe("Quality of service on the ROS side.");
}

const outboundRule = z.strictObject({
  rosTopic: rosTopic.describe("What is published here is sent through the water."),
  rosType,
  fields,
  qos: qos("best_effort"),
  ...sendingKeys,
});

const inboundRule = z.strictObject({
  ...receivingKeys,
  rosTopic: z
    .string()
    .max(200)
    .refine((topic) => TOPIC.test(topic.replaceAll("{name}", "n")), `${TOPIC_RULE}; {name} is the only placeholder`)
    .describe("Where they are published. {name} is the sender's name, or n and its id."),
  rosType,
  fields,
  qos: qos("reliable"),
});

export const schema = z.strictObject({
  version: z.literal([1, 2]).optional().describe("Default: ROS_VERSION, or else the one that Python can import."),
  python: filePath.default("python3").describe("The Python that has rclpy or rospy."),
  setup: z.array(filePath).max(16).default([]).describe("Scripts to source first, such as /opt/ros/humble/setup.bash."),
  env: z
    .record(z.string().regex(/^[A-Za-z_]\w*$/), z.union([z.string().regex(/^[^\0]*$/), z.number()]))
    .default({})
    .describe("Environment variables for the ROS node, such as {ROS_DOMAIN_ID: 7}."),
  nodeName: z
    .string()
    .regex(/^[A-Za-z]\w{0,99}$/, "use letters, digits and _, and start with a letter")
    .optional()
    .describe("The ROS node's name. Default: seahop_ID."),
  statusTopic: rosTopic
    .nullable()
    .default("/seahop/status")
    .describe("Where link state is published, as JSON in a std_msgs/String. Null turns it off."),
  outbound: z.array(outboundRule).max(64).default([]).describe("ROS topics to send."),
  inbound: z.array(inboundRule).max(64).default([]).describe("Inbox messages to publish."),
});

export type RosInput = z.input<typeof schema>;
export type RosSection = z.output<typeof schema>;

export function* mistakes({ outbound, inbound, statusTopic }: RosSection, { id }: ThisNode): Generator<Mistake> {
  const published = [...inbound.map((rule) => rule.rosTopic), ...(statusTopic === null ? [] : [statusTopic])];
  for (const [at, rule] of outbound.entries()) {
    const path = ["ros", "outbound", at];
    yield* ruleMistakes(rule, path, id);
    if ((rule.type ?? rule.topic) === undefined) {
      yield { path, text: "needs type to send some fields, or topic to send the whole message; add one" };
    }
    const loop = published.find((topic) => new RegExp(`^${topic.replaceAll("{name}", "\\w+")}$`).test(rule.rosTopic));
    if (loop) {
      yield {
        path: [...path, "rosTopic"],
        text: `matches ${loop}, where the bridge publishes, so would loop; change one`,
      };
    }
  }
  yield* inboundMistakes(inbound, "ros", id);
  for (const [at, rule] of inbound.entries()) {
    if (published.lastIndexOf(rule.rosTopic) === at) continue;
    yield { path: ["ros", "inbound", at, "rosTopic"], text: "is published by another rule too; give each its own" };
  }
}
