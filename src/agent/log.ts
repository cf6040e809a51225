import { printable } from "../text/printable.js";
import { LOG_LEVELS, type LogLevel } from "./config/schema.js";

/** Takes one line of the operational log. */
export type LogSink = (level: LogLevel, text: string) => void;

/** Each kind of line may come this often in a burst, and then once a period. */
const BURST = 10;
const PERIOD_MS = 60_000;
const MAX_LINE_LENGTH = 1000;

interface Allowance {
  lines: number;
  atMs: number;
  skipped: number;
  latest: [LogLevel, string];
  timer?: NodeJS.Timeout;
}

/** The operational log: single lines, limited by kind so that a fault that repeats cannot fill the journal. */
export class Log {
  private readonly kinds: Map<string, Allowance> = new Map();

  constructor(
    private readonly sink: LogSink,
    private readonly least: LogLevel,
  ) {}

  wants(level: LogLevel): boolean {
    return LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(this.least);
  }

  /** `kind` comes from a fixed set in the code. Debug lines are not limited. */
  write(level: LogLevel, kind: string, text: string): void {
    if (!this.wants(level)) return;
    const line = printable(text.slice(0, MAX_LINE_LENGTH));
    const atMs = performance.now();
    const allowance = this.kinds.get(kind) ?? { lines: BURST, atMs, skipped: 0, latest: [level, line] };
    this.kinds.set(kind, allowance);
    allowance.lines = Math.min(BURST, allowance.lines + (atMs - allowance.atMs) / PERIOD_MS);
    allowance.atMs = atMs;
    if (level === "debug") {
      this.sink(level, line);
    } else if (allowance.lines >= 1 && allowance.skipped === 0) {
      allowance.lines--;
      this.sink(level, line);
    } else {
      // The latest is printed in the end, so that the log never closes on a state that has passed.
      allowance.latest = [level, line];
      if (allowance.skipped++ === 0) allowance.timer = setTimeout(() => this.catchUp(allowance), PERIOD_MS).unref();
    }
  }

  /** Prints what is being held back. */
  flush(): void {
    for (const allowance of this.kinds.values()) if (allowance.skipped > 0) this.catchUp(allowance);
  }

  private catchUp(allowance: Allowance): void {
    const [level, line] = allowance.latest;
    clearTimeout(allowance.timer);
    this.sink(level, allowance.skipped > 1 ? `${line} (after ${allowance.skipped - 1} more of this kind)` : line);
    allowance.skipped = 0;
    allowance.lines--;
  }
}
