import type { IPublishPacket } from "mqtt";
import { z } from "zod";
import { MAX_MESSAGE_BYTES, MAX_TTL_S } from "../../network/config.js";
import type { SendRequest } from "../../network/message.js";
import { jsonLine } from "../../text/printable.js";
import { ApiError } from "../api/api-error.js";
import type { Presenter } from "../api/presenter.js";
import { MAX_BODY_BYTES, parseJson, readQuery, sendFields, validate } from "../api/requests.js";
import type { Arrival, BridgeSetup } from "../bridges/bridge.js";
import { compileRules, sendingOf } from "../bridges/field-map.js";
import { encodeValue } from "../cbor-value.js";
import { COMMANDS, type InboundRule, type MqttSection, mqttTopics, type OutboundRule } from "../config/mqtt-schema.js";
import type { MessageTypes } from "../message-types.js";
import { matches } from "../topic-filter.js";

const address = sendFields.pick({ to: true, topic: true });
const propertyOptions = z.object(sendFields.omit({ to: true, topic: true }).shape);
const FACTS = ["id", "priority", "ageS", "ageIsLowerBound", "receivedAt", "type"];

/** A topic from the network may hold wildcards or control characters, for which a broker would hang up on us. */
function escapeTopic(topic: string): string {
  const percent = (character: string): string => Buffer.from(character).toString("hex").replace(/../g, "%$&");
  return topic.replace(/[+#%\p{C}]/gu, (character) => percent(character).toUpperCase());
}

export interface Publication {
  topic: string;
  payload: Buffer;
  /** MQTT 5's user properties. */
  facts: Record<string, string>;
}

/** A message that was sent as a value is always JSON, even if it cannot be decoded. */
function payloadOf({ value, undecoded, hex, payload }: Arrival): Buffer {
  if (value !== undefined) return Buffer.from(jsonLine(value));
  return Buffer.from(undecoded === undefined ? payload : Buffer.from(jsonLine({ undecoded, hex })));
}

/** The send options in a publication's MQTT 5 properties. */
function optionsIn({ userProperties = {}, messageExpiryInterval: leftS }: IPublishPacket["properties"] = {}): object {
  const query = new URLSearchParams(userProperties);
  // The broker counts the interval down while it holds the publication.
  return { ...(leftS && { ttlS: Math.min(leftS, MAX_TTL_S) }), ...readQuery(propertyOptions, query) };
}

function destinationOf(to: z.output<typeof address>["to"], presenter: Presenter): SendRequest["to"] {
  if (Array.isArray(to)) return to.map((node) => presenter.idOf(node));
  return to === "all" ? to : presenter.idOf(to);
}

/** A node in a topic or a payload: its id or its name. */
export function nodeIn(text: string): number | string {
  return /^\d+$/.test(text) ? Number(text) : text;
}

/** Turns publications into messages, and messages into publications. */
export class TopicMap {
  readonly filters: string[];
  readonly prefix: string;
  readonly control: boolean;
  private readonly types: MessageTypes;
  private readonly inbound: InboundRule[];
  private readonly outbound: OutboundRule[];

  constructor(section: MqttSection, setup: BridgeSetup) {
    const { prefix, inbound } = mqttTopics(section, setup.config.id);
    this.prefix = prefix;
    this.control = section.control;
    this.types = setup.types;
    this.inbound = inbound;
    this.outbound = compileRules(setup, ["mqtt", "outbound"], section.outbound, (rule) => ({
      ...rule,
      type: rule.type && this.types.type(rule.type).name,
    }));
    const own = ["out/#", ...(this.control ? COMMANDS : [])].map((topic) => `${prefix}/${topic}`);
    this.filters = [...own, ...this.outbound.map((rule) => rule.mqttTopic)];
  }

  inboundRule(topic: string | null): InboundRule | undefined {
    return this.inbound.find((rule) => matches(rule.topic, topic));
  }

  toPublication(message: Arrival): Publication {
    const { mqttTopic, envelope } = this.inboundRule(message.topic) as InboundRule;
    const tail = message.topic === null ? "" : `/${escapeTopic(message.topic)}`;
    const topic = mqttTopic.replaceAll("{from}", String(message.from)).replace("/{topic}", () => tail);
    const known = Object.entries(message).filter(([key, value]) => FACTS.includes(key) && (value ?? null) !== null);
    const facts = Object.fromEntries(known.map(([key, value]) => [key, String(value)]));
    const payload = envelope ? Buffer.from(jsonLine({ ...message, payload: undefined })) : payloadOf(message);
    return { topic, payload, facts };
  }

  /** The message that a publication asks for. Throws if it can never be sent. */
  toRequest(packet: IPublishPacket, presenter: Presenter): SendRequest {
    if (packet.payload.length > MAX_BODY_BYTES) {
      const text = `the payload has ${packet.payload.length} bytes; the most is ${MAX_MESSAGE_BYTES}`;
      throw new ApiError("too-large", text);
    }
    const bytes = Buffer.from(packet.payload);
    const rule = this.outbound.find(({ mqttTopic }) => matches(mqttTopic, packet.topic));
    if (rule === undefined) return this.impliedRequest(packet, bytes, presenter);
    return { ...sendingOf(rule), ...this.content(rule, bytes) };
  }

  private content({ type, format }: Partial<OutboundRule>, bytes: Buffer): Omit<SendRequest, "to"> {
    if (type !== undefined) return this.types.encode(type, parseJson(bytes, true));
    if (format === "json") return { payload: encodeValue(parseJson(bytes)), format: "cbor" };
    return { payload: new Uint8Array(bytes) };
  }

  /** What PREFIX/out/TO/TOPIC stands for. */
  private impliedRequest({ topic, properties }: IPublishPacket, bytes: Buffer, presenter: Presenter): SendRequest {
    const start = `${this.prefix}/out/`;
    // A lasting session keeps the subscriptions of an earlier config.
    if (!topic.startsWith(start)) throw new ApiError("not-found", "no rule has this topic; add one");
    const [nodes, ...levels] = topic.slice(start.length).split("/");
    const label = levels.join("/");
    const type = this.types.all.find(({ name }) => name === label)?.name;
    const to = nodes.includes(",") ? nodes.split(",").map(nodeIn) : nodeIn(nodes);
    const given = validate(address, { to, ...(label === "" || type ? {} : { topic: label }) });
    return {
      ...optionsIn(properties),
      ...given,
      to: destinationOf(given.to, presenter),
      ...this.content({ type }, bytes),
    };
  }
}
