import { fullPacketMs } from "../access/access.js";
import type { Carried } from "../events.js";
import type { DecodedFrame } from "../frame/decode.js";
import {
  ANYONE,
  destinationOf,
  EVERYONE,
  isPieceRecord,
  type MessageRecord,
  messageId,
  type RecordOf,
} from "../frame/records.js";
import type { TopicList } from "../frame/topic-list.js";
import type { Arrivals } from "../messages/arrivals.js";
import { type Dated, pieceKey } from "../messages/piece.js";
import type { Queue } from "../messages/queue.js";
import { type Neighbour, travelOf } from "../routing/neighbour.js";
import type { Router } from "../routing/router.js";
import type { Clock, FrameSizes, Settings } from "../services.js";
import type { DurableRows } from "../storage/write-batch.js";
import type { Introductions } from "./introductions.js";
import type { PendingAcks, Urgency } from "./pending-acks.js";
import type { PieceRecords } from "./piece-records.js";

/** After a train, the next is expected within this many tries. */
const NEXT_TRAIN_TRIES = 6;

export interface IntakeParts {
  arrivals: Arrivals;
  introductions: Introductions;
  pendingAcks: PendingAcks;
  queue: Pick<Queue, "get">;
  records: PieceRecords;
  router: Router;
  topics: TopicList;
}

/** What became of the pieces in one frame. */
interface Tally {
  urgency: Urgency | null;
  /** Every reliable piece that an ack from this node would stand for was taken. */
  complete: boolean;
  /** A piece for anyone was left, since this node has no route for it. */
  leftBlind: boolean;
  keys: string[];
}

const BY_URGENCY: (Urgency | null)[] = [null, "spare", "soon", "now"];

/** Takes the pieces of a frame that are for this node, and acknowledges the frame once all of them are on disk. */
export class Intake {
  constructor(
    private readonly context: Clock & Settings & FrameSizes & DurableRows,
    private readonly parts: IntakeParts,
  ) {}

  /** The messages in a frame, as events report them. */
  carried({ records, sender }: DecodedFrame): Carried[] {
    return records.flatMap((record): Carried[] => {
      if (record.type !== "message" && record.type !== "bulk") return [];
      const piece = record.type === "bulk" ? this.parts.introductions.pieceOf(record, sender) : record;
      if (piece === null) return [];
      return [{ id: messageId(piece), offset: piece.offset, via: destinationOf(record.via), bytes: piece.data.length }];
    });
  }

  /** True if the sender now waits for this node's reply. */
  take(frame: DecodedFrame, link: Neighbour): boolean {
    const { id, batch } = this.context;
    const { introductions, pendingAcks, records, topics } = this.parts;
    const pieces = frame.records.filter(isPieceRecord);
    // Before it is measured, the longest travel time would add to the age at every hop.
    const travelMs = travelOf(link) ?? this.context.rangeMs / 2;
    // A sender that names this node as a next hop has compared lists. Any other may have restarted with a new one.
    const trusted = link.topics === topics.digest && (link.unbroken || pieces.some(({ via }) => via === id));
    const tally: Tally = { urgency: null, complete: true, leftBlind: false, keys: [] };
    for (const record of pieces) {
      if (record.type === "message")
        this.takeMessage(record, link.id, records.pieceOf(record, travelMs, trusted), tally);
      else if (record.via !== id) continue;
      else if (record.type === "bulk") this.takeBulk(record, frame, tally);
      else {
        introductions.heard(link.id, records.commonOf(record, travelMs), record.fragmentBytes);
        tally.urgency = "now";
      }
    }
    const { urgency, keys } = tally;
    // The ack that a next hop owes says nothing of the pieces for anyone in the same frame, so they cannot hold it up.
    const complete = tally.complete && (urgency === "now" || !tally.leftBlind);
    const { counter, tag } = frame;
    pendingAcks.heard(
      link.id,
      counter,
      urgency !== null && complete && batch.flush()
        ? { counter, tag, urgency, keys, bulk: pieces[0].type === "bulk" }
        : null,
    );
    return urgency === "now";
  }

  private takeMessage(record: MessageRecord, from: number, piece: Dated | null, tally: Tally): void {
    const { id } = this.context;
    const { via, to } = record;
    const addressed = via === id || via === EVERYONE;
    // The destination takes a piece that is on its way to a relay, and every node takes a broadcast.
    if (!addressed && via !== ANYONE && to !== id && to !== EVERYONE) return;
    const urgency = addressed ? "now" : to === EVERYONE && via !== ANYONE ? "spare" : "soon";
    const relayable = to === id || to === EVERYONE || via !== ANYONE || this.canRelay(to, from);
    if (!relayable) tally.leftBlind = true;
    else if (piece === null) tally.complete = false;
    else this.accept(piece, from, urgency, tally);
  }

  private takeBulk(record: RecordOf<"bulk">, frame: DecodedFrame, tally: Tally): void {
    const { introductions, pendingAcks, queue, router } = this.parts;
    const piece = introductions.pieceOf(record, frame.sender);
    if (piece === null) {
      pendingAcks.refused("transfer");
      Object.assign(tally, { urgency: "now", complete: false });
      return;
    }
    const fresh = queue.get(pieceKey(piece)) === undefined;
    this.accept(piece, frame.sender, "now", tally);
    const trainEndMs = this.context.nowMs + frame.following * fullPacketMs(this.context.profile);
    introductions.expect(
      record,
      frame.sender,
      fresh,
      tally.complete ? trainEndMs + NEXT_TRAIN_TRIES * router.tryMs : 0,
    );
  }

  private accept(piece: Dated, from: number, urgency: Urgency, tally: Tally): void {
    const { arrivals, pendingAcks, router } = this.parts;
    router.lastHeard.note(piece.source, piece.ageIsLowerBound ? null : piece.arrivedMs - piece.ageMs);
    if (piece.to !== EVERYONE && router.nextHop(piece.to) === from && piece.to !== from) router.loopSeen(from);
    const refusal = arrivals.accept(piece, { from, addressed: urgency === "now" });
    if (!piece.reliable) return;
    if (BY_URGENCY.indexOf(urgency) > BY_URGENCY.indexOf(tally.urgency)) tally.urgency = urgency;
    if (refusal === null) tally.keys.push(pieceKey(piece));
    else tally.complete = false;
    if (refusal !== null && urgency === "now") pendingAcks.refused(refusal);
  }

  private canRelay(to: number, from: number): boolean {
    return this.parts.router.route(to)?.every((hop) => hop.to !== from) ?? false;
  }
}
