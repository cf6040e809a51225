import { MAX_REPLY_DELAY_S } from "../config.js";
import { type RecordOf, WAIT_UNIT_MS } from "../frame/records.js";
import { type Memory, NEVER, type Settings } from "../services.js";

/** After this many sessions in a row whose answer would have come sooner than any was ever heard, it is asked to wait. */
const MISSES = 3;
const STEP_MS = 400;
const GROWTH = 1.3;
/** A node learns no longer wait than this. A longer one must be set. */
const MOST_LEARNED_MS = 3000;
/** Now and then it tries a step less. Each time that fails, it waits for this many times more answers. */
const FIRST_PROBE = 2;
const PROBE_GROWTH = 4;
/** A wait that has ended is still mentioned in this many sessions. */
const MENTIONS = 6;

interface ReplyDelayState {
  askedMs: number;
  /** The shortest gap after its own packet at which this node has heard another begin. */
  provenMs: number;
  /** When its last packet ended, and the gap that it expects before the answer. */
  endedMs: number;
  expectedMs: number;
  misses: number;
  /** Answers to go before the next try at a shorter wait, and the number after that. */
  probeIn: number;
  probeEvery: number;
  /** The wait has changed, and no session has been answered since. */
  changed: boolean;
  mentions: number;
}

/**
 * Some modems are deaf for a moment after sending, and so miss a quick answer. This finds out how long neighbours must
 * hold their answers. Gaps run from the end of this node's packet to the start of the next, as both are heard here.
 */
export class ReplyDelay {
  private readonly state: ReplyDelayState;
  private readonly fixedMs: number | null;

  constructor(context: Memory & Settings) {
    const { replyDelayS } = context.config;
    this.fixedMs = replyDelayS === null ? null : Math.round(1000 * Math.min(MAX_REPLY_DELAY_S, replyDelayS));
    this.state = context.remember("reply-delay", () => ({
      askedMs: 0,
      provenMs: NEVER,
      endedMs: -NEVER,
      expectedMs: NEVER,
      misses: 0,
      probeIn: FIRST_PROBE,
      probeEvery: FIRST_PROBE,
      changed: false,
      mentions: 0,
    }));
  }

  get askedMs(): number {
    return this.fixedMs ?? this.state.askedMs;
  }

  /** The next hop must hear of it before it answers. */
  get isNews(): boolean {
    return this.state.changed;
  }

  /** The record that asks for the wait, if there is anything to say. */
  records(): RecordOf<"wait">[] {
    const units = Math.ceil(this.askedMs / WAIT_UNIT_MS);
    return units > 0 || this.state.mentions > 0 ? [{ type: "wait", units }] : [];
  }

  /** A session has ended. Its first answer, if it asks for one, should begin after this gap. */
  sent(endedMs: number, expectedMs: number | null): void {
    const { state } = this;
    state.endedMs = endedMs;
    if (expectedMs === null) return;
    state.expectedMs = expectedMs;
    state.mentions = Math.max(0, state.mentions - 1);
  }

  /** A frame was heard whose sender began it at `startMs`, travel included. */
  heard(startMs: number): void {
    const { state } = this;
    if (startMs < state.endedMs - STEP_MS) return;
    state.provenMs = Math.min(state.provenMs, Math.max(0, startMs - state.endedMs));
    if (state.askedMs > state.provenMs + STEP_MS / 4) this.ask(state.provenMs);
  }

  ackWaitEnded(answered: boolean): void {
    const { state } = this;
    if (this.fixedMs !== null) return;
    if (answered) {
      Object.assign(state, { misses: 0, changed: false });
      if (state.askedMs === 0 || --state.probeIn > 0) return;
      // The next miss ends the trial.
      Object.assign(state, { probeIn: state.probeEvery, misses: MISSES - 1 });
      this.ask(Math.max(0, state.askedMs - STEP_MS));
    } else if (state.expectedMs < state.provenMs - STEP_MS / 4 && ++state.misses >= MISSES) {
      state.probeEvery =
        state.provenMs <= state.askedMs + 2 * STEP_MS ? state.probeEvery * PROBE_GROWTH : state.probeEvery;
      Object.assign(state, { probeIn: state.probeEvery, misses: 1 });
      this.ask(Math.min(state.provenMs, MOST_LEARNED_MS, Math.round(state.expectedMs * GROWTH) + STEP_MS));
    }
  }

  private ask(askedMs: number): void {
    if (askedMs !== this.state.askedMs) Object.assign(this.state, { askedMs, changed: true, mentions: MENTIONS });
  }
}
