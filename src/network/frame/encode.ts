import { BitWriter } from "./bits.js";
import { hash32 } from "./hash.js";
import {
  hasAgeRecord,
  isShortAck,
  MOST_FOLLOWING,
  MOST_FOLLOWING_BULK,
  messageForm,
  PREFIX,
  recordBytes,
  SHORT_ACK_EARLIER,
  SIZED_BYTES,
  SIZED_KINDS,
} from "./layout.js";
import {
  type AckRecord,
  FRAME_VERSION,
  type Frame,
  type FrameRecord,
  type HelloRecord,
  type MessageRecord,
  type RecordOf,
  type RouteEntry,
  type TransferRecord,
} from "./records.js";

export const ECHO_FILLER = 0xa5;

/** A hello is what makes a stranger a neighbour, so it carries check bits that tell it from another system's frame. */
export function helloCheck(sender: number, epoch: number): number {
  return hash32([sender, epoch >> 8, epoch & 0xff]) & 0xff;
}

function open(out: BitWriter, kind: keyof typeof PREFIX): BitWriter {
  return out.put(PREFIX[kind][0], PREFIX[kind][1]);
}

function writeMessage(out: BitWriter, message: MessageRecord, sender: number): void {
  const { short, offset } = message;
  if (message.lap > 0) open(out, "lap").put(message.lap, 8);
  if (offset !== null) open(out, "offset").flag(message.last).put(offset, 17);
  if (hasAgeRecord(message)) {
    open(out, "age")
      .flag(message.ageIsLowerBound)
      .flag(message.countOffTime)
      .put(message.age >> 8, 2);
  }
  const form = messageForm(message, sender);
  open(out, form);
  if (form === "extended") out.put(message.rank, 2).flag(message.reliable).flag(message.enveloped);
  if (short !== null) out.put(short.topic, 5).flag(short.newestOnly).flag(short.cbor);
  out.put(message.via, 6);
  if (form !== "direct" && form !== "directTopic") out.put(message.source, 6).put(message.to, 6).put(message.life, 6);
  out.put(message.data.length, form === "extended" ? 8 : 6);
  out.put(message.age, 8).put(message.sequence, 16).data(message.data);
}

function writeTransfer(out: BitWriter, record: TransferRecord): void {
  out.put(record.via, 6).put(record.source, 6).put(record.to, 6).put(record.life, 6).put(record.sequence, 16);
  out.put(record.rank, 2).flag(record.enveloped).flag(record.ageIsLowerBound).flag(record.countOffTime);
  out.put(record.age, 10).put(record.totalBytes, 17).put(record.fragmentBytes, 8);
}

function writeEarlier(out: BitWriter, { earlier }: AckRecord, bits: number): BitWriter {
  for (let back = 1; back <= bits; back++) out.flag(earlier.includes(back));
  return out;
}

function writeHello(out: BitWriter, hello: HelloRecord, sender: number): void {
  out.put(hello.epoch, 16).put(helloCheck(sender, hello.epoch), 8).put(hello.topics, 16);
  out.flag(hello.lonely).flag(hello.timed).flag(hello.complete).put(hello.interval, 5);
  for (const report of hello.reports) {
    out.put(report.id, 6).put(report.delivery, 3).flag(report.confirmed).put(report.counter, 8).put(report.hold, 14);
  }
}

function writeEntry(out: BitWriter, entry: RouteEntry): void {
  out.put(entry.to, 6).flag(entry.detour !== null);
  out.put(entry.detour?.length ?? entry.before, 6);
  out.put(entry.tries, 5).put(entry.travel, 6);
  if (entry.detour !== null) out.data(entry.detour);
}

function writeSized(out: BitWriter, record: RecordOf<(typeof SIZED_KINDS)[number] | "unknown">, sender: number): void {
  const length = recordBytes(record, sender) - SIZED_BYTES;
  open(out, "sized")
    .put(record.type === "unknown" ? record.kind : SIZED_KINDS.indexOf(record.type), 4)
    .put(length, 8);
  switch (record.type) {
    case "hello":
      writeHello(out, record, sender);
      break;
    case "routes":
      out.put(record.digest, 8).put(record.reach, 7).flag(record.partial);
      for (const entry of record.entries) writeEntry(out, entry);
      break;
    case "resend":
      out.put(record.to, 8);
      for (let index = 0; index < 8; index++) out.flag(record.buckets.some((bucket) => bucket.index === index));
      for (const bucket of record.buckets) out.put(bucket.present, 8).put(bucket.digest, 8);
      break;
    case "seen":
      for (const { id, age } of record.nodes) out.put(id, 6).put(age, 10);
      break;
    case "ack":
      writeEarlier(out.put(record.to, 8).put(record.counter, 8).put(record.digest, 8), record, 8 * (length - 3));
      break;
    case "transfer":
      writeTransfer(out, record);
      break;
    case "turns":
      out.put(record.lead, 16);
      for (const { id, packets } of record.slots) out.put(id, 6).put(packets - 1, 2);
      break;
    case "wait":
      out.put(record.units, 8);
      break;
    case "echo":
      out.put(record.to, 7).flag(record.reply).put(record.serial, 8);
      out.data(new Uint8Array(record.filler).fill(ECHO_FILLER));
      break;
    case "unknown":
      out.data(record.data);
      break;
  }
}

function writeRecord(out: BitWriter, record: FrameRecord, { sender, following }: Frame): void {
  if (record.type === "message") writeMessage(out, record, sender);
  else if (record.type === "backlog") open(out, "backlog");
  else if (record.type === "call") open(out, "call").put(record.to, 8);
  else if (record.type === "refusal") open(out, "refusal").flag(record.inbox).flag(record.queue).flag(record.transfer);
  else if (record.type === "bulk") {
    open(out, "bulk").put(Math.min(following, MOST_FOLLOWING_BULK), 5).put(record.via, 6).put(record.source, 6);
    out.put(record.index, 12).put(record.sequence, 16).data(record.data);
  } else if (record.type === "ack" && isShortAck(record)) {
    open(out, "ack").put(record.to, 6).put(record.digest, 4);
    writeEarlier(out, record, SHORT_ACK_EARLIER).put(record.counter, 8);
  } else writeSized(out, record, sender);
}

/** Whether a frame spends a byte on saying how many packets follow it. */
export function hasTrainRecord({ following, records }: Pick<Frame, "following" | "records">): boolean {
  return following > 0 && records[0].type !== "bulk";
}

export function encodeFrame(frame: Frame): Uint8Array {
  const out = new BitWriter();
  out.put(FRAME_VERSION, 2).put(frame.sender, 6).put(frame.counter, 8);
  if (hasTrainRecord(frame)) open(out, "train").put(Math.min(frame.following, MOST_FOLLOWING) - 1, 3);
  for (const record of frame.records) writeRecord(out, record, frame);
  return out.finish();
}
