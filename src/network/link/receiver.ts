import type { Access } from "../access/access.js";
import type { RejectReason } from "../events.js";
import { type DecodedFrame, decodeFrame } from "../frame/decode.js";
import type { Encryption } from "../frame/encryption.js";
import { EVERYONE, type FrameRecord, type MessageRecord } from "../frame/records.js";
import { summarise } from "../frame/summary.js";
import type { Arrivals } from "../messages/arrivals.js";
import type { Neighbour } from "../routing/neighbour.js";
import type { Router } from "../routing/router.js";
import type { Clock, Events, FrameSizes, Settings } from "../services.js";
import type { DurableRows } from "../storage/write-batch.js";
import type { PendingAcks } from "./pending-acks.js";
import type { Retransmission } from "./retransmission.js";

/** A neighbour that is full is left alone for this long. */
const FULL_PAUSE_MS = 60_000;
/** Routing keeps quiet for this long after an echo request, or a bench test would measure its collisions as loss. */
const BENCH_PAUSE_MS = 20_000;

export interface ReceiverParts {
  access: Access;
  arrivals: Arrivals;
  retransmission: Retransmission;
  pendingAcks: PendingAcks;
  router: Router;
  encryption: Encryption | null;
}

function recordsOf<Type extends FrameRecord["type"]>(
  frame: DecodedFrame,
  type: Type,
): Extract<FrameRecord, { type: Type }>[] {
  return frame.records.filter((record): record is Extract<FrameRecord, { type: Type }> => record.type === type);
}

/** Takes each frame from the water and hands its records to the parts that they concern. */
export class Receiver {
  constructor(
    private readonly context: Clock & Events & Settings & FrameSizes & DurableRows,
    private readonly parts: ReceiverParts,
  ) {}

  receive(bytes: Uint8Array, address: number | null): void {
    const { context } = this;
    const { arrivals, retransmission, router, encryption } = this.parts;
    const opened = encryption === null ? bytes : encryption.open(bytes);
    const decoded = typeof opened === "string" ? opened : (decodeFrame(opened) ?? "foreign");
    if (typeof decoded === "string") {
      this.reject(decoded, bytes);
      return;
    }
    const frame = { ...decoded, bytes: encryption === null ? decoded.bytes : bytes.length };
    for (const { epoch } of recordsOf(frame, "hello")) arrivals.heardEpoch(frame.sender, epoch);
    if (this.answerEcho(frame)) return;
    const link = frame.sender === context.id ? null : router.hear(frame, address);
    if (link === null) {
      this.reject("unknown-sender", bytes);
      return;
    }
    const { sender: from, tag, counter } = frame;
    context.counters.framesReceived++;
    context.emit({ type: "received", from, tag, counter, bytes: frame.bytes, ...summarise(frame.records) });
    retransmission.acknowledge(
      link,
      recordsOf(frame, "ack").filter(({ to }) => to === context.id),
    );
    for (const { inbox, queue } of recordsOf(frame, "full")) this.leaveAlone(link, inbox, queue);
    const messages = recordsOf(frame, "message");
    this.tellAccess(link, frame, messages, this.takeMessages(frame, messages));
  }

  /** True if the sender is now owed a reply. A frame is acknowledged only when all it held for this node is on disk. */
  private takeMessages(frame: DecodedFrame, messages: MessageRecord[]): boolean {
    const { arrivals, pendingAcks } = this.parts;
    const { id, batch } = this.context;
    let [owed, taken] = [false, true];
    for (const message of messages) {
      const addressed = message.via === id || message.via === EVERYONE;
      // A broadcast on its way to another neighbour is worth having too.
      if (!addressed && message.to !== EVERYONE) continue;
      const refusal = arrivals.accept(message, frame.sender);
      if (!addressed || !message.reliable) continue;
      owed = true;
      taken &&= refusal === null;
      if (refusal !== null) pendingAcks.refused(refusal);
    }
    pendingAcks.heard(frame.sender, frame.counter, frame.tag, owed && taken && batch.flush());
    return owed;
  }

  private tellAccess(link: Neighbour, frame: DecodedFrame, messages: MessageRecord[], owed: boolean): void {
    const { access, router } = this.parts;
    const hops = [...new Set(messages.filter(({ reliable }) => reliable).map(({ via }) => via))];
    const broadcast = hops.includes(EVERYONE);
    access.heard({
      from: frame.sender,
      travelMs: router.links.travelMs(frame.sender),
      latencyMs: this.context.profile.latencyMs([frame.bytes]),
      following: frame.following,
      addressees: broadcast ? router.neighboursOf(frame.sender) : hops,
      broadcast,
      owed,
      messages: messages.length > 0,
      acksOthers: recordsOf(frame, "ack").some(({ to }) => to !== this.context.id),
      missed: link.missed,
      rounds: recordsOf(frame, "rounds")[0] ?? null,
      requested: recordsOf(frame, "request")[0]?.packets ?? 0,
      grant: recordsOf(frame, "grant")[0] ?? null,
    });
  }

  private leaveAlone(link: Neighbour, inbox: boolean, queue: boolean): void {
    const untilMs = this.context.nowMs + FULL_PAUSE_MS;
    if (inbox) link.inboxFullMs = untilMs;
    if (queue) link.queueFullMs = untilMs;
    this.parts.retransmission.declined(link.id);
  }

  /** A bench test is no neighbour: its frames are answered and otherwise ignored. */
  private answerEcho(frame: DecodedFrame): boolean {
    const [echo] = recordsOf(frame, "echo");
    if (echo?.to === this.context.id && !echo.reply && !this.context.keyed) {
      this.parts.pendingAcks.echo(frame.sender, echo.serial, echo.filler);
      this.parts.router.helloTimer.defer(BENCH_PAUSE_MS);
    }
    return echo !== undefined;
  }

  private reject(reason: RejectReason, bytes: Uint8Array): void {
    const { counters } = this.context;
    if (reason === "replayed") counters.framesReplayed++;
    else if (reason === "unauthentic") counters.framesUnauthentic++;
    else counters.framesForeign++;
    if (reason === "unauthentic") this.parts.router.helloTimer.strangerHeard();
    this.context.emit({ type: "rejected", reason, bytes: bytes.length });
  }
}
