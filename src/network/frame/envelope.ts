/** What only the two ends of a message need to know. It opens the body, and is fragmented with it. */
export interface Envelope {
  cbor: boolean;
  receipt: boolean;
  newestOnly: boolean;
  /** The payload is a `Notice` for the node, not a message for its inbox. */
  notice: boolean;
  topic: string | null;
}

export const NO_ENVELOPE: Envelope = { cbor: false, receipt: false, newestOnly: false, notice: false, topic: null };

const CBOR = 0x80;
const RECEIPT = 0x40;
const NEWEST_ONLY = 0x20;
const NOTICE = 0x10;
const TOPIC = 0x08;

/** The body is the payload alone when the envelope would say nothing. */
export function wrap(envelope: Envelope, payload: Uint8Array): { enveloped: boolean; data: Uint8Array } {
  const flags =
    (envelope.cbor ? CBOR : 0) |
    (envelope.receipt ? RECEIPT : 0) |
    (envelope.newestOnly ? NEWEST_ONLY : 0) |
    (envelope.notice ? NOTICE : 0) |
    (envelope.topic === null ? 0 : TOPIC);
  const head = flags === 0 ? [] : [flags];
  if (envelope.topic !== null) {
    const topic = new TextEncoder().encode(envelope.topic);
    head.push(topic.length, ...topic);
  }
  const data = new Uint8Array(head.length + payload.length);
  data.set(head);
  data.set(payload, head.length);
  return { enveloped: flags !== 0, data };
}

export function unwrap(enveloped: boolean, body: Uint8Array): { envelope: Envelope; payload: Uint8Array } {
  if (!enveloped) return { envelope: NO_ENVELOPE, payload: body };
  const flags = body[0] ?? 0;
  const end = flags & TOPIC ? 2 + (body[1] ?? 0) : 1;
  const envelope = {
    cbor: (flags & CBOR) !== 0,
    receipt: (flags & RECEIPT) !== 0,
    newestOnly: (flags & NEWEST_ONLY) !== 0,
    notice: (flags & NOTICE) !== 0,
    topic: flags & TOPIC ? new TextDecoder("utf-8", { ignoreBOM: true }).decode(body.subarray(2, end)) : null,
  };
  return { envelope, payload: new Uint8Array(body.subarray(end)) };
}

/**
 * News from one node to another. `delivered` and `expired` list the sequence numbers of the reader's messages to
 * `node`. `wiped` tells the fleet that `node` has started afresh, and lists its new epoch.
 */
export interface Notice {
  kind: (typeof NOTICE_KINDS)[number];
  node: number;
  numbers: number[];
}

const NOTICE_KINDS = ["delivered", "expired", "wiped"] as const;

export function encodeNotice({ kind, node, numbers }: Notice): Uint8Array {
  return Uint8Array.of((NOTICE_KINDS.indexOf(kind) << 6) | node, ...numbers.flatMap((n) => [n >> 8, n & 0xff]));
}

export function decodeNotice(payload: Uint8Array): Notice | null {
  const kind = NOTICE_KINDS[payload[0] >> 6];
  if (payload.length < 3 || kind === undefined) return null;
  const numbers: number[] = [];
  for (let at = 1; at + 1 < payload.length; at += 2) numbers.push((payload[at] << 8) | payload[at + 1]);
  return { kind, node: payload[0] & 0x3f, numbers };
}
