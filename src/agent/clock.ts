/** Below the 2^31 ms at which Node would fire a timer at once. */
const MAX_DELAY_MS = 3_600_000;
const WALL_CHECK_MS = 1000;
/** The two clocks are not read at one instant, so their offset always wavers a little. */
const WALL_STEP_MS = 10;

/** Monotonic time, which no change of the system's date touches. Only the harness runs it at another speed. */
export class AgentClock {
  private readonly startMs: number = performance.now();

  constructor(
    readonly speed: number = 1,
    private readonly originUnixMs: number = 0,
  ) {}

  nowMs(): number {
    return Math.floor((performance.now() - this.startMs) * this.speed);
  }

  /** The computer's date, at this clock's speed. */
  unixMs(): number {
    return Math.round(this.originUnixMs + (Date.now() - this.originUnixMs) * this.speed);
  }

  /** May fire early if the delay is over an hour. */
  after(delayMs: number, action: () => void): NodeJS.Timeout {
    return setTimeout(action, Math.min(MAX_DELAY_MS, Math.max(0, Math.ceil(delayMs / this.speed))));
  }

  /** Reports the fleet's common time now, and again whenever it has moved against this clock. Returns the way to stop. */
  watchWallClock(report: (unixMs: number) => void): () => void {
    let offsetMs = Number.POSITIVE_INFINITY;
    const check = (): void => {
      const unixMs = this.unixMs();
      const offset = unixMs - this.nowMs();
      if (Math.abs(offset - offsetMs) <= WALL_STEP_MS + 2 * this.speed) return;
      offsetMs = offset;
      report(unixMs);
    };
    check();
    const timer = setInterval(check, WALL_CHECK_MS);
    return (): void => clearInterval(timer);
  }
}
