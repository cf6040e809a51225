import { type AckRecord, ackDigest, ackedCounters, COUNTER_MODULUS, type PieceRecord } from "../frame/records.js";
import type { Memory, Random } from "../services.js";
import type { Rows } from "../storage/write-batch.js";

/** The stored counter runs ahead by up to this many frames, so that it is written only that often. */
const COUNTER_BLOCK = 32;
/** A restart skips this many more, by which neighbours can tell it from ordinary loss. */
const RESTART_SKIP = 24;

/** One reliable piece in a frame. */
export interface Shipment {
  key: string;
  lap: number;
  via: number;
  form: PieceRecord["type"];
}

export interface SentFrame {
  tag: number;
  /** The session that it went in. */
  session: number;
  /** When its packet would have been received at zero range. That is `timed` if the frame was alone in it. */
  arrivesMs: number;
  timed: boolean;
  shipments: Shipment[];
  /** The next hops that have acknowledged it. */
  ackedBy: number[];
}

interface SentFramesState {
  /** Both count on past the modulus. */
  next: number;
  stored: number;
  frames: Map<number, SentFrame>;
}

/**
 * This node's latest frames by counter, against which acks and echoed times are read. No ack can be taken for another
 * frame: a counter is not used again, even after a restart, until every ack for its last use has been forgotten.
 */
export class SentFrames {
  private readonly state: SentFramesState;

  constructor(private readonly context: Random & Memory & Rows) {
    this.state = context.remember("sent-frames", () => {
      const next = (context.batch.load("counter")[0] ?? context.random(COUNTER_MODULUS)) + RESTART_SKIP;
      return { next, stored: next, frames: new Map() };
    });
  }

  get nextCounter(): number {
    return this.state.next % COUNTER_MODULUS;
  }

  get(counter: number): SentFrame | undefined {
    return this.state.frames.get(counter);
  }

  /** When the counter of the frame this far ahead was last used. */
  lastUseMs(ahead: number): number {
    return this.get((this.state.next + ahead) % COUNTER_MODULUS)?.arrivesMs ?? Number.NEGATIVE_INFINITY;
  }

  add(frame: SentFrame): void {
    const { state } = this;
    state.frames.set(this.nextCounter, frame);
    if (++state.next <= state.stored) return;
    state.stored = state.next + COUNTER_BLOCK;
    this.context.batch.put("counter", state.stored);
  }

  /** The frames that an ack stands for; none unless its digest agrees. */
  matching(ack: AckRecord): SentFrame[] {
    const counters = ackedCounters(ack);
    const frames = counters.flatMap((counter) => this.get(counter) ?? []);
    return frames.length === counters.length && ackDigest(frames) === ack.digest ? frames : [];
  }
}
