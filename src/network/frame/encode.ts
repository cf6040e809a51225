import { BitWriter } from "./bits.js";
import { hash32 } from "./hash.js";
import {
  FRAME_VERSION,
  type Frame,
  type FrameRecord,
  type MessageRecord,
  messageForm,
  PREFIX,
  type RouteEntry,
} from "./records.js";

export const ECHO_FILLER = 0xa5;

/** A hello is what makes a stranger a neighbour, so it carries more check bits than the frame header has room for. */
export function helloCheck(sender: number, epoch: number): number {
  return hash32([sender, epoch >> 8, epoch & 0xff]) & 0xff;
}

/** The two check bits of a frame, taken while they are still zero. */
export function frameCheck(bytes: Uint8Array): number {
  return hash32(bytes) & 0b11;
}

function open(out: BitWriter, kind: keyof typeof PREFIX): BitWriter {
  return out.put(PREFIX[kind][0], PREFIX[kind][1]);
}

function writeMessage(out: BitWriter, message: MessageRecord, sender: number): void {
  if (message.lap > 0) open(out, "lap").put(message.lap, 8);
  const form = messageForm(message, sender, message.via);
  const long = form === "extended" || form === "fragment";
  open(out, form);
  if (long) out.put(message.rank, 2).flag(message.reliable).flag(message.enveloped).flag(message.last);
  out.put(message.via, 6);
  if (form !== "direct") out.put(message.source, 6);
  if (long || form === "relayed") out.put(message.to, 6).put(message.life, 6);
  out.put(message.data.length, long ? 8 : 6).put(message.sequence, 16);
  if (message.offset !== null) out.put(message.offset / 2, 16);
  out.data(message.data);
}

function writeEntry(out: BitWriter, entry: RouteEntry): void {
  out.put(entry.to, 6).flag(entry.detour !== null);
  out.put(entry.detour?.length ?? entry.before, 6);
  out.put(entry.tries, 5).put(entry.travel, 6);
  if (entry.detour !== null) out.data(entry.detour);
}

function writeRecord(out: BitWriter, record: FrameRecord, sender: number): void {
  if (record.type === "message") {
    writeMessage(out, record, sender);
    return;
  }
  open(out, record.type);
  switch (record.type) {
    case "ack":
      out.put(record.to, 6).put(record.counter, 4).put(record.earlier, 4).put(record.digest, 8);
      break;
    case "hello":
      out.put(record.epoch, 16).put(helloCheck(sender, record.epoch), 8);
      out.flag(record.lonely).flag(record.timed).put(record.interval, 6);
      out.flag(record.complete).put(record.reports.length, 7);
      for (const report of record.reports) {
        out.put(report.id, 6).put(report.delivery, 3).flag(report.confirmed);
        out.put(report.counter, 4).put(report.hold, 10);
      }
      break;
    case "routes":
      out.put(record.digest, 8).flag(record.partial).put(record.entries.length, 7);
      for (const entry of record.entries) writeEntry(out, entry);
      break;
    case "resend":
      out.put(record.to, 8);
      for (let index = 0; index < 8; index++) out.flag(record.buckets.some((bucket) => bucket.index === index));
      for (const bucket of record.buckets) out.put(bucket.present, 8).put(bucket.digest, 8);
      break;
    case "request":
      out.put(record.packets - 1, 2);
      break;
    case "grant":
      out.put(record.to, 6).put(record.packets - 1, 2);
      break;
    case "rounds":
      out.put(record.leader, 6).put(record.members, 6).put(record.guard, 6).put(record.left, 6).put(record.phase, 16);
      break;
    case "full":
      out.flag(record.inbox).flag(record.queue);
      break;
    case "echo":
      out.put(record.to, 7).flag(record.reply).put(record.serial, 8).put(record.filler, 8);
      out.data(new Uint8Array(record.filler).fill(ECHO_FILLER));
      break;
  }
}

export function encodeFrame(frame: Frame): Uint8Array {
  const out = new BitWriter();
  out.put(FRAME_VERSION, 2).put(frame.sender, 6).put(frame.counter, 4).put(frame.following, 2).put(0, 2);
  for (const record of frame.records) writeRecord(out, record, frame.sender);
  const bytes = out.finish();
  bytes[1] |= frameCheck(bytes);
  return bytes;
}
