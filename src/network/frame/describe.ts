import { PRIORITIES } from "../config.js";
import { destinationOf, messageId } from "../messages/piece.js";
import { decodeFrame } from "./decode.js";
import { decodeNotice, unwrap } from "./envelope.js";
import { EVERYONE, type FrameRecord, type MessageRecord } from "./records.js";
import { DELIVERY, DURATION_MS, TRAVEL_MS, TRIES } from "./scales.js";

export interface FrameDescription {
  sender: number;
  counter: number;
  following: number;
  records: Record<string, unknown>[];
}

function describeMessage(record: MessageRecord): Record<string, unknown> {
  const whole = record.offset === null;
  const { envelope, payload } = unwrap(whole && record.enveloped, record.data);
  return {
    type: record.type,
    id: messageId(record),
    from: record.source,
    to: destinationOf(record.to),
    via: destinationOf(record.via),
    priority: PRIORITIES[record.rank],
    reliable: record.reliable,
    ...(record.via === record.to && record.to !== EVERYONE ? {} : { ttlS: DURATION_MS.value(record.life) / 1000 }),
    ...(record.lap > 0 ? { lap: record.lap } : {}),
    ...(whole ? {} : { offset: record.offset, last: record.last }),
    ...(whole && record.enveloped ? { ...envelope, notice: envelope.notice ? decodeNotice(payload) : null } : {}),
    hex: Array.from(payload, (byte) => byte.toString(16).padStart(2, "0")).join(""),
  };
}

function describeRecord(record: FrameRecord): Record<string, unknown> {
  if (record.type === "message") return describeMessage(record);
  if (record.type === "hello") {
    const { interval, reports, ...rest } = record;
    return {
      ...rest,
      intervalS: DURATION_MS.value(interval) / 1000,
      reports: reports.map((report) => ({ ...report, delivery: DELIVERY.value(report.delivery) })),
    };
  }
  if (record.type === "routes") {
    const entries = record.entries.map(({ to, before, tries, travel, detour }) =>
      before === 0
        ? { to, withdrawn: true }
        : { to, before, tries: Number(TRIES.value(tries).toFixed(2)), travelMs: TRAVEL_MS.value(travel), detour },
    );
    return { ...record, entries };
  }
  return { ...record };
}

/** The fields of an open frame as plain JSON, in real units; null for anything else. */
export function describeFrame(bytes: Uint8Array): FrameDescription | null {
  const frame = decodeFrame(bytes);
  if (frame === null) return null;
  const { sender, counter, following, records } = frame;
  return { sender, counter, following, records: records.map(describeRecord) };
}
