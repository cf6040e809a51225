import {
  ANYONE,
  EVERYONE,
  type MessageHeader,
  type MessageRecord,
  type PieceRecord,
  type TransferRecord,
} from "../frame/records.js";
import { AGE_MS, LIFE_MS } from "../frame/scales.js";
import { hasTopicNumber, type TopicList } from "../frame/topic-list.js";
import type { Ages } from "../messages/ages.js";
import { bulkFragmentBytes, countsOffTime, type Dated, isBulk } from "../messages/piece.js";
import type { Queue, Queued } from "../messages/queue.js";
import type { Links } from "../routing/links.js";
import type { Clock, FrameSizes, Random } from "../services.js";
import type { Introductions } from "./introductions.js";

/** A record is sized for the age that its piece may have by the end of the longest session. */
const AGE_MARGIN_MS = 300_000;
const SHARES = 1024;

export interface PieceRecordParts {
  ages: Ages;
  introductions: Introductions;
  links: Pick<Links, "all" | "get" | "up">;
  queue: Pick<Queue, "endMs">;
  topics: TopicList;
}

/** Turns queued pieces into the records of one hop, and records back into pieces. */
export class PieceRecords {
  constructor(
    private readonly context: Clock & Random & FrameSizes,
    private readonly parts: PieceRecordParts,
  ) {}

  /** What goes for a piece on its way to `via`. For a transfer that `via` does not know, that is its introduction. */
  recordOf(piece: Queued, via: number): PieceRecord {
    const { ages, introductions, topics } = this.parts;
    const { source, to, sequence, rank, reliable, enveloped, countOffTime, offset, last, lap, data } = piece;
    const bulk = isBulk(piece, this.context) && !introductions.isTaken(piece, via);
    if (bulk && introductions.isKnown(piece, via)) {
      return { type: "bulk", via, source, sequence, index: (offset ?? 0) / data.length, data };
    }
    const ageMs = ages.ageMs(piece);
    const header: MessageHeader = {
      via,
      source,
      to,
      sequence,
      rank,
      reliable,
      enveloped,
      countOffTime,
      life: this.lifeCode(piece, ageMs),
      age: AGE_MS.ceiling(ageMs + AGE_MARGIN_MS),
      ageIsLowerBound: ages.isLowerBound(piece),
    };
    if (bulk) {
      return {
        type: "transfer",
        totalBytes: piece.totalBytes ?? 0,
        fragmentBytes: bulkFragmentBytes(this.context),
        ...header,
      };
    }
    const record: MessageRecord = { type: "message", short: null, offset, last, lap, data, ...header };
    return enveloped && this.sharesTopics(via) ? topics.withNumber(record) : record;
  }

  /**
   * The record for a packet that will have arrived, at zero range, in `aheadMs`. Its age is rounded at random, so that no
   * error builds up over many hops.
   */
  stamp(record: PieceRecord, piece: Queued, aheadMs: number): PieceRecord {
    if (record.type === "bulk") return record;
    const age = AGE_MS.between(this.parts.ages.ageMs(piece) + aheadMs, this.context.random(SHARES) / SHARES);
    return { ...record, age: Math.min(record.age, age) };
  }

  /**
   * The piece in a record that took `travelMs` to come. Null if it holds a topic's number that cannot be `trusted` to
   * mean here what it meant to its sender.
   */
  pieceOf(numbered: MessageRecord, travelMs: number, trusted: boolean): Dated | null {
    const record = hasTopicNumber(numbered) && !trusted ? null : this.parts.topics.withName(numbered);
    if (record === null) return null;
    const { offset, last, lap, data } = record;
    return Object.assign(this.commonOf(record, travelMs), { offset, last, lap, data });
  }

  commonOf(record: MessageRecord | TransferRecord, travelMs: number): Omit<Dated, "data"> {
    const { source, to, sequence, rank, reliable, enveloped, countOffTime, ageIsLowerBound } = record;
    const [arrivedMs, ageMs] = [this.context.nowMs, Math.round(AGE_MS.value(record.age) + travelMs)];
    return {
      source,
      to,
      sequence,
      rank,
      reliable,
      enveloped,
      countOffTime,
      offset: null,
      last: true,
      totalBytes: record.type === "transfer" ? record.totalBytes : null,
      lap: 0,
      arrivedMs,
      ageMs,
      ageIsLowerBound,
      expiresMs: arrivedMs + LIFE_MS.value(record.life) - ageMs,
    };
  }

  /** The age at which it expires. Relays find that on the scale already, so only the first hop rounds it. */
  private lifeCode(piece: Queued, ageMs: number): number {
    const lifeMs = ageMs + this.parts.queue.endMs(piece) - this.context.nowMs;
    return countsOffTime(piece) ? LIFE_MS.floor(lifeMs) : LIFE_MS.ceiling(lifeMs);
  }

  /** Numbers are used only if the next hop has the same list, and no node in hearing is known to have another. */
  private sharesTopics(via: number): boolean {
    const { links, topics } = this.parts;
    const hops = via === EVERYONE ? links.up() : [links.get(via)];
    if (via === ANYONE || hops.length === 0 || hops.some((link) => link?.topics !== topics.digest)) return false;
    return links.all().every((link) => link.state === "down" || (link.topics ?? topics.digest) === topics.digest);
  }
}
