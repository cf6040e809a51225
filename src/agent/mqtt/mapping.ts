import { MAX_MESSAGE_BYTES } from "../../network/config.js";
import type { InboxMessage, SendRequest } from "../../network/message.js";
import { jsonLine } from "../../text/printable.js";
import { ApiError } from "../api/api-error.js";
import { MAX_BODY_BYTES, parseJson, sendQuery, validate } from "../api/requests.js";
import { decodeValue, encodeValue } from "../cbor-value.js";
import type { InboundRule, OutboundRule } from "../config/mqtt-schema.js";
import { matches } from "../topic-filter.js";

/** A topic from the network may hold wildcards or control characters, for which a broker would hang up on us. */
function escapeTopic(topic: string): string {
  const percent = (character: string): string => Buffer.from(character).toString("hex").replace(/../g, "%$&");
  return topic.replace(/[+#%\p{C}]/gu, (character) => percent(character).toUpperCase());
}

/** What an inbox message becomes on the broker. A structured value becomes JSON. */
export function toPublication(rule: InboundRule, message: InboxMessage): { topic: string; payload: Buffer } {
  const tail = message.topic === null ? "" : `/${escapeTopic(message.topic)}`;
  const topic = rule.mqttTopic.replaceAll("{from}", String(message.from)).replace("/{topic}", () => tail);
  const value = message.format === "cbor" ? decodeValue(message.payload) : undefined;
  return { topic, payload: value === undefined ? Buffer.from(message.payload) : Buffer.from(jsonLine(value)) };
}

/** The message that a publication asks for. Throws if it can never be sent. */
export function toRequest(prefix: string, rules: OutboundRule[], topic: string, bytes: Buffer): SendRequest {
  if (bytes.length > MAX_BODY_BYTES) {
    throw new ApiError("too-large", `the payload has ${bytes.length} bytes; the most is ${MAX_MESSAGE_BYTES}`);
  }
  const rule = rules.find(({ mqttTopic }) => matches(mqttTopic, topic));
  if (rule !== undefined) {
    const { mqttTopic: _filter, format, ...options } = rule;
    if (format === "json") return { ...options, payload: encodeValue(parseJson(bytes)), format: "cbor" };
    return { ...options, payload: new Uint8Array(bytes) };
  }
  // A lasting session keeps the subscriptions of an earlier config.
  if (!topic.startsWith(`${prefix}/out/`)) throw new ApiError("not-found", "no rule has this topic; add one");
  const [to, ...levels] = topic.slice(`${prefix}/out/`.length).split("/");
  const label = levels.join("/");
  const options = { to: /^\d+$/.test(to) ? Number(to) : to, ...(label === "" ? {} : { topic: label }) };
  return { ...validate(sendQuery, options), payload: new Uint8Array(bytes) };
}
