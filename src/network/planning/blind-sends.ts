import { hash32 } from "../frame/hash.js";
import { EVERYONE } from "../frame/records.js";
import { isNotice } from "../messages/piece.js";
import { sendableMs } from "../messages/piece-state.js";
import type { Queued } from "../messages/queue.js";
import { type Clock, type Memory, NEVER, type Settings } from "../services.js";

const COPIES = 3;
/** Blind sends take at most this share of the time, and may save it up for this long. */
const AIRTIME_SHARE = 0.05;
const SAVING_MS = 240_000;
/** Routes usually form within this many tries of the start, and copies are about this many tries apart. */
const START_TRIES = 12;
const COPY_TRIES = 3;

/**
 * A node without a route may still be heard: it may be deaf, or its destination may only listen. So each new piece
 * goes out a few times to anyone, with no ack awaited. It stays queued, and goes the usual way once there is a route.
 */
export class BlindSends {
  /** Blind sends have used their airtime until `spentMs`. */
  private readonly state: { startedMs: number; spentMs: number };

  constructor(
    private readonly context: Clock & Memory & Settings,
    private readonly tryMs: number,
  ) {
    this.state = context.remember("blind-sends", () => ({
      startedMs: context.nowMs,
      spentMs: context.nowMs - SAVING_MS,
    }));
  }

  /** When a piece without a route may next go. */
  dueMs(piece: Queued): number {
    const { startedMs, spentMs } = this.state;
    if (piece.attempts >= (piece.reliable ? COPIES : 1) || (isNotice(piece) && piece.to !== EVERYONE)) return NEVER;
    const spread = 0.5 + (hash32([this.context.id, piece.sequence & 0xff, piece.attempts]) % 256) / 256;
    const againMs = piece.airedMs + Math.round(COPY_TRIES * this.tryMs * spread);
    return Math.max(sendableMs(piece), againMs, spentMs, startedMs + START_TRIES * this.tryMs);
  }

  spend(airtimeMs: number): void {
    const { state, context } = this;
    state.spentMs = Math.max(state.spentMs, context.nowMs - SAVING_MS) + Math.round(airtimeMs / AIRTIME_SHARE);
  }
}
