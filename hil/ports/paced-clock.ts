import { type Clock, type Timer, VirtualClock } from "../../firmware-bridge/clock.js";

/** The longest delay that `setTimeout` takes. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/**
 * Virtual time that keeps pace with real time, `speed` times over. A timer that fires late still sees the time at which
 * it was due, so a busy computer delays what the modems print but never changes airtimes, ranges or collisions.
 */
export class PacedClock implements Clock {
  private readonly inner: VirtualClock = new VirtualClock();
  private originMs: number | null = null;
  private timeout: NodeJS.Timeout | undefined;
  private armedForMs: number = Number.POSITIVE_INFINITY;
  private firing = false;
  private readonly late: { totalMs: number; timers: number } = { totalMs: 0, timers: 0 };

  constructor(readonly speed: number) {}

  /** Time stands at zero until this is called. */
  start(): void {
    this.originMs = performance.now();
    this.arm();
  }

  /** Time stands still from now on. */
  stop(): void {
    this.originMs = null;
    clearTimeout(this.timeout);
  }

  nowMs(): number {
    if (this.firing || this.originMs === null) return this.inner.nowMs();
    return (performance.now() - this.originMs) * this.speed;
  }

  after(delayMs: number, action: () => void): Timer {
    const timer = this.inner.after(this.nowMs() - this.inner.nowMs() + Math.max(0, delayMs), action);
    if (!this.firing) this.arm();
    return timer;
  }

  /** Fires what is overdue, then runs `action` with time held still. Input from outside comes in this way. */
  enter(action?: () => void): void {
    if (this.firing) {
      action?.();
      return;
    }
    const nowMs = this.nowMs();
    this.firing = true;
    try {
      this.inner.advanceTo(nowMs);
      action?.();
    } finally {
      this.firing = false;
      this.arm();
    }
  }

  /** How far behind real time its timers have fired, in its own time. */
  meanLateMs(): number {
    return this.late.totalMs / Math.max(1, this.late.timers);
  }

  private arm(): void {
    const dueMs = this.inner.nextDueMs();
    if (this.originMs === null || dueMs >= this.armedForMs) return;
    clearTimeout(this.timeout);
    this.armedForMs = dueMs;
    const fire = (): void => {
      this.armedForMs = Number.POSITIVE_INFINITY;
      this.late.totalMs += Math.max(0, this.nowMs() - dueMs);
      this.late.timers++;
      this.enter();
    };
    this.timeout = setTimeout(fire, Math.min(MAX_TIMEOUT_MS, Math.max(0, (dueMs - this.nowMs()) / this.speed)));
  }
}
