import { createHash } from "node:crypto";
import { InputError } from "../../../firmware-bridge/errors.js";
import type { Arrival } from "../bridges/bridge.js";
import { deserialize, fieldsIn, serialize } from "./serialize.js";
import type { RosType, RosValue } from "./types.js";

function shapeOf(type: RosType): unknown {
  return fieldsIn(type, "packed").map(({ name, type: inner, length }) => [
    name,
    typeof inner === "string" ? inner : shapeOf(inner),
    String(length),
  ]);
}

/**
 * A whole ROS message in the water. A type that is one string travels as plain text. Any other is packed, after two
 * bytes that stand for its fields, so that a receiver with another definition does not publish wrong values.
 */
export class WholeMessage {
  private readonly mark: Buffer;
  private readonly textField: string | null;

  constructor(private readonly type: RosType) {
    this.mark = createHash("sha256")
      .update(JSON.stringify(shapeOf(type)))
      .digest()
      .subarray(0, 2);
    const [first, ...others] = type.fields;
    this.textField = others.length === 0 && first?.type === "string" && first.length === undefined ? first.name : null;
  }

  pack(message: RosValue): Uint8Array {
    if (this.textField !== null) return Buffer.from(message[this.textField] as string);
    return Buffer.concat([this.mark, serialize(this.type, message, "packed")]);
  }

  /** A node without ROS can send the message's fields as a value. */
  unpack({ payload, value, text, from }: Arrival): unknown {
    if (this.textField !== null && typeof (value ?? text) === "string") return { [this.textField]: value ?? text };
    if (value !== undefined) return value;
    if (this.mark.equals(payload.subarray(0, 2))) return deserialize(this.type, payload.subarray(2), "packed");
    throw new InputError(`node ${from} did not send it as the ${this.type.name} that is defined here; compare rosType`);
  }
}
