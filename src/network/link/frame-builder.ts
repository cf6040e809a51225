import type { Access, Demand, Opportunity } from "../access/access.js";
import { SALT_BYTES } from "../frame/encryption.js";
import { recordBytes, TRAIN_BYTES } from "../frame/layout.js";
import { COUNTER_MODULUS, type FrameRecord, isRouting, recordsOf } from "../frame/records.js";
import type { Queue } from "../messages/queue.js";
import type { Backlog, Candidate } from "../planning/backlog.js";
import { planFrames } from "../planning/session.js";
import type { Router } from "../routing/router.js";
import type { Clock, Events, FrameSizes, Memory, Settings } from "../services.js";
import type { PendingAcks } from "./pending-acks.js";
import type { SentFrames } from "./sent-frames.js";

export interface FrameBuilderParts {
  access: Access;
  backlog: Backlog;
  queue: Queue;
  pendingAcks: PendingAcks;
  router: Router;
  sent: SentFrames;
}

/** One frame of a session: its control records, and then its pieces. */
export interface Draft {
  control: FrameRecord[];
  pieces: Candidate[];
  /** It starts a new packet. */
  apart?: boolean;
}

/** Groups a session's frames into the modem's packets. */
export function packetsOf(frames: Draft[], framesPerPacket: number): Draft[][] {
  const packets: Draft[][] = [];
  for (const frame of frames) {
    const last = packets.at(-1);
    if (last === undefined || last.length === framesPerPacket || frame.apart) packets.push([frame]);
    else last.push(frame);
  }
  return packets;
}

export function recordsIn({ control, pieces }: Draft): FrameRecord[] {
  return [...control, ...pieces.map(({ record }) => record)];
}

/** The size on the air of a frame with these records, if no packet follows it. */
export function frameBytes({ id, keyed, overheadBytes }: Settings & FrameSizes, records: FrameRecord[]): number {
  const saltBytes = keyed && records.some(({ type }) => type === "hello") ? SALT_BYTES : 0;
  return records.reduce((sum, record) => sum + recordBytes(record, id), overheadBytes + saltBytes);
}

/** Decides what goes in each frame of a session: acks first, routing if it is due, then the planner's messages. */
export class FrameBuilder {
  constructor(
    private readonly context: Clock & Memory & Events & Settings & FrameSizes,
    private readonly parts: FrameBuilderParts,
  ) {}

  build(opportunity: Opportunity, demand: Demand): Draft[] {
    const { context, parts } = this;
    const { pendingAcks, router } = parts;
    const echo = pendingAcks.takeEcho();
    if (echo !== null) return [{ control: [echo], pieces: [] }];
    const routing = opportunity.routing && opportunity.budgetMs >= context.profile.busyMs([context.profile.frameBytes]);
    const routingDue = routing && demand.routingMs <= context.nowMs;
    const answers = opportunity.preface.filter(({ type }) => type !== "wait");
    answers.push(...pendingAcks.take(this.roomAfter(answers) - TRAIN_BYTES, false));
    const head = [...answers];
    if (routingDue) head.push(...router.compose(this.roomAfter(head), this.counterOf(0), true));
    // A wait is asked for until it is answered, so on small frames it would keep routing out for good if it came first.
    const [wait] = recordsOf(opportunity.preface, "wait");
    if (wait && this.roomAfter([...head, wait]) >= 0) head.push(wait);
    const { frames, waiting } = this.planMessages(opportunity, head);
    const last = frames[frames.length - 1];
    if (recordsIn(last).every(({ type }) => type === "wait")) return [];
    // Answers that are easily lost go again in a packet of their own, unless a train gives them one to ride on.
    const short = frames.length <= context.profile.framesPerPacket;
    const again = opportunity.repeats && answers.length > 0 && (short || answers[0].type === "turns");
    if (again && (last.pieces[0]?.record.type === "bulk" || this.roomAfter(recordsIn(last)) >= TRAIN_BYTES)) {
      frames.push({ control: [...answers], pieces: [], apart: true });
    }
    this.fillSpareRoom(frames, opportunity, routing && !again, waiting);
    return frames.filter((frame) => recordsIn(frame).length > 0);
  }

  private planMessages(opportunity: Opportunity, head: FrameRecord[]): { frames: Draft[]; waiting: boolean } {
    const { context, parts } = this;
    const takenBytes = context.roomBytes - this.roomAfter(head);
    // A first frame that routing has filled to the last byte cannot say that others follow.
    const window = opportunity.messages && takenBytes <= context.pieceBytes ? parts.backlog.window() : [];
    let planned = planFrames(context, parts, window, opportunity, takenBytes);
    // Nobody answers a wait alone, so if it kept a message out of a short session it would do so for good.
    if (planned.length === 0 && head.length === 1 && head[0].type === "wait")
      planned = [[], ...planFrames(context, parts, window, opportunity, 0)];
    const frames = planned.map((pieces): Draft => ({ control: [], pieces }));
    frames[0] = { control: head, pieces: planned[0] ?? [] };
    return { frames, waiting: planned.flat().length < window.length };
  }

  /** Spare room in the last frame goes to what would otherwise need a frame of its own, as far as the time allows. */
  private fillSpareRoom(frames: Draft[], opportunity: Opportunity, routing: boolean, waiting: boolean): void {
    const { pendingAcks, router } = this.parts;
    const { control, pieces } = frames[frames.length - 1];
    const spare = (): number => this.spareBytes(frames, opportunity.budgetMs);
    const offers: FrameRecord[] = waiting && this.context.config.access === "adaptive" ? [{ type: "backlog" }] : [];
    if (pieces.length > 0 || frames[0].control.some(isRouting)) offers.push(...opportunity.extras);
    for (const record of offers) if (recordBytes(record, this.context.id) <= spare()) control.push(record);
    control.push(
      ...pendingAcks.take(
        spare(),
        true,
        recordsOf(control, "ack").map(({ to }) => to),
      ),
    );
    if (routing && !frames[0].control.some(isRouting)) {
      control.push(...router.compose(spare(), this.counterOf(frames.length - 1), false));
    }
  }

  private counterOf(frame: number): number {
    return (this.parts.sent.nextCounter + frame) % COUNTER_MODULUS;
  }

  private roomAfter(records: FrameRecord[]): number {
    return this.context.profile.frameBytes - frameBytes(this.context, records);
  }

  /** The room in a session's last frame that can be filled without overrunning its time. */
  private spareBytes(frames: Draft[], budgetMs: number): number {
    const { profile } = this.context;
    const sizes = frames.map((frame) => frameBytes(this.context, recordsIn(frame)));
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
