import { MIN_ECHO_BYTES } from "../frame/echo.js";
import { recordBytes } from "../frame/layout.js";
import {
  type AckRecord,
  ackDigest,
  ackedCounters,
  type FrameRecord,
  framesBetween,
  type RecordOf,
} from "../frame/records.js";
import { type Clock, type FrameSizes, type Memory, NEVER, type Settings } from "../services.js";

/** An ack is dropped when its frame is this far behind the sender's counter, before the counter comes round. */
const STALE_FRAMES = 224;
/** One record names frames up to this far apart. */
const LONGEST_SPAN = 64;
/** Acks are repeated for this share of their life. After that the sender has long since tried again. */
const REPEAT_SHARE = 0.6;
const LEAST_COPIES = 2;
const MOST_COPIES = 6;
const MISSED_SHARE = 0.02;

/**
 * `now`: the sender waits for it. `soon`: the sender did not ask this node, and it gets a frame if no other goes first.
 * `spare`: it goes only where there is room.
 */
export type Urgency = "now" | "soon" | "spare";

/** A frame of which this node has taken all that was for it. */
export interface Taken {
  counter: number;
  tag: number;
  urgency: Urgency;
  /** It was part of a transfer's train. Much rests on that ack, so it is repeated most often. */
  bulk: boolean;
  /** The pieces that it put in the queue, or found there. */
  keys: string[];
}

interface Owed extends Taken {
  atMs: number;
  copies: number;
}

interface PendingAcksState {
  /** By neighbour, oldest first. */
  acks: Map<number, Owed[]>;
  refusal: RecordOf<"refusal"> | null;
  echo: RecordOf<"echo"> | null;
}

export interface AckRules {
  /** An ack is never sent later than this after its frame. */
  lifeMs: number;
  /** How often to send each ack to this neighbour: three bytes are cheaper than a frame sent again. */
  copies(to: number): number;
}

/** Enough copies that all of them are rarely lost. */
export function ackCopies(loss: number): number {
  let copies = LEAST_COPIES;
  for (let missed = loss * loss; missed > MISSED_SHARE && copies < MOST_COPIES; missed *= loss) copies++;
  return copies;
}

function ackOf(to: number, frames: Owed[]): AckRecord {
  const { counter } = frames[frames.length - 1];
  const earlier = frames.slice(0, -1).map((frame) => framesBetween(frame.counter, counter));
  return { type: "ack", to, counter, earlier: earlier.reverse(), digest: ackDigest(frames) };
}

/** What this node owes to those that it has heard: acks, refusals and echoes. */
export class PendingAcks {
  private readonly state: PendingAcksState;

  constructor(
    private readonly context: Clock & Memory & Settings & FrameSizes,
    private readonly rules: AckRules,
  ) {
    this.state = context.remember("pending-acks", () => ({ acks: new Map(), refusal: null, echo: null }));
  }

  /** Someone waits for an answer that has not been given even once. */
  get pending(): boolean {
    return this.state.refusal !== null || this.state.echo !== null || this.hasUnsent("now");
  }

  /** When an ack that nobody waits for wants a frame. */
  get unaskedMs(): number {
    return this.hasUnsent("soon") ? this.context.nowMs : NEVER;
  }

  /** Every frame from a neighbour passes here, with `taken` if it is to be acknowledged. */
  heard(from: number, counter: number, taken: Taken | null): void {
    const owed = this.owed(from).filter((frame) => {
      const distance = framesBetween(frame.counter, counter);
      return distance > 0 && distance < STALE_FRAMES;
    });
    if (taken !== null) owed.push({ atMs: this.context.nowMs, copies: 0, ...taken });
    if (owed.length > 0) this.state.acks.set(from, owed);
    else this.state.acks.delete(from);
  }

  /** The neighbour has restarted, and no longer knows its frames. */
  forget(from: number): void {
    this.state.acks.delete(from);
  }

