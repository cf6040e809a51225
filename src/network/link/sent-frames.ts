import { ACK_EARLIER_FRAMES, type AckRecord, COUNTER_MODULUS, framesBetween } from "../frame/records.js";
import type { Memory, Random } from "../services.js";

/** One reliable piece in a frame. */
export interface Shipment {
  key: string;
  lap: number;
  via: number;
}

export interface SentFrame {
  tag: number;
  /** The session that it went in. */
  session: number;
  /** When it would have been received at zero range; null if it shared its packet, which blurs that. */
  arrivesMs: number | null;
  shipments: Shipment[];
}

/** The counters of the frames that an ack names, latest first. */
export function ackedCounters({ counter, earlier }: Pick<AckRecord, "counter" | "earlier">): number[] {
  const counters = [counter];
  for (let bit = 0; bit < ACK_EARLIER_FRAMES; bit++) {
    if ((earlier >> bit) & 1) counters.push((counter - 1 - bit + COUNTER_MODULUS) % COUNTER_MODULUS);
  }
  return counters;
}

export function ackDigest(tags: number[]): number {
  return tags.reduce((sum, tag) => (sum + (tag & 0xff)) & 0xff, 0);
}

/** This node's latest frames by counter, against which acks and echoed times are read. */
export class SentFrames {
  private readonly state: { next: number; frames: Map<number, SentFrame> };

  constructor(context: Random & Memory) {
    // Any start but a fixed one, so that an ack meant for the frames before a restart is unlikely even to name one.
    this.state = context.remember("sent", () => ({ next: context.random(COUNTER_MODULUS), frames: new Map() }));
  }

  get nextCounter(): number {
    return this.state.next;
  }

  get(counter: number): SentFrame | undefined {
    return this.state.frames.get(counter);
  }

  framesSince(counter: number): number {
    return framesBetween(counter, this.state.next - 1);
  }

  add(frame: SentFrame): void {
    this.state.frames.set(this.state.next, frame);
    this.state.next = (this.state.next + 1) % COUNTER_MODULUS;
  }

  /** The latest frames were not sent after all, so their counters are used again. */
  takeBack(frames: number): void {
    this.state.next = (this.state.next - frames + COUNTER_MODULUS) % COUNTER_MODULUS;
  }

  /** The frames that an ack stands for; none unless its digest shows that it means these very frames. */
  matching(ack: AckRecord): SentFrame[] {
    const counters = ackedCounters(ack);
    const frames = counters.flatMap((counter) => this.get(counter) ?? []);
    return frames.length === counters.length && ackDigest(frames.map(({ tag }) => tag)) === ack.digest ? frames : [];
  }
}
