import { InputError } from "../../../firmware-bridge/errors.js";
import type { SendRequest } from "../../network/message.js";
import type { Arrival } from "../bridges/bridge.js";
import { sendingOf, valueIn } from "../bridges/field-map.js";
import type { RosSection } from "../config/ros-schema.js";
import type { MessageTypes } from "../message-types.js";
import { FieldMap, timeValue } from "./fields.js";
import { deserialize, type Layout, serialize } from "./serialize.js";
import type { RosTypes, RosValue } from "./types.js";
import { WholeMessage } from "./whole.js";

export type OutboundRule = RosSection["outbound"][number];
export type InboundRule = RosSection["inbound"][number];

/** From a serialized ROS message to a message for the water, and back. */
export type Packer = (bytes: Uint8Array) => SendRequest;
export type Unpacker = (message: Arrival) => Buffer;

export function layoutOf({ version }: RosTypes): Layout {
  return version === 2 ? "cdr" : "ros1";
}

export async function packerFor(rule: OutboundRule, types: MessageTypes, ros: RosTypes): Promise<Packer> {
  const rosType = await ros.load(rule.rosType);
  const read = (bytes: Uint8Array): RosValue => deserialize(rosType, bytes, layoutOf(ros));
  const { type } = rule;
  if (type === undefined) {
    const whole = new WholeMessage(rosType);
    return (bytes) => ({ ...sendingOf(rule), payload: whole.pack(read(bytes)) });
  }
  const map = new FieldMap(types.type(type), rosType, rule.fields);
  map.requireComplete();
  return (bytes) => ({ ...sendingOf(rule), ...types.encode(type, map.fromRos(read(bytes))) });
}

export async function unpackerFor(rule: InboundRule, types: MessageTypes, ros: RosTypes): Promise<Unpacker> {
  const rosType = await ros.load(rule.rosType);
  const map = rule.type === undefined ? null : new FieldMap(types.type(rule.type), rosType, rule.fields);
  const whole = new WholeMessage(rosType);
  const header = rosType.fields.find(({ name, length }) => name === "header" && length === undefined)?.type;
  const stamped = typeof header === "object" && header.name === "std_msgs/Header";
  return (message: Arrival): Buffer => {
    if (message.undecoded !== undefined) throw new InputError(message.undecoded);
    if (map === null) return serialize(rosType, whole.unpack(message), layoutOf(ros));
    if (message.type === undefined) throw new InputError(`it was not sent as the type ${rule.type}`);
    const value = map.toRos(message.value);
    if (stamped && valueIn(value, ["header", "stamp"]) === undefined) {
      value.header = { ...(value.header as RosValue), stamp: timeValue(Date.now() / 1000 - message.ageS) };
    }
    return serialize(rosType, value, layoutOf(ros));
  };
}