  /** Another node acknowledged frames that this one took too. Returns the keys of the pieces that they held. */
  overheard(ack: AckRecord): string[] {
    const owed = this.owed(ack.to);
    const counters = ackedCounters(ack);
    const frames = owed.filter(({ counter }) => counters.includes(counter));
    if (frames.length < counters.length || ackDigest(frames) !== ack.digest) return [];
    for (const frame of frames) if (frame.urgency === "soon") frame.urgency = "spare";
    return frames.flatMap(({ keys }) => keys);
  }

  refused(what: "inbox" | "queue" | "transfer"): void {
    const none = { type: "refusal" as const, inbox: false, queue: false, transfer: false };
    this.state.refusal = { ...(this.state.refusal ?? none), [what]: true };
  }

  echo(to: number, serial: number, filler: number): void {
    if (MIN_ECHO_BYTES + filler <= this.context.profile.frameBytes) {
      this.state.echo = { type: "echo", to, reply: true, serial, filler };
    }
  }

  /** An echo goes in a frame by itself. */
  takeEcho(): FrameRecord | null {
    const { echo } = this.state;
    this.state.echo = null;
    return echo;
  }

  /** The records that fit: those that must go, or with `repeats` those worth any spare room. */
  take(roomBytes: number, repeats: boolean, except: number[] = []): FrameRecord[] {
    const { state, context, rules } = this;
    const records: FrameRecord[] = [];
    let left = roomBytes;
    if (state.refusal !== null && left > 0) {
      records.push(state.refusal);
      state.refusal = null;
      left--;
    }
    const sinceMs = context.nowMs - REPEAT_SHARE * rules.lifeMs;
    for (const to of state.acks.keys()) {
      if (except.includes(to)) continue;
      const isDue = ({ copies, urgency }: Owed): boolean => copies === 0 && urgency !== "spare";
      const isWorthy = ({ copies, atMs, bulk }: Owed): boolean =>
        atMs >= sinceMs && copies < (bulk ? MOST_COPIES : rules.copies(to));
      let owed = this.owed(to).filter((frame) => isDue(frame) || isWorthy(frame));
      while (owed.some((frame) => repeats || isDue(frame))) {
        const named = this.fitting(to, owed, left);
        if (named.length === 0) break;
        records.push(ackOf(to, named));
        left -= recordBytes(records[records.length - 1], context.id);
        for (const frame of named) frame.copies++;
        owed = owed.slice(0, -named.length).filter(isDue);
      }
    }
    return records;
  }

  /** These records did not go out after all. */
  takeBack(records: FrameRecord[]): void {
    for (const record of records) {
      if (record.type === "echo") this.state.echo ??= record;
      if (record.type === "refusal") this.state.refusal ??= record;
      if (record.type !== "ack") continue;
      const counters = ackedCounters(record);
      for (const frame of this.owed(record.to))
        if (counters.includes(frame.counter) && frame.copies > 0) frame.copies--;
    }
  }

  /** The most of these frames, from the latest back, that one record can name in this room. */
  private fitting(to: number, owed: Owed[], roomBytes: number): Owed[] {
    const { counter } = owed[owed.length - 1];
    let named = owed.filter((frame) => framesBetween(frame.counter, counter) <= LONGEST_SPAN);
    while (named.length > 0 && recordBytes(ackOf(to, named), this.context.id) > roomBytes) named = named.slice(1);
    return named;
  }

  private hasUnsent(urgency: Urgency): boolean {
    const sinceMs = this.context.nowMs - this.rules.lifeMs;
    for (const frames of this.state.acks.values()) {
      if (frames.some((frame) => frame.copies === 0 && frame.urgency === urgency && frame.atMs >= sinceMs)) return true;
    }
    return false;
  }

  private owed(to: number): Owed[] {
    const sinceMs = this.context.nowMs - this.rules.lifeMs;
    return (this.state.acks.get(to) ?? []).filter(({ atMs }) => atMs >= sinceMs);
  }
}
