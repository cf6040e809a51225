import { PRIORITIES } from "../config.js";
import { BitReader } from "./bits.js";
import { describeBody } from "./envelope.js";
import { hash32 } from "./hash.js";
import { destinationOf, EVERYONE, messageId, NORMAL_RANK } from "./records.js";
import { DELIVERY, geometric, Scale, TRAVEL_MS, TRIES } from "./scales.js";

// Reads the frames of release 0.1.0, for `decode` and to recognise a node that has not been upgraded.

export const VERSION_1 = 0b10;

/** Lifetimes and intervals: 2.3 s to 33 days. */
const DURATION_MS = new Scale(geometric(2281.771, 1.25, 64).map(Math.round));

type Fields = Record<string, unknown>;

export interface FrameDescription {
  version: number;
  sender: number;
  counter: number;
  following: number;
  records: Fields[];
}

type MessageForm = "direct" | "lastHop" | "relayed" | "extended" | "fragment";
type Read = (input: BitReader, sender: number) => Fields;

function message(form: MessageForm): Read {
  const long = form === "extended" || form === "fragment";
  const routed = long || form === "relayed";
  return (input: BitReader, sender: number): Fields => {
    const rank = long ? input.get(2) : NORMAL_RANK;
    const [reliable, enveloped, last] = long ? [input.flag(), input.flag(), input.flag()] : [true, false, true];
    const via = input.id(6, EVERYONE);
    const source = form === "direct" ? sender : input.id(6);
    const to = routed ? input.id(6, EVERYONE) : via;
    const life = routed ? input.get(6) : 0;
    const [length, sequence] = [input.get(long ? 8 : 6), input.get(16)];
    const offset = form === "fragment" ? input.get(16) * 2 : null;
    input.require(via !== sender && to !== source && to !== sender && (via !== EVERYONE || to === EVERYONE));
    return {
      type: "message",
      id: messageId({ source, to, sequence }),
      from: source,
      to: destinationOf(to),
      via: destinationOf(via),
      priority: PRIORITIES[rank],
      reliable,
      ...(via === to && to !== EVERYONE ? {} : { ttlS: DURATION_MS.value(life) / 1000 }),
      ...(offset === null ? {} : { offset, last }),
      ...describeBody(enveloped && offset === null, input.data(length)),
    };
  };
}

/** A record of plain numbers, from its fields' names and widths. A field of one bit is a flag. */
function fields(type: string, widths: Record<string, number>): Read {
  return (input: BitReader): Fields => ({
    type,
    ...Object.fromEntries(
      Object.entries(widths).map(([name, width]) => [name, width === 1 ? input.flag() : input.get(width)]),
    ),
  });
}

function hello(input: BitReader, sender: number): Fields {
  const epoch = input.get(16);
  input.require(input.get(8) === (hash32([sender, epoch >> 8, epoch & 0xff]) & 0xff));
  const [lonely, timed, intervalS] = [input.flag(), input.flag(), DURATION_MS.value(input.get(6)) / 1000];
  const complete = input.flag();
  const reports = input.list(input.get(7), () => ({
    id: input.id(6),
    delivery: DELIVERY.value(input.get(3)),
    confirmed: input.flag(),
    counter: input.get(4),
    hold: input.get(10),
  }));
  return { type: "hello", epoch, lonely, timed, complete, intervalS, reports };
}

function entry(input: BitReader): Fields {
  const [to, explicit, field] = [input.id(6), input.flag(), input.get(6)];
  const [tries, travelMs] = [Number(TRIES.value(input.get(5)).toFixed(2)), TRAVEL_MS.value(input.get(6))];
  const detour = explicit ? input.list(field, () => input.id(8)) : null;
  return field === 0 ? { to, withdrawn: true } : { to, before: detour?.at(-1) ?? field, tries, travelMs, detour };
}

function routes(input: BitReader): Fields {
  const [digest, partial] = [input.get(8), input.flag()];
  return { type: "routes", digest, partial, entries: input.list(input.get(7), () => entry(input)) };
}

function resend(input: BitReader): Fields {
  const to = input.id(8);
  const indices = [0, 1, 2, 3, 4, 5, 6, 7].filter(() => input.flag());
  return {
    type: "resend",
    to,
    buckets: indices.map((index) => ({ index, present: input.get(8), digest: input.get(8) })),
  };
}

function echo(input: BitReader): Fields {
  const record = { type: "echo", to: input.id(7), reply: input.flag(), serial: input.get(8), filler: input.get(8) };
  input.data(record.filler);
  return record;
}

/** Each record's leading bits, their number, and its reader. */
const RECORDS: [number, number, Read][] = [
  [0b11, 2, message("relayed")],
  [0b10, 2, fields("ack", { to: 6, counter: 4, earlier: 4, digest: 8 })],
  [0b0111, 4, message("direct")],
  [0b011000, 6, message("lastHop")],
  [0b010, 3, message("fragment")],
  [0b001, 3, message("extended")],
  [0b000100, 6, (input: BitReader): Fields => ({ type: "request", packets: input.get(2) + 1 })],
  [0b000101, 6, fields("full", { inbox: 1, queue: 1 })],
  [1, 8, hello],
  [2, 8, routes],
  [3, 8, resend],
  [4, 8, fields("lap", { lap: 8 })],
  [5, 8, echo],
  [6, 8, (input: BitReader): Fields => ({ type: "grant", to: input.id(6), packets: input.get(2) + 1 })],
  [7, 8, fields("rounds", { leader: 6, members: 6, guard: 6, left: 6, phase: 16 })],
];

/** Null unless the bytes are a whole open frame of version 1, followed by nothing but zeros. */
export function describeVersion1(bytes: Uint8Array): FrameDescription | null {
  const input = new BitReader(bytes);
  input.require(input.get(2) === VERSION_1);
  const [sender, counter, following, check] = [input.id(6), input.get(4), input.get(2), input.get(2)];
  const records: Fields[] = [];
  while (input.sound && bytes[input.atByte] > 0) {
    const known = RECORDS.find(([prefix, width]) => bytes[input.atByte] >> (8 - width) === prefix);
    if (known === undefined) return null;
    input.get(known[1]);
    const lap = records.at(-1)?.type === "lap" ? { lap: records.pop()?.lap } : {};
    records.push({ ...known[2](input, sender), ...lap });
  }
  if (!input.sound || records.length === 0 || bytes.subarray(input.atByte).some((byte) => byte !== 0)) return null;
  const unpadded = new Uint8Array(bytes.subarray(0, input.atByte));
  unpadded[1] &= ~0b11;
  return (hash32(unpadded) & 0b11) === check ? { sender, counter, following, version: 1, records } : null;
}
