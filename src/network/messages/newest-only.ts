import { hash32 } from "../frame/hash.js";
import { messageId } from "../frame/records.js";
import type { Memory } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";
import { type Ages, type Birth, birthOf } from "./ages.js";
import type { Departures } from "./departures.js";
import { type Dated, envelopeOf, type Piece, sequenceLead } from "./piece.js";
import type { Queue, Queued } from "./queue.js";
import { RecentRows } from "./recent-rows.js";

const STREAMS_REMEMBERED = 1024;
/** Numbers further apart than this may be from two sides of a wipe. */
const NEAR_NUMBERS = 256;

type Version = Birth & { sequence: number };

/** A stream is one source's newest-only messages to the same nodes on the same topic. Null for any other message. */
function streamOf(message: Piece): string | null {
  const { newestOnly, topic, recipients } = envelopeOf(message);
  if (!newestOnly) return null;
  const name = new TextEncoder().encode(`${recipients}/${topic ?? ""}`);
  return `${message.source}/${message.to}/${hash32(name).toString(36)}.${hash32(name, 1).toString(36)}`;
}

/** Knows the latest message of each newest-only stream, so that no older one is queued or delivered after it. */
export class NewestOnly {
  private readonly latest: RecentRows<"newest">;

  constructor(
    context: Memory & Rows,
    private readonly ages: Ages,
    private readonly queue: Queue,
    private readonly departures: Departures,
  ) {
    this.latest = new RecentRows(context, "newest", STREAMS_REMEMBERED);
  }

  /** At boot: the queue may hold a message that the table does not know, as after a crash between two commits. */
  catchUp(): void {
    for (const piece of [...this.queue.all()])
      if (this.queue.get(piece.key) && !this.isStale(piece)) this.note(piece, false);
  }

  /** A newer message of its stream has been here. */
  isStale(message: Dated): boolean {
    const latest = this.rowOf(message);
    return latest !== undefined && this.isNewer(latest, message);
  }

  /** The queued pieces that a new message of this node's would replace. */
  replaceable(message: Piece): Queued[] {
    const latest = this.rowOf(message);
    return latest === undefined ? [] : this.queue.piecesOf(messageId({ ...message, sequence: latest.sequence }));
  }

  /** Notes a whole message that is not stale, and drops the one before it. `own`: it was made here just now. */
  note(message: Dated, own: boolean): void {
    const latest = this.rowOf(message);
    if (latest?.sequence === message.sequence) return;
    if (latest !== undefined && (own || this.isNewer(message, latest))) {
      const older = messageId({ ...message, sequence: latest.sequence });
      this.departures.abandon(older, "superseded", `message ${messageId(message)} replaced it`);
    }
    this.record(message);
  }

  private rowOf(message: Piece): Row<"newest"> | undefined {
    return this.latest.get(streamOf(message) ?? "");
  }

  private record(message: Dated): void {
    const key = streamOf(message);
    if (key !== null) this.latest.put({ key, sequence: message.sequence, ...birthOf(message) });
  }

  /** Numbers are exact, but start anew after a wipe. Ages are rough, but always mean the same. In doubt, false. */
  private isNewer(a: Version, b: Version): boolean {
    const lead = sequenceLead(a.sequence, b.sequence);
    if (lead === 0) return false;
    if (Math.abs(lead) > NEAR_NUMBERS) return this.isYounger(a, b, 1.1, 2000);
    return lead > 0 && !this.isYounger(b, a, 1.35, 6000);
  }

  /** An idle node does not save its running time, so a clock that stood still while it was off can go unnoticed. */
  private isYounger(a: Birth, b: Birth, factor: number, marginMs: number): boolean {
    if (a.ageIsLowerBound || this.ages.wasOffSince(a.arrivedMs)) return false;
    return this.ages.ageMs(a) * factor + marginMs < this.ages.ageMs(b);
  }
}
