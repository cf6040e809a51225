import { BitReader } from "./bits.js";
import { ECHO_FILLER, frameCheck, helloCheck } from "./encode.js";
import { hash32 } from "./hash.js";
import {
  EVERYONE,
  FRAME_VERSION,
  type Frame,
  type FrameRecord,
  type HelloRecord,
  type MessageForm,
  type MessageRecord,
  messageForm,
  NORMAL_RANK,
  PREFIX,
  type RouteEntry,
} from "./records.js";

export interface DecodedFrame extends Frame {
  /** Size and hash, without padding. */
  bytes: number;
  tag: number;
}

type Kind = keyof typeof PREFIX;

const KIND_BY_FIRST_BYTE: (Kind | undefined)[] = Array.from({ length: 256 }, (_, byte) =>
  (Object.keys(PREFIX) as Kind[]).find((kind) => byte >> (8 - PREFIX[kind][1]) === PREFIX[kind][0]),
);

function readId(input: BitReader, width: number, most: number = EVERYONE - 1): number {
  const id = input.get(width);
  input.require(id >= 1 && id <= most);
  return id;
}

function readList<Item>(input: BitReader, count: number, read: () => Item): Item[] {
  const items: Item[] = [];
  while (items.length < count && input.sound) items.push(read());
  return items;
}

function readMessage(input: BitReader, form: MessageForm, sender: number, lap: number): MessageRecord {
  const long = form === "extended" || form === "fragment";
  const routed = long || form === "relayed";
  const rank = long ? input.get(2) : NORMAL_RANK;
  const reliable = long ? input.flag() : true;
  const enveloped = long ? input.flag() : false;
  const last = long ? input.flag() : true;
  const via = readId(input, 6, EVERYONE);
  const source = form === "direct" ? sender : readId(input, 6);
  const to = routed ? readId(input, 6, EVERYONE) : via;
  const life = routed ? input.get(6) : 0;
  const length = input.get(long ? 8 : 6);
  const sequence = input.get(16);
  const offset = form === "fragment" ? input.get(16) * 2 : null;
  const data = input.data(length);
  const message: MessageRecord = {
    type: "message",
    via,
    source,
    to,
    sequence,
    life,
    rank,
    reliable,
    enveloped,
    offset,
    last,
    lap,
    data,
  };
  // Each rule that a sender always keeps is one more chance to tell a foreign frame from ours.
  input.require(messageForm(message, sender, via) === form && via !== sender && to !== source && to !== sender);
  input.require(via !== EVERYONE || to === EVERYONE);
  input.require(offset === null ? last : length > 0 && (last || length % 2 === 0));
  return message;
}

function readHello(input: BitReader, sender: number): HelloRecord {
  const epoch = input.get(16);
  input.require(input.get(8) === helloCheck(sender, epoch));
  return {
    type: "hello",
    epoch,
    lonely: input.flag(),
    timed: input.flag(),
    interval: input.get(6),
    complete: input.flag(),
    reports: readList(input, input.get(7), () => ({
      id: readId(input, 6),
      delivery: input.get(3),
      confirmed: input.flag(),
      counter: input.get(4),
      hold: input.get(10),
    })),
  };
}

function readEntry(input: BitReader): RouteEntry {
  const to = readId(input, 6);
  const explicit = input.flag();
  const field = input.get(6);
  const tries = input.get(5);
  const travel = input.get(6);
  input.require(field < EVERYONE && (!explicit || field > 0));
  const detour = explicit ? readList(input, field, () => readId(input, 8)) : null;
  return { to, before: detour?.at(-1) ?? field, tries, travel, detour };
}

function readControl(input: BitReader, kind: Exclude<Kind, MessageForm | "lap">, sender: number): FrameRecord {
  switch (kind) {
    case "ack":
      return { type: kind, to: readId(input, 6), counter: input.get(4), earlier: input.get(4), digest: input.get(8) };
    case "hello":
      return readHello(input, sender);
    case "routes":
      return {
        type: kind,
        digest: input.get(8),
        partial: input.flag(),
        entries: readList(input, input.get(7), () => readEntry(input)),
      };
    case "resend": {
      const to = readId(input, 8);
      const indices = [0, 1, 2, 3, 4, 5, 6, 7].filter(() => input.flag());
      const buckets = indices.map((index) => ({ index, present: input.get(8), digest: input.get(8) }));
      return { type: kind, to, buckets };
    }
    case "request":
      return { type: kind, packets: input.get(2) + 1 };
    case "grant":
      return { type: kind, to: readId(input, 6), packets: input.get(2) + 1 };
    case "rounds":
      return {
        type: kind,
        leader: readId(input, 6),
        members: readId(input, 6),
        guard: input.get(6),
        left: input.get(6),
        phase: input.get(16),
      };
    case "full":
      return { type: kind, inbox: input.flag(), queue: input.flag() };
    case "echo": {
      const echo = {
        type: kind,
        to: readId(input, 7),
        reply: input.flag(),
        serial: input.get(8),
        filler: input.get(8),
      };
      input.require(input.data(echo.filler).every((byte) => byte === ECHO_FILLER));
      return echo;
    }
  }
}

function isMessageForm(kind: Kind): kind is MessageForm {
  return kind === "direct" || kind === "lastHop" || kind === "relayed" || kind === "extended" || kind === "fragment";
}

/** Null unless the bytes are a whole, well-formed frame of this version, followed by nothing but zeros. */
export function decodeFrame(bytes: Uint8Array): DecodedFrame | null {
  const input = new BitReader(bytes);
  input.require(input.get(2) === FRAME_VERSION);
  const sender = readId(input, 6);
  const counter = input.get(4);
  const following = input.get(2);
  const check = input.get(2);
  const records: FrameRecord[] = [];
  let lap = 0;
  while (input.sound && bytes[input.atByte] > 0) {
    const kind = KIND_BY_FIRST_BYTE[bytes[input.atByte]];
    if (kind === undefined || (lap > 0 && !isMessageForm(kind))) return null;
    input.require(kind !== "request" || records.at(-1)?.type === "message");
    input.get(PREFIX[kind][1]);
    if (kind === "lap") {
      lap = readId(input, 8, 255);
    } else {
      records.push(isMessageForm(kind) ? readMessage(input, kind, sender, lap) : readControl(input, kind, sender));
      lap = 0;
    }
  }
  if (!input.sound || lap > 0 || records.length === 0) return null;
  if (bytes.subarray(input.atByte).some((byte) => byte !== 0)) return null;
  const unpadded = new Uint8Array(bytes.subarray(0, input.atByte));
  const tag = hash32(unpadded);
  unpadded[1] &= ~0b11;
  return frameCheck(unpadded) === check ? { sender, counter, following, records, bytes: unpadded.length, tag } : null;
}
