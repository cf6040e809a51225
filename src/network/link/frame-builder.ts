import type { Access, Demand, Opportunity } from "../access/access.js";
import { SALT_BYTES } from "../frame/encryption.js";
import {
  COUNTER_MODULUS,
  EVERYONE,
  type FrameRecord,
  isRouting,
  MAX_TRAIN_PACKETS,
  type MessageRecord,
  recordBytes,
} from "../frame/records.js";
import { DURATION_MS } from "../frame/scales.js";
import { pieceOf } from "../messages/piece.js";
import type { Queue } from "../messages/queue.js";
import { isOverdue, notePasses } from "../planning/ageing.js";
import type { Backlog, Candidate } from "../planning/backlog.js";
import { planFrames } from "../planning/session.js";
import type { Router } from "../routing/router.js";
import type { Clock, Events, FrameSizes, Settings } from "../services.js";
import type { PendingAcks } from "./pending-acks.js";
import type { SentFrames } from "./sent-frames.js";

const REQUEST_BYTES = 1;

export interface FrameBuilderParts {
  access: Access;
  backlog: Backlog;
  queue: Queue;
  pendingAcks: PendingAcks;
  router: Router;
  sent: SentFrames;
}

/** The size on the air of a frame with these records. */
export function frameBytes({ id, keyed, overheadBytes }: Settings & FrameSizes, records: FrameRecord[]): number {
  const saltBytes = keyed && records.some(({ type }) => type === "hello") ? SALT_BYTES : 0;
  return records.reduce((sum, record) => sum + recordBytes(record, id), overheadBytes + saltBytes);
}

function bytesVia(candidates: Candidate[], via: number): number {
  return candidates.reduce((sum, { path, bytes }) => sum + (path[0].to === via ? bytes : 0), 0);
}

/**
 * With a backlog on a contended channel, a session serves one next hop, which can then answer at once and grant a
 * train. It is the one with the most urgent or most overdue piece, and otherwise the most messages for its bytes.
 */
function forOneHop(window: Candidate[]): Candidate[] {
  const claim = ({ piece }: Candidate): number => (isOverdue(piece.passes) ? -piece.passes : piece.rank);
  const first = Math.min(...window.map(claim));
  const worth = (via: number): number =>
    window.reduce((sum, { path, bytes }) => sum + (path[0].to === via ? 1 / bytes : 0), 0);
  const hops = window.flatMap((candidate) => (claim(candidate) === first ? candidate.path[0].to : []));
  const best = [...new Set(hops)].reduce((a, b) => (worth(b) > worth(a) ? b : a));
  return window.filter(({ path }) => path[0].to === best);
}

/** Decides what goes in each frame of a session: acks first, routing if it is due, then the planner's messages. */
export class FrameBuilder {
  constructor(
    private readonly context: Clock & Events & Settings & FrameSizes,
    private readonly parts: FrameBuilderParts,
  ) {}

  build(opportunity: Opportunity, demand: Demand): FrameRecord[][] {
    const { context, parts } = this;
    const { pendingAcks, router } = parts;
    const echo = pendingAcks.takeEcho();
    if (echo !== null) return [[echo]];
    const routing = opportunity.routing && opportunity.budgetMs >= context.profile.busyMs([context.profile.frameBytes]);
    const head = [...opportunity.preface];
    head.push(...pendingAcks.take(this.roomAfter(head), false));
    if (routing && demand.routingMs <= context.nowMs) {
      head.push(...router.compose(this.roomAfter(head), this.counterOf(0), true));
    }
    const { frames, waiting } = this.planMessages(opportunity, context.roomBytes - this.roomAfter(head));
    frames[0] = [...head, ...(frames[0] ?? [])];

    // Spare room goes to what would otherwise need a frame of its own, as far as the time allows.
    const last = frames[frames.length - 1];
    if (last.length === 0) return [];
    const spare = (): number => this.spareBytes(frames, opportunity.budgetMs);
    const request = opportunity.contended && opportunity.preface.length === 0 ? this.request(last, waiting) : null;
    if (request !== null && spare() >= REQUEST_BYTES) last.push(request);
    if (!last.some(({ type }) => type === "ack")) last.unshift(...pendingAcks.take(spare(), true));
    if (routing && !frames.flat().some(isRouting)) {
      last.unshift(...router.compose(spare(), this.counterOf(frames.length - 1), false));
    }
    return frames.filter((frame) => frame.length > 0);
  }

  private planMessages(
    opportunity: Opportunity,
    takenBytes: number,
  ): { frames: FrameRecord[][]; waiting: Candidate[] } {
    const { context, parts } = this;
    const { messages, contended } = opportunity;
    const window = messages === "none" ? [] : parts.backlog.window(messages === "any" ? null : messages);
    const packetBytes = context.roomBytes * context.profile.framesPerPacket;
    const backlogged = contended && window.reduce((sum, { bytes }) => sum + bytes, 0) > packetBytes;
    const offered = backlogged ? forOneHop(window) : window;
    // A piece that fills a frame must not wait for ever on the byte kept for a request.
    const asks = backlogged && offered.every(({ bytes }) => bytes < context.roomBytes);
    const planned = planFrames(context, parts, offered, opportunity, takenBytes + (asks ? REQUEST_BYTES : 0));
    const going = new Set(planned.flat());
    const waiting = window.filter((candidate) => !going.has(candidate));
    if (going.size > 0) notePasses(parts.queue, going, waiting);
    return { frames: planned.map((frame) => this.messageRecords(frame, window)), waiting };
  }

  /** Next hops answer in the order of their messages, and the last may keep the channel, so the busiest goes last. */
  private messageRecords(frame: Candidate[], window: Candidate[]): MessageRecord[] {
    return frame
      .map(({ piece, path }): MessageRecord => {
        const life = DURATION_MS.code(piece.expiresMs - this.context.nowMs);
        return { type: "message", via: path[0].to, life, ...pieceOf(piece) };
      })
      .sort((a, b) => bytesVia(window, a.via) - bytesVia(window, b.via) || a.via - b.via);
  }

  private request(frame: FrameRecord[], waiting: Candidate[]): FrameRecord | null {
    const { profile, roomBytes } = this.context;
    const lead = frame.at(-1);
    if (lead?.type !== "message" || !lead.reliable || lead.via === EVERYONE) return null;
    const packets = Math.ceil(bytesVia(waiting, lead.via) / (roomBytes * profile.framesPerPacket));
    return packets > 0 ? { type: "request", packets: Math.min(MAX_TRAIN_PACKETS, packets) } : null;
  }

  private counterOf(frame: number): number {
    return (this.parts.sent.nextCounter + frame) % COUNTER_MODULUS;
  }

  private roomAfter(records: FrameRecord[]): number {
    return this.context.profile.frameBytes - frameBytes(this.context, records);
  }

  /** The room in a session's last frame that can be filled without overrunning its time. */
  private spareBytes(frames: FrameRecord[][], budgetMs: number): number {
    const { profile } = this.context;
    const sizes = frames.map((records) => frameBytes(this.context, records));
    const lastBytes = sizes[sizes.length - 1];
    for (let spare = profile.frameBytes - lastBytes; spare > 0; spare >>= 1) {
      const grown = sizes.with(-1, lastBytes + spare);
      let totalMs = 0;
      while (grown.length > 0) totalMs += profile.busyMs(grown.splice(0, profile.framesPerPacket));
      if (totalMs <= budgetMs) return spare;
    }
    return 0;
  }
}
