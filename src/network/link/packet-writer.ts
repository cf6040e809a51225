import type { Access } from "../access/access.js";
import type { DutyCycle } from "../access/duty-cycle.js";
import type { Carried } from "../events.js";
import { encodeFrame, hasTrainRecord } from "../frame/encode.js";
import type { Encryption } from "../frame/encryption.js";
import { hash32 } from "../frame/hash.js";
import { TRAIN_BYTES } from "../frame/layout.js";
import { ANYONE, destinationOf, EVERYONE, type FrameRecord, isRouting, recordsOf } from "../frame/records.js";
import type { Forwarding } from "../messages/forwarding.js";
import type { Queue } from "../messages/queue.js";
import type { Candidate } from "../planning/backlog.js";
import type { BlindSends } from "../planning/blind-sends.js";
import type { Links } from "../routing/links.js";
import type { Clock, Events, FrameSizes, Settings } from "../services.js";
import { type Draft, frameBytes, packetsOf, recordsIn } from "./frame-builder.js";
import type { Introductions } from "./introductions.js";
import type { PendingAcks } from "./pending-acks.js";
import type { PieceRecords } from "./piece-records.js";
import type { Retransmission } from "./retransmission.js";
import type { SentFrames, Shipment } from "./sent-frames.js";

export interface PacketWriterParts {
  access: Access;
  blind: BlindSends;
  duty: DutyCycle;
  encryption: Encryption | null;
  forwarding: Pick<Forwarding, "sentOnce">;
  introductions: Introductions;
  links: Pick<Links, "tried">;
  pendingAcks: PendingAcks;
  queue: Queue;
  records: PieceRecords;
  retransmission: Retransmission;
  sent: SentFrames;
  transmit(frames: Uint8Array[]): void;
}

/** A packet's place in its session. */
export interface Place {
  session: number;
  first: boolean;
  following: number;
}

/** Encodes one packet, hands it to the modem, and records what went. */
export class PacketWriter {
  constructor(
    private readonly context: Clock & Events & Settings & FrameSizes,
    private readonly parts: PacketWriterParts,
  ) {}

  /** How long these frames keep the modem busy. */
  durationMs(frames: Draft[]): number {
    const { profile } = this.context;
    const sizesOf = (packet: Draft[]): number[] => packet.map((frame) => frameBytes(this.context, recordsIn(frame)));
    return packetsOf(frames, profile.framesPerPacket).reduce((sum, packet) => sum + profile.busyMs(sizesOf(packet)), 0);
  }

  write(packet: Draft[], place: Place): void {
    const { profile, counters, nowMs } = this.context;
    const { blind, duty, records } = this.parts;
    const sizesOf = (): number[] =>
      packet.map(recordsIn).map((all) => {
        const trained = hasTrainRecord({ following: place.following, records: all });
        return frameBytes(this.context, all) + (trained ? TRAIN_BYTES : 0);
      });
    const aheadMs = profile.latencyMs(sizesOf());
    for (const frame of packet) {
      frame.pieces = frame.pieces.map((each) => ({ ...each, record: records.stamp(each.record, each.piece, aheadMs) }));
    }
    const sizes = sizesOf();
    const airtimeMs = profile.airtimeMs(sizes);
    duty.spend(airtimeMs);
    counters.airtimeMs += Math.round(airtimeMs);
    if (packet.some(({ pieces }) => pieces.some(({ record }) => record.via === ANYONE))) blind.spend(airtimeMs);
    const arrivesMs = nowMs + Math.round(profile.latencyMs(sizes));
    const totalBytes = sizes.reduce((a, b) => a + b);
    this.parts.transmit(
      packet.map((frame, at) => {
        const share = { bytes: sizes[at], airtimeMs: Math.round((airtimeMs * sizes[at]) / totalBytes) };
        return this.writeFrame(frame, place, { arrivesMs, timed: packet.length === 1, ...share });
      }),
    );
  }

  /** The modem has sent a packet, so its best-effort pieces are done with. */
  sent(packet: Draft[]): void {
    const { forwarding, queue } = this.parts;
    for (const { piece, record } of packet.flatMap(({ pieces }) => pieces)) {
      if (!piece.reliable && record.via !== ANYONE && queue.get(piece.key) === piece)
        forwarding.sentOnce(piece, record.via);
    }
  }

  /** The modem did not send a packet, or may not have. Its acks are still owed, and its counters stay used. */
  takeBack(packet: Draft[]): void {
    const { pendingAcks, queue } = this.parts;
    pendingAcks.takeBack(packet.flatMap(({ control }) => control));
    for (const { piece, record } of packet.flatMap(({ pieces }) => pieces)) {
      if ((!piece.reliable || record.via === ANYONE) && queue.get(piece.key) === piece) queue.refused(piece);
    }
  }

  private writeFrame(
    { control, pieces }: Draft,
    { session, first, following }: Place,
    { bytes, airtimeMs, arrivesMs, timed }: { bytes: number; airtimeMs: number; arrivesMs: number; timed: boolean },
  ): Uint8Array {
    const { context } = this;
    const { access, encryption, links, sent } = this.parts;
    const [hello] = recordsOf(control, "hello");
    // A hello's holds were read when the session was composed, so they are right only in its first packet.
    if (hello) hello.timed = timed && first;
    const records = recordsIn({
      control: control.map((record) => access.stamp?.(record, arrivesMs) ?? record),
      pieces,
    });
    const counter = sent.nextCounter;
    const frame = encodeFrame({ sender: context.id, counter, following, records });
    const tag = hash32(frame);
    const routingAirtimeMs = Math.round(airtimeMs * this.routingShare(records));
    context.counters.framesSent++;
    context.counters.routingAirtimeMs += routingAirtimeMs;
    const contents = {
      messages: pieces.flatMap(carried),
      acks: [...new Set(recordsOf(control, "ack").map(({ to }) => to))],
    };
    const latencyMs = arrivesMs - context.nowMs;
    context.emit({ type: "transmitted", tag, counter, bytes, airtimeMs, routingAirtimeMs, latencyMs, ...contents });
    const shipments = pieces.flatMap((piece) => this.ship(session, piece));
    for (const via of new Set(shipments.map((shipment) => shipment.via))) if (via !== EVERYONE) links.tried(via);
    sent.add({ tag, session, arrivesMs, timed, shipments, ackedBy: [] });
    return encryption === null ? frame : encryption.close(frame, hello !== undefined);
  }

  /** Each record bears the frame's fixed cost in proportion to its size. */
  private routingShare(records: FrameRecord[]): number {
    const { overheadBytes } = this.context;
    return (
      (frameBytes(this.context, records.filter(isRouting)) - overheadBytes) /
      (frameBytes(this.context, records) - overheadBytes)
    );
  }

  private ship(session: number, { piece, record: { via, type: form } }: Candidate): Shipment[] {
    const { introductions, queue, retransmission } = this.parts;
    const awaited = piece.reliable && via !== ANYONE;
    queue.transmitted(piece, awaited);
    if (form === "transfer") introductions.sent(piece, via);
    const shipment = { key: piece.key, lap: piece.lap, via, form };
    if (awaited) retransmission.await(session, shipment);
    return piece.reliable ? [shipment] : [];
  }
}

function carried({ piece: { id, offset }, record }: Candidate): Carried[] {
  if (record.type === "transfer") return [];
  const about = { id, offset, via: destinationOf(record.via), bytes: record.data.length };
  return [record.via === ANYONE ? { ...about, blind: true } : about];
}
