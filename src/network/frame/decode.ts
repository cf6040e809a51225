import { MAX_MESSAGE_BYTES } from "../config.js";
import { BitReader } from "./bits.js";
import { ECHO_FILLER, helloCheck } from "./encode.js";
import { hash32 } from "./hash.js";
import { type MessageForm, messageForm, PREFIX, SHORT_ACK_EARLIER, SIZED_KINDS } from "./layout.js";
import {
  type AckRecord,
  EVERYONE,
  FRAME_VERSION,
  type Frame,
  type FrameRecord,
  type HelloRecord,
  type MessageHeader,
  type MessageRecord,
  NORMAL_RANK,
  type RouteEntry,
  type TransferRecord,
} from "./records.js";

export interface DecodedFrame extends Frame {
  /** Size and hash, without padding. */
  bytes: number;
  tag: number;
}

type Kind = keyof typeof PREFIX;
/** What the `lap`, `offset` and `age` records say of the message after them. */
type Additions = Partial<Pick<MessageRecord, "lap" | "offset" | "last" | "age" | "ageIsLowerBound" | "countOffTime">>;

/** The longest payload and the longest envelope. */
const MAX_BODY_BYTES = MAX_MESSAGE_BYTES + 128;
const KIND_BY_FIRST_BYTE = Array.from({ length: 256 }, (_, byte) =>
  (Object.keys(PREFIX) as Kind[]).find((kind) => byte >> (8 - PREFIX[kind][1]) === PREFIX[kind][0]),
) as Kind[];

/** Each rule that a sender always keeps is one more chance to tell a foreign frame from ours. */
function isAddressedSoundly({ via, source, to }: MessageHeader, sender: number): boolean {
  return via !== sender && to !== source && to !== sender && to > 0 && (via !== EVERYONE || to === EVERYONE);
}

function readMessage(input: BitReader, form: MessageForm, sender: number, added: Additions): MessageRecord {
  const extended = form === "extended";
  const direct = form === "direct" || form === "directTopic";
  const [rank, reliable, enveloped] = extended
    ? [input.get(2), input.flag(), input.flag()]
    : [NORMAL_RANK, true, false];
  const numbered = form === "directTopic" || form === "relayedTopic";
  const short = numbered ? { topic: input.get(5), newestOnly: input.flag(), cbor: input.flag() } : null;
  const via = input.get(6);
  const [source, to, life] = direct ? [sender, via, 0] : [input.id(6), input.get(6), input.get(6)];
  const length = input.get(extended ? 8 : 6);
  const message: MessageRecord = {
    type: "message",
    via,
    source,
    to,
    life,
    age: (added.age ?? 0) + input.get(8),
    sequence: input.get(16),
    ageIsLowerBound: added.ageIsLowerBound ?? false,
    countOffTime: added.countOffTime ?? false,
    rank,
    reliable,
    enveloped,
    short,
    offset: added.offset ?? null,
    last: added.last ?? true,
    lap: added.lap ?? 0,
    data: input.data(length),
  };
  input.require(messageForm(message, sender) === form && isAddressedSoundly(message, sender));
  input.require(message.offset === null || (extended && length > 0 && message.offset + length <= MAX_BODY_BYTES));
  return message;
}

function readTransfer(input: BitReader, sender: number): TransferRecord {
  const record: TransferRecord = {
    type: "transfer",
    via: input.id(6),
    source: input.id(6),
    to: input.id(6),
    life: input.get(6),
    sequence: input.get(16),
    rank: input.get(2),
    reliable: true,
    enveloped: input.flag(),
    ageIsLowerBound: input.flag(),
    countOffTime: input.flag(),
    age: input.get(10),
    totalBytes: input.get(17),
    fragmentBytes: input.get(8),
  };
  input.require(isAddressedSoundly(record, sender) && record.fragmentBytes > 0 && record.totalBytes <= MAX_BODY_BYTES);
  return record;
}

function readEarlier(input: BitReader, bits: number): number[] {
  const earlier: number[] = [];
  for (let back = 1; back <= bits; back++) if (input.flag()) earlier.push(back);
  return earlier;
}

function readShortAck(input: BitReader): AckRecord {
  const [to, digest] = [input.id(6), input.get(4)];
  return { type: "ack", to, digest, earlier: readEarlier(input, SHORT_ACK_EARLIER), counter: input.get(8) };
}

function readHello(input: BitReader, sender: number): HelloRecord {
  const epoch = input.get(16);
  input.require(input.get(8) === helloCheck(sender, epoch));
  return {
    type: "hello",
    epoch,
    topics: input.get(16),
    lonely: input.flag(),
    timed: input.flag(),
    complete: input.flag(),
    interval: input.get(5),
    reports: input.rest(() => ({
      id: input.id(6),
      delivery: input.get(3),
      confirmed: input.flag(),
      counter: input.get(8),
      hold: input.get(14),
    })),
  };
}

function readEntry(input: BitReader): RouteEntry {
  const [to, explicit, field, tries, travel] = [input.id(6), input.flag(), input.get(6), input.get(5), input.get(6)];
  input.require(field < EVERYONE && (!explicit || field > 0));
  const detour = explicit ? input.list(field, () => input.id(8)) : null;
  return { to, before: detour?.at(-1) ?? field, tries, travel, detour };
}

