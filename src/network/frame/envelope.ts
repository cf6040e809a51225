import { decodeNotice } from "./notice.js";

/** What only the two ends of a message need to know. It opens the body, and is fragmented with it. */
export interface Envelope {
  cbor: boolean;
  receipt: boolean;
  newestOnly: boolean;
  /** The payload is a `Notice` for the node, not a message for its inbox. */
  notice: boolean;
  /** A number is a place in the fleet's list of topics. It is used on the air only, and never stored. */
  topic: string | number | null;
  /** Of a broadcast: the only nodes that deliver it. */
  recipients: number[] | null;
}

export interface Body {
  enveloped: boolean;
  data: Uint8Array;
}

export const NO_ENVELOPE: Envelope = {
  cbor: false,
  receipt: false,
  newestOnly: false,
  notice: false,
  topic: null,
  recipients: null,
};

const CBOR = 0x80;
const RECEIPT = 0x40;
const NEWEST_ONLY = 0x20;
const NOTICE = 0x10;
const TOPIC_NAME = 0x08;
const RECIPIENTS = 0x04;
const TOPIC_NUMBER = 0x02;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** The body is the payload alone when the envelope would say nothing. */
export function wrap(envelope: Envelope, payload: Uint8Array): Body {
  const { topic, recipients } = envelope;
  const flags =
    (envelope.cbor ? CBOR : 0) |
    (envelope.receipt ? RECEIPT : 0) |
    (envelope.newestOnly ? NEWEST_ONLY : 0) |
    (envelope.notice ? NOTICE : 0) |
    (typeof topic === "string" ? TOPIC_NAME : 0) |
    (typeof topic === "number" ? TOPIC_NUMBER : 0) |
    (recipients === null ? 0 : RECIPIENTS);
  const head = flags === 0 ? [] : [flags];
  if (typeof topic === "number") head.push(topic);
  if (typeof topic === "string") {
    const name = encoder.encode(topic);
    head.push(name.length, ...name);
  }
  if (recipients !== null) head.push(recipients.length, ...recipients);
  const data = new Uint8Array(head.length + payload.length);
  data.set(head);
  data.set(payload, head.length);
  return { enveloped: flags !== 0, data };
}

/** The payload is a view of the body, not a copy. */
export function unwrap({ enveloped, data }: Body): { envelope: Envelope; payload: Uint8Array } {
  if (!enveloped) return { envelope: NO_ENVELOPE, payload: data };
  const flags = data[0] ?? 0;
  let at = 1;
  const counted = (): Uint8Array => {
    const start = at + 1;
    at = start + (data[at] ?? 0);
    return data.subarray(start, at);
  };
  const number = flags & TOPIC_NUMBER ? (data[at++] ?? 0) : null;
  const envelope = {
    cbor: (flags & CBOR) !== 0,
    receipt: (flags & RECEIPT) !== 0,
    newestOnly: (flags & NEWEST_ONLY) !== 0,
    notice: (flags & NOTICE) !== 0,
    topic: flags & TOPIC_NAME ? decoder.decode(counted()) : number,
    recipients: flags & RECIPIENTS ? [...counted()] : null,
  };
  return { envelope, payload: data.subarray(at) };
}

/** A body's fields as plain JSON, with its payload as `hex`. */
export function describeBody(enveloped: boolean, data: Uint8Array): Record<string, unknown> {
  const { envelope, payload } = unwrap({ enveloped, data });
  const { recipients, notice, ...options } = envelope;
  return {
    ...(enveloped ? { ...options, notice: notice ? decodeNotice(payload) : null } : {}),
    ...(recipients === null ? {} : { recipients }),
    hex: Array.from(payload, (byte) => byte.toString(16).padStart(2, "0")).join(""),
  };
}
