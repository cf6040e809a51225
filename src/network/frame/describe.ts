import { PRIORITIES } from "../config.js";
import { decodeFrame } from "./decode.js";
import { describeBody } from "./envelope.js";
import {
  ANYONE,
  destinationOf,
  EVERYONE,
  type FrameRecord,
  LEAD_UNIT_MS,
  type MessageHeader,
  type MessageRecord,
  messageId,
  type RouteEntry,
  WAIT_UNIT_MS,
} from "./records.js";
import { AGE_MS, DELIVERY, INTERVAL_MS, LIFE_MS, TRAVEL_MS, TRIES } from "./scales.js";
import type { TopicList } from "./topic-list.js";
import { describeVersion1, type FrameDescription } from "./version-1.js";

export type { FrameDescription };

type Fields = Record<string, unknown>;

function describeHeader(header: MessageHeader): Fields {
  const { via, to, age, life } = header;
  return {
    id: messageId(header),
    from: header.source,
    to: destinationOf(to),
    via: via === ANYONE ? "any" : destinationOf(via),
    priority: PRIORITIES[header.rank],
    reliable: header.reliable,
    ageS: AGE_MS.value(age) / 1000,
    ...(header.ageIsLowerBound ? { ageIsLowerBound: true } : {}),
    ...(via === to && to !== EVERYONE ? {} : { ttlS: Math.max(0, LIFE_MS.value(life) - AGE_MS.value(age)) / 1000 }),
  };
}

function describeMessage(record: MessageRecord): Fields {
  const whole = record.offset === null;
  const { priority, reliable, ...header } = describeHeader(record);
  return {
    type: record.type,
    ...header,
    ...(record.short ?? { priority, reliable }),
    ...(record.lap > 0 ? { lap: record.lap } : {}),
    ...(whole ? {} : { offset: record.offset, last: record.last }),
    ...describeBody(whole && record.enveloped, record.data),
  };
}

function describeEntry({ to, before, tries, travel, detour }: RouteEntry): Fields {
  if (before === 0) return { to, withdrawn: true };
  return { to, before, tries: Number(TRIES.value(tries).toFixed(2)), travelMs: TRAVEL_MS.value(travel), detour };
}

function describeRecord(record: FrameRecord, topics?: TopicList): Fields {
  switch (record.type) {
    case "message":
      return describeMessage(topics?.withName(record) ?? record);
    case "transfer":
      return { type: record.type, ...describeHeader(record), bytes: record.totalBytes };
    case "bulk":
    case "unknown": {
      const { data, ...rest } = record;
      return { ...rest, ...describeBody(false, data) };
    }
    case "hello": {
      const { interval, reports, ...rest } = record;
      const described = reports.map((report) => ({ ...report, delivery: DELIVERY.value(report.delivery) }));
      return { ...rest, intervalS: INTERVAL_MS.value(interval) / 1000, reports: described };
    }
    case "routes":
      return { ...record, entries: record.entries.map(describeEntry) };
    case "seen":
      return { type: record.type, nodes: record.nodes.map(({ id, age }) => ({ id, agoS: AGE_MS.value(age) / 1000 })) };
    case "turns":
      return { type: record.type, leadS: (record.lead * LEAD_UNIT_MS) / 1000, slots: record.slots };
    case "wait":
      return { type: record.type, waitS: (record.units * WAIT_UNIT_MS) / 1000 };
    default:
      return { ...record };
  }
}

/**
 * The fields of an open frame of any version as plain JSON, in real units; null for anything else. A numbered topic is
 * named only if the sender's `topics` are given.
 */
export function describeFrame(bytes: Uint8Array, topics?: TopicList): FrameDescription | null {
  const frame = decodeFrame(bytes);
  if (frame === null) return describeVersion1(bytes);
  const { sender, counter, following, records } = frame;
  return { sender, counter, following, version: 2, records: records.map((record) => describeRecord(record, topics)) };
}
