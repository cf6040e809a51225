import { MAX_NUMBERED_TOPICS, PRIORITIES, type TopicConfig } from "../config.js";
import { NO_ENVELOPE, unwrap, wrap } from "./envelope.js";
import { hash32 } from "./hash.js";
import { SHORT_LENGTHS } from "./layout.js";
import { type MessageRecord, NORMAL_RANK } from "./records.js";

/** Numbered in every fleet, so that a MOOS mission needs no list. */
const BUILT_IN = ["moos/info", "moos/msg"];

interface Numbered {
  name: string;
  rank: number;
  reliable: boolean;
}

function byName(a: Numbered, b: Numbered): number {
  return a.name < b.name ? -1 : 1;
}

function numbered({ name, priority = "normal", reliable = true }: TopicConfig): Numbered {
  return { name, rank: PRIORITIES.indexOf(priority), reliable };
}

/** Turns the names of a fleet's topics into numbers for one hop, and back. */
export class TopicList {
  /** Two nodes with the same digest read each other's numbers alike. */
  readonly digest: number;
  private readonly list: Numbered[];
  private readonly numbers: Map<string, number>;

  constructor(topics: readonly TopicConfig[]) {
    const builtIn = BUILT_IN.map((name) => numbered(topics.find((topic) => topic.name === name) ?? { name }));
    const own = topics.filter(({ name }) => !BUILT_IN.includes(name)).map(numbered);
    this.list = [...builtIn, ...own.slice(0, MAX_NUMBERED_TOPICS).sort(byName)];
    this.numbers = new Map(this.list.map(({ name }, number) => [name, number]));
    const all = [...this.list, ...own.slice(MAX_NUMBERED_TOPICS).sort(byName)];
    const text = all.map(({ name, rank, reliable }) => `${name}\n${rank}\n${reliable}\n`).join("");
    this.digest = hash32(new TextEncoder().encode(text)) & 0xffff;
  }

  /** The record with a number in place of its topic, where it has one. Fragments keep the name. */
  withNumber(record: MessageRecord): MessageRecord {
    if (!record.enveloped || record.offset !== null) return record;
    const { envelope, payload } = unwrap(record);
    const topic = this.numbers.get(String(envelope.topic ?? ""));
    if (topic === undefined) return record;
    const { rank, reliable } = this.list[topic];
    const { receipt, notice, recipients, newestOnly, cbor } = envelope;
    const usual = record.rank === rank && record.reliable === reliable && !receipt && !notice && recipients === null;
    if (!usual || payload.length >= SHORT_LENGTHS) return { ...record, ...wrap({ ...envelope, topic }, payload) };
    const short = { topic, newestOnly, cbor };
    return { ...record, short, rank: NORMAL_RANK, reliable: true, enveloped: false, data: payload };
  }

  /** The record with its topic's name; the record itself if it holds no number, and null if the list has none such. */
  withName(record: MessageRecord): MessageRecord | null {
    if (!hasTopicNumber(record)) return record;
    const { envelope, payload } = unwrap(record);
    const named = { ...(record.short === null ? envelope : NO_ENVELOPE), ...record.short };
    const topic: Numbered | undefined = this.list[named.topic as number];
    if (topic === undefined) return null;
    const { rank, reliable } = record.short === null ? record : topic;
    return { ...record, short: null, rank, reliable, ...wrap({ ...named, topic: topic.name }, payload) };
  }
}

export function hasTopicNumber(record: MessageRecord): boolean {
  return record.short !== null || (record.offset === null && typeof unwrap(record).envelope.topic === "number");
}
