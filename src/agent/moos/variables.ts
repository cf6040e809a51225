import { InputError } from "../../../firmware-bridge/errors.js";
import type { SendRequest } from "../../network/message.js";
import { jsonLine } from "../../text/printable.js";
import type { Arrival, BridgeSetup, Link } from "../bridges/bridge.js";
import {
  gather,
  numberFor,
  perSecond,
  requireComplete,
  sendingOf,
  sourceOf,
  type Tie,
  tiesOf,
  valueIn,
} from "../bridges/field-map.js";
import { nameOf } from "../bridges/link-state.js";
import type { Source } from "../bridges/outflow.js";
import { encodeValue } from "../cbor-value.js";
import type { MoosSection } from "../config/moos-schema.js";
import type { MessageTypes } from "../message-types.js";
import type { Write } from "./client.js";
import { numberIn } from "./pairs.js";
import type { Receiver, Sender } from "./part.js";
import type { MoosMessage } from "./wire.js";

type OutboundRule = MoosSection["outbound"][number];
type InboundRule = MoosSection["inbound"][number];

function variableTies(types: MessageTypes, { type, fields }: OutboundRule | InboundRule): Tie[] {
  const ties = type === undefined ? [] : tiesOf(types.type(type), fields ?? {});
  const compound = ties.find(({ field }) => field.label === "repeated" || field.type === "message");
  if (compound) throw new InputError(`${compound.field.name} has several values, and a variable holds one`);
  return ties;
}

function fieldValue({ field, scale }: Tie, { dataType, value, data }: MoosMessage): unknown {
  if (field.type === "bytes") return data;
  if (field.type === "string") return dataType === "D" ? String(value) : data.toString();
  const text = dataType === "D" ? "" : data.toString().trim();
  const number = dataType === "D" ? value : numberIn(text);
  if (field.type === "bool" && /^(true|false)$/i.test(text)) return text.toLowerCase() === "true";
  if (number === undefined) return text;
  return field.type === "bool" ? number !== 0 : numberFor(field, number * scale);
}

/** A variable as it is, or several packed as a type. */
export class OutboundVariables implements Sender {
  readonly variables: string[];
  private readonly ties: Tie[];
  private readonly source: Source;
  private readonly latest: Map<string, MoosMessage> = new Map();

  constructor(
    private readonly types: MessageTypes,
    private readonly rule: OutboundRule,
  ) {
    this.ties = variableTies(types, rule);
    if (rule.type !== undefined) requireComplete(types.type(rule.type).fields, this.ties);
    const { variable, type } = rule;
    this.variables = [...this.ties.map(({ path }) => path), ...(variable === undefined ? [] : [variable])];
    // Without a variable to say when, each write of each field would be a message.
    this.source = sourceOf(variable ?? `${type}`, variable === undefined ? { intervalS: 1, ...rule } : rule);
  }

  hear(mail: MoosMessage, fresh: boolean, link: Link): void {
    this.latest.set(mail.key, mail);
    if (!fresh || (this.rule.variable ?? mail.key) !== mail.key) return;
    const values = new Map(this.latest);
    const bytes = [...values.values()].reduce((sum, { data }) => sum + data.length, 0);
    const make = (): SendRequest => ({ ...sendingOf(this.rule), ...this.content(mail, values) });
    link.outflow.offer({ source: this.source, bytes, make });
  }

  private content(mail: MoosMessage, values: Map<string, MoosMessage>): Omit<SendRequest, "to"> {
    const { type, topic = mail.key } = this.rule;
    if (type === undefined) {
      if (mail.dataType !== "D") return { topic, payload: mail.data };
      if (!Number.isFinite(mail.value)) throw new InputError(`it is ${mail.value}; only finite numbers are sent`);
      return { topic, format: "cbor", payload: encodeValue(mail.value) };
    }
    const read = (tie: Tie): unknown =>
      values.has(tie.path) ? fieldValue(tie, values.get(tie.path) as MoosMessage) : undefined;
    return this.types.encode(type, gather(this.ties, read));
  }
}

/** Inbox messages of one topic or type, written to one variable or to a variable for each field. */
export class InboundVariables implements Receiver {
  readonly maxAgeS: number | undefined;
  private readonly ties: Tie[];
  private readonly topic: string | undefined;

  constructor(
    private readonly setup: BridgeSetup,
    private readonly rule: InboundRule,
  ) {
    this.ties = variableTies(setup.types, rule);
    this.maxAgeS = rule.maxAgeS;
    this.topic = rule.type === undefined ? rule.topic : setup.types.type(rule.type).name;
  }

  wants(topic: string | null): boolean {
    return topic === this.topic;
  }

  writes({ from, value, undecoded, type, payload }: Arrival): Write[] {
    if (undecoded !== undefined) throw new InputError(undecoded);
    const { variable, binary } = this.rule;
    if (this.rule.type !== undefined && type === undefined) throw new InputError(`it was not sent as ${this.topic}`);
    const writes = this.ties.flatMap((tie) => fieldWrite(tie, valueIn(value, tie.names)));
    // Last, so that an application that reacts to it finds the fields written.
    if (variable !== undefined) {
      const plain = typeof value === "number" || typeof value === "string" ? value : null;
      writes.push({ variable, binary, value: value === undefined ? Buffer.from(payload) : (plain ?? jsonLine(value)) });
    }
    const origin = nameOf(this.setup.config.names, from);
    return writes.map((write) => ({
      ...write,
      origin,
      variable: write.variable.replaceAll("{name}", origin.toUpperCase()),
    }));
  }
}

function fieldWrite({ field, path: variable, scale }: Tie, value: unknown): Write[] {
  if (value === undefined) return [];
  if (field.type === "bytes") return [{ variable, value: Buffer.from(value as string, "hex"), binary: true }];
  const text = ["bool", "string", "enum"].includes(field.type);
  return [{ variable, value: text ? String(value) : Number(value) / perSecond(field) / scale }];
}
