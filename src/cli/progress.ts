import { duration } from "../text/duration.js";
import { printable } from "../text/printable.js";

const WIDTH = 20;
const REDRAW_MS = 100;
const PLAIN_STEPS = 10;

/** A bar on standard error: redrawn in place on a terminal and, if `plainToo`, a line at each tenth elsewhere. */
export class Progress {
  private readonly startMs: number = performance.now();
  private drawnAtMs: number = Number.NEGATIVE_INFINITY;
  private step = 0;

  constructor(private readonly plainToo: boolean) {}

  /** Without `knownLeftS`, the time left is judged from the pace so far. Null shows none. */
  readonly show = (share: number, note: string = "", knownLeftS?: number | null): void => {
    const nowMs = performance.now();
    const filled = Math.floor(Math.min(1, share) * WIDTH);
    const leftS = knownLeftS === undefined ? ((nowMs - this.startMs) * (1 - share)) / share / 1000 : knownLeftS;
    const left = leftS !== null && share > 0 && share < 1 ? `, about ${duration(Math.ceil(leftS))} left` : "";
    const line = `[${"#".repeat(filled).padEnd(WIDTH, "-")}] ${Math.floor(Math.min(1, share) * 100)} %${left}${printable(note)}`;
    const step = Math.floor(Math.min(1, share) * PLAIN_STEPS);
    if (process.stderr.isTTY && nowMs - this.drawnAtMs >= REDRAW_MS) {
      this.drawnAtMs = nowMs;
      process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    } else if (!process.stderr.isTTY && this.plainToo && step > this.step) {
      this.step = step;
      process.stderr.write(`${line}\n`);
    }
  };

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write("\r\x1b[K");
  }
}
