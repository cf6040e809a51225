import { isUtf8 } from "node:buffer";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";
import type { MessageType, SchemaSource, Schemas } from "../codec/index.js";
import type { TopicConfig } from "../network/config.js";
import type { InboxMessage } from "../network/message.js";
import { toHex } from "../text/printable.js";
import { decodeValue, type JsonValue } from "./cbor-value.js";
import { hasTime, markOf, markTimes, timeOfMark } from "./time-mark.js";

/** What a payload holds, for applications and people. */
export interface Content {
  /** For a schema's message, the name of its type. */
  topic: string | null;
  /** The payload. For a schema's message it is the whole DCCL message, id included. */
  hex: string;
  /** Present if the payload is plain bytes that are UTF-8. */
  text?: string;
  /** The full name of a schema's type. */
  type?: string;
  /** Present if the message was sent as a value, with a type or without, and could be decoded. */
  value?: JsonValue;
  /** Why a message that was sent as a value has none. */
  undecoded?: string;
}

export interface Presented extends Omit<InboxMessage, "payload" | "receivedUnixMs">, Content {
  /** When it arrived, by this computer's clock, in ISO 8601. Null if that was not known. */
  receivedAt: string | null;
}

/** The parts of a message that its content depends on. */
export interface Packed {
  topic?: string | null;
  format?: "bytes" | "cbor";
  payload: Uint8Array;
  /** The sender, for `undecoded` to name. */
  from?: number;
}

/** Users' topics cannot hold a control character. */
const MARKER = "\x01";
const TYPE_TOPIC = /^.(\d{1,5}|-):[0-9a-f]{8}$/;

function topicFor({ id, fingerprint }: MessageType): string {
  return `${MARKER}${id ?? "-"}:${fingerprint}`;
}

function idIn(topic: string): number | null {
  const id = Number(TYPE_TOPIC.exec(topic)?.[1]);
  return id < 32_768 ? id : null;
}

/** The id travels in the topic, and is put back in DCCL's form. */
function withId(topic: string, payload: Uint8Array): Uint8Array {
  const id = idIn(topic);
  if (id === null) return payload;
  return Buffer.concat([Uint8Array.from(id < 128 ? [id * 2] : [(id * 2 + 1) & 255, id >> 7]), payload]);
}

/**
 * Turns values into messages and back. A schema's message is DCCL without its id, under a topic made of that id and
 * the type's fingerprint. So the node needs no schema, and a receiver with another schema cannot mistake the bytes.
 */
export class MessageTypes {
  /** The topics of all types, in the same order for the same types. */
  readonly topics: string[];
  private readonly byTopic: Map<string, MessageType>;

  constructor(private readonly schemas: Schemas | null = null) {
    this.byTopic = new Map(schemas?.types.map((type) => [topicFor(type), type]));
    this.topics = [...this.byTopic.keys()].sort();
  }

  /** Without schemas, none of the codec is loaded. */
  static async load(sources: readonly SchemaSource[] = []): Promise<MessageTypes> {
    if (sources.length === 0) return new MessageTypes();
    const { Schemas } = await import("../codec/index.js");
    return new MessageTypes(new Schemas(sources));
  }

  get all(): readonly MessageType[] {
    return this.schemas?.types ?? [];
  }

  type(name: string): MessageType {
    if (this.schemas !== null) return this.schemas.type(name);
    throw new InputError("this agent has no types; list their .proto files under schemas in its config");
  }

  /** The config's topics, and then those of the types. An entry that names a type gives its options to that type. */
  nodeTopics(configured: readonly TopicConfig[]): TopicConfig[] {
    const listed = configured.map((entry): TopicConfig => {
      const found = this.all.filter(({ name }) => `.${name}`.endsWith(`.${entry.name}`));
      return found.length === 0 ? entry : { ...entry, name: topicFor(this.type(entry.name)) };
    });
    const others = this.topics.filter((topic) => !listed.some(({ name }) => name === topic));
    return [...listed, ...others.map((name) => ({ name }))];
  }

  /** The parts of a send request that carry `value`. Throws InputError, which names the field. */
  encode(name: string, value: unknown): { payload: Uint8Array; topic: string } {
    const type = this.type(name);
    const pack = (now?: number): Uint8Array =>
      (this.schemas as Schemas).encode(type.name, value, { now }).slice(type.idBytes);
    if (!hasTime(type.fields)) return { payload: pack(), topic: topicFor(type) };
    let refusal: unknown;
    for (const timeS of markTimes(type.fields, value, Date.now() / 1000)) {
      try {
        return { payload: Uint8Array.from([...pack(timeS), markOf(timeS)]), topic: topicFor(type) };
      } catch (error) {
        refusal ??= error;
      }
    }
    throw refusal;
  }

  /** The topic as users see it and filter on it. */
  topicOf({ topic }: Pick<Packed, "topic">): string | null {
    if (!topic?.startsWith(MARKER)) return topic ?? null;
    return this.byTopic.get(topic)?.name ?? `dccl:${topic.slice(1)}`;
  }

  /** Why a schema's message cannot be read here; null for one that can, and for any other message. */
  mismatch({ topic, from }: Pick<Packed, "topic" | "from">): string | null {
    if (!topic?.startsWith(MARKER) || this.byTopic.has(topic)) return null;
    const sender = from === undefined ? "the sender" : `node ${from}`;
    const id = idIn(topic);
    const ours = this.all.find((type) => id !== null && type.id === id);
    const cure = "give both nodes the same schemas";
    if (ours !== undefined) return `${sender} has a different schema for ${ours.name} (DCCL id ${id}); ${cure}`;
    return `${sender} sent a type${id === null ? "" : ` with DCCL id ${id}`} that no schema here matches; ${cure}`;
  }

  /** What any message holds. `atS` is when its source accepted it, in Unix seconds. */
  content(message: Packed, atS: number): Content {
    const { topic, format, payload } = message;
    const shown = { topic: this.topicOf(message), hex: toHex(payload) };
    if (topic?.startsWith(MARKER)) return { ...shown, ...this.typedContent(topic, message, atS) };
    if (format !== "cbor") return isUtf8(payload) ? { ...shown, text: Buffer.from(payload).toString() } : shown;
    const value = decodeValue(payload);
    if (value !== undefined) return { ...shown, value };
    return { ...shown, undecoded: "the payload is not one well-formed CBOR item, or is nested too deep" };
  }

  /** An inbox message as JSON. */
  present(message: InboxMessage): Presented {
    const { payload: _payload, receivedUnixMs, ...rest } = message;
    const receivedAt = receivedUnixMs === null ? null : new Date(receivedUnixMs).toISOString();
    return { ...rest, receivedAt, ...this.content(message, Date.now() / 1000 - message.ageS) };
  }

  private typedContent(topic: string, message: Packed, atS: number): Omit<Content, "topic"> {
    const { payload } = message;
    const type = this.byTopic.get(topic);
    const mark = type !== undefined && hasTime(type.fields) ? payload.at(-1) : undefined;
    const bytes = withId(topic, mark === undefined ? payload : payload.subarray(0, -1));
    const hex = toHex(bytes);
    if (type === undefined) return { hex, undecoded: this.mismatch(message) as string };
    try {
      const options = { message: type.name, now: timeOfMark(mark ?? 0, atS) };
      return { hex, type: type.name, value: (this.schemas as Schemas).decode(bytes, options).value };
    } catch (error) {
      return { hex, undecoded: messageOf(error) };
    }
  }
}
