import type { HoldReason } from "../events.js";
import { type Clock, type Memory, NEVER, type Settings } from "../services.js";

/** Unused allowance is saved up for at most this long. */
const SAVING_MS = 60_000;

interface DutyState {
  /** Airtime in hand at `atMs`. One packet may overdraw it. */
  creditMs: number;
  atMs: number;
}

/** The operator's limits on transmitting: the listen-only switch and the duty-cycle cap. */
export class DutyCycle {
  private readonly state: DutyState;

  constructor(private readonly context: Clock & Memory & Settings) {
    this.state = context.remember("duty", () => ({ creditMs: 0, atMs: context.nowMs }));
  }

  /** When transmitting is next allowed. */
  freeMs(): number {
    const { listenOnly, dutyCycle } = this.context.config;
    if (listenOnly) return NEVER;
    return dutyCycle >= 1 || this.state.creditMs >= 0
      ? 0
      : this.state.atMs + Math.ceil(-this.state.creditMs / dutyCycle);
  }

  hold(): HoldReason | null {
    if (this.context.config.listenOnly) return "listen-only";
    return this.freeMs() > this.context.nowMs ? "duty-cycle" : null;
  }

  /** The airtime that may be used from now without a pause. */
  allowanceMs(): number {
    return this.context.config.dutyCycle >= 1 ? NEVER : this.creditMs();
  }

  spend(airtimeMs: number): void {
    const creditMs = this.context.config.dutyCycle >= 1 ? 0 : this.creditMs() - airtimeMs;
    Object.assign(this.state, { creditMs, atMs: this.context.nowMs });
  }

  set(change: { listenOnly?: boolean; dutyCycle?: number }): void {
    const { config } = this.context;
    this.spend(0);
    config.listenOnly = change.listenOnly ?? config.listenOnly;
    if (change.dutyCycle !== undefined && change.dutyCycle > 0) config.dutyCycle = Math.min(1, change.dutyCycle);
  }

  private creditMs(): number {
    const { config, nowMs } = this.context;
    const earnedMs = (nowMs - this.state.atMs) * config.dutyCycle;
    return Math.min(SAVING_MS * config.dutyCycle, this.state.creditMs + earnedMs);
  }
}
