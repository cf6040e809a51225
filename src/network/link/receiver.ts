import type { Signal } from "../../../firmware-bridge/modem.js";
import { type Access, fullPacketMs } from "../access/access.js";
import type { DecodedFrame } from "../frame/decode.js";
import {
  type AckRecord,
  ANYONE,
  EVERYONE,
  isPieceRecord,
  type RecordOf,
  recordsOf,
  WAIT_UNIT_MS,
} from "../frame/records.js";
import type { Forwarding } from "../messages/forwarding.js";
import type { Notices } from "../messages/notices.js";
import type { Queue } from "../messages/queue.js";
import type { Neighbour } from "../routing/neighbour.js";
import type { Router } from "../routing/router.js";
import type { Clock, Events, FrameSizes, Memory, Settings } from "../services.js";
import type { Intake } from "./intake.js";
import type { Introductions } from "./introductions.js";
import type { PendingAcks } from "./pending-acks.js";
import type { Retransmission } from "./retransmission.js";
import type { Screening } from "./screening.js";

/** A neighbour that is full is left alone for this long, or on a slow modem for this many packets' time. */
const FULL_PAUSE_MS = 60_000;
const FULL_PAUSE_PACKETS = 48;
/** Routing keeps quiet for this long after an echo request, or a bench test would measure its collisions as loss. */
const BENCH_PAUSE_MS = 20_000;

/** An ack for this many frames is taken for the ack of a train. */
const TRAIN_FRAMES = 4;

export interface ReceiverParts {
  access: Access;
  forwarding: Pick<Forwarding, "handOver">;
  intake: Intake;
  introductions: Introductions;
  notices: Pick<Notices, "heardEpoch">;
  pendingAcks: PendingAcks;
  queue: Pick<Queue, "get">;
  retransmission: Retransmission;
  router: Router;
  screening: Screening;
}

/** Takes each frame from the water and hands its records to the parts that they concern. */
export class Receiver {
  /** The sender of the latest frame, if it was believed. */
  private readonly state: { latest: number | null };

  constructor(
    private readonly context: Clock & Memory & Events & Settings & FrameSizes,
    private readonly parts: ReceiverParts,
  ) {
    this.state = context.remember("receiver", () => ({ latest: null }));
  }

  receive(bytes: Uint8Array, address: number | null): void {
    const { context } = this;
    const { intake, notices, pendingAcks, retransmission, router, screening } = this.parts;
    this.state.latest = null;
    const frame = screening.read(bytes);
    if (frame === "unauthentic") router.helloTimer.strangerHeard();
    if (typeof frame === "string") return;
    const { sender: from, tag, counter, records } = frame;
    for (const { epoch } of recordsOf(records, "hello")) notices.heardEpoch(from, epoch);
    if (this.answerEcho(frame)) return;
    const link = from === context.id ? null : router.hear(frame, address);
    if (link === null) {
      screening.reject("unknown-sender", bytes, null);
      return;
    }
    this.state.latest = from;
    const acks = recordsOf(records, "ack");
    context.counters.framesReceived++;
    const contents = { messages: intake.carried(frame), acks: [...new Set(acks.map(({ to }) => to))] };
    context.emit({ type: "received", from, tag, counter, bytes: frame.bytes, ...contents });
    if (recordsOf(records, "hello").some(({ lonely }) => lonely)) pendingAcks.forget(from);
    for (const { units } of recordsOf(records, "wait")) link.replyDelayMs = units * WAIT_UNIT_MS;
    // Pieces come before acks, so that a receipt which rides with the last ack gives its message's state at once.
    const owed = intake.take(frame, link);
    retransmission.acknowledge(
      link,
      acks.filter(({ to }) => to === context.id),
    );
    for (const ack of acks) if (ack.to !== context.id) this.overhear(ack, from);
    for (const refusal of recordsOf(records, "refusal")) this.heedRefusal(link, refusal);
    this.tellAccess(frame, owed);
  }

  /** The modem measured the latest packet. */
  measured(signal: Signal): void {
    const link = this.parts.router.links.get(this.state.latest ?? 0);
    if (link === undefined) return;
    const sameFrame = link.signalMs === link.heardMs;
    link.signal = JSON.parse(JSON.stringify({ ...(sameFrame ? link.signal : {}), ...signal })) as Signal;
    link.signalMs = link.heardMs;
    this.context.emit({ type: "signal", from: link.id, signal: link.signal });
  }

  /** `node` has pieces that this one took from the same frames. A copy that was on its way there is no longer needed. */
  private overhear(ack: AckRecord, node: number): void {
    const { forwarding, pendingAcks, queue } = this.parts;
    for (const key of pendingAcks.overheard(ack)) {
      const piece = queue.get(key);
      if (piece?.to === EVERYONE || (piece?.to === node && piece.totalBytes === null)) forwarding.handOver(piece, node);
    }
  }

  private tellAccess(frame: DecodedFrame, owed: boolean): void {
    const { id, profile } = this.context;
    const { access, router } = this.parts;
    const { records, sender } = frame;
    const pieces = records.filter(isPieceRecord);
    const asking = pieces.filter((piece) => piece.via !== ANYONE && (piece.type === "bulk" || piece.reliable));
    const hops = [...new Set(asking.map(({ via }) => via))];
    const broadcast = hops.includes(EVERYONE);
    const acks = recordsOf(records, "ack").filter(({ to }) => to !== id);
    access.heard({
      from: sender,
      travelMs: router.links.travelMs(sender),
      latencyMs: profile.latencyMs([frame.bytes]),
      following: frame.following,
      addressees: broadcast ? router.neighboursOf(sender) : hops,
      broadcast,
      owed,
      pieces:
        pieces.length === 0
          ? "none"
          : pieces.every((piece) => piece.via === id && piece.source === sender)
            ? "direct"
            : "other",
      bulk: pieces.length > 0 && pieces.every((piece) => piece.type !== "message" || piece.offset !== null),
      onward: pieces.some((piece) => piece.via !== id && piece.type === "message" && piece.via !== piece.to),
      acked: acks.map(({ to }) => to),
      ackedTrain: acks.find((ack) => ack.earlier.length >= TRAIN_FRAMES - 1)?.to ?? null,
      backlog: records.some(({ type }) => type === "backlog"),
      calls: recordsOf(records, "call")[0]?.to ?? null,
      turns: recordsOf(records, "turns")[0] ?? null,
    });
  }

  private heedRefusal(link: Neighbour, { inbox, queue, transfer }: RecordOf<"refusal">): void {
    const untilMs =
      this.context.nowMs + Math.max(FULL_PAUSE_MS, FULL_PAUSE_PACKETS * fullPacketMs(this.context.profile));
    if (inbox) link.inboxFullMs = untilMs;
    if (queue) link.queueFullMs = untilMs;
    if (transfer) this.parts.introductions.forgottenBy(link.id);
    this.parts.retransmission.declined(link.id);
  }

  /** A bench test is no neighbour: its frames are answered and otherwise ignored. */
  private answerEcho(frame: DecodedFrame): boolean {
    const [echo] = recordsOf(frame.records, "echo");
    if (echo?.to === this.context.id && !echo.reply && !this.context.keyed) {
      this.parts.pendingAcks.echo(frame.sender, echo.serial, echo.filler);
      this.parts.router.helloTimer.defer(BENCH_PAUSE_MS);
    }
    return echo !== undefined;
  }
}