/** `input` holds the record's own bytes. Any that a record of fixed size leaves unread belong to a later release. */
function readSized(input: BitReader, kind: number, sender: number): FrameRecord {
  const type: (typeof SIZED_KINDS)[number] | undefined = SIZED_KINDS[kind];
  switch (type) {
    case "hello":
      return readHello(input, sender);
    case "routes":
      return {
        type,
        digest: input.get(8),
        reach: input.get(7),
        partial: input.flag(),
        entries: input.rest(() => readEntry(input)),
      };
    case "resend": {
      const to = input.id(8);
      const indices = [0, 1, 2, 3, 4, 5, 6, 7].filter(() => input.flag());
      return { type, to, buckets: indices.map((index) => ({ index, present: input.get(8), digest: input.get(8) })) };
    }
    case "seen":
      return { type, nodes: input.rest(() => ({ id: input.id(6), age: input.get(10) })) };
    case "ack": {
      const [to, counter, digest] = [input.id(8), input.get(8), input.get(8)];
      input.require(digest < 16 && input.leftBytes < 32);
      return { type, to, counter, digest, earlier: readEarlier(input, 8 * input.leftBytes) };
    }
    case "transfer":
      return readTransfer(input, sender);
    case "turns":
      return { type, lead: input.get(16), slots: input.rest(() => ({ id: input.id(6), packets: input.get(2) + 1 })) };
    case "wait":
      return { type, units: input.get(8) };
    case "echo": {
      const echo = { type, to: input.id(7), reply: input.flag(), serial: input.get(8), filler: input.leftBytes };
      input.require(input.data(echo.filler).every((byte) => byte === ECHO_FILLER));
      return echo;
    }
    default:
      return { type: "unknown", kind, data: input.data(input.leftBytes) };
  }
}

/** Reads a record that adds to the message after it. False if the record is of another kind. */
function readAddition(input: BitReader, kind: Kind, added: Additions): boolean {
  if (kind === "lap") added.lap = input.id(8, 255);
  else if (kind === "offset") Object.assign(added, { last: input.flag(), offset: input.get(17) });
  else if (kind === "age") {
    Object.assign(added, { ageIsLowerBound: input.flag(), countOffTime: input.flag(), age: input.get(2) << 8 });
  } else return false;
  return true;
}

function readRecord(input: BitReader, kind: Kind, frame: Frame): void {
  const { records, sender } = frame;
  if (kind === "ack") records.push(readShortAck(input));
  else if (kind === "backlog") records.push({ type: kind });
  else if (kind === "call") records.push({ type: kind, to: input.id(8) });
  else if (kind === "refusal")
    records.push({ type: kind, inbox: input.flag(), queue: input.flag(), transfer: input.flag() });
  else if (kind === "sized") {
    const [sizedKind, body] = [input.get(4), new BitReader(input.data(input.get(8)))];
    records.push(readSized(body, sizedKind, sender));
    input.require(body.sound);
  } else {
    // What is left is a train record or a bulk record, and either comes first.
    input.require(records.length === 0 && frame.following === 0);
    frame.following = kind === "train" ? input.get(3) + 1 : input.get(5);
    if (kind === "train") return;
    const [via, source, index, sequence] = [input.id(6), input.id(6), input.get(12), input.get(16)];
    input.require(via !== sender && input.leftBytes > 0);
    records.push({ type: "bulk", via, source, sequence, index, data: input.data(Math.max(0, input.leftBytes)) });
  }
}

/** No sender makes a frame of such records alone. */
function saysNothing(record: FrameRecord): boolean {
  if (record.type === "refusal") return !record.inbox && !record.queue && !record.transfer;
  return record.type === "unknown" || record.type === "backlog";
}

function isMessageForm(kind: Kind): kind is MessageForm {
  return kind === "extended" || kind.startsWith("direct") || kind.startsWith("relayed");
}

/** Null unless the bytes are a whole, well-formed frame of this version, followed by nothing but zeros. */
export function decodeFrame(bytes: Uint8Array): DecodedFrame | null {
  const input = new BitReader(bytes);
  input.require(input.get(2) === FRAME_VERSION);
  const frame: Frame = { sender: input.id(6), counter: input.get(8), following: 0, records: [] };
  let added: Additions = {};
  while (input.sound && bytes[input.atByte] > 0) {
    const kind = KIND_BY_FIRST_BYTE[bytes[input.atByte]];
    input.get(PREFIX[kind][1]);
    if (readAddition(input, kind, added)) continue;
    if (isMessageForm(kind)) frame.records.push(readMessage(input, kind, frame.sender, added));
    else if (Object.keys(added).length > 0) return null;
    else readRecord(input, kind, frame);
    added = {};
  }
  if (!input.sound || Object.keys(added).length > 0 || frame.records.every(saysNothing)) return null;
  if (bytes.subarray(input.atByte).some((byte) => byte !== 0)) return null;
  return { bytes: input.atByte, tag: hash32(bytes.subarray(0, input.atByte)), ...frame };
}
