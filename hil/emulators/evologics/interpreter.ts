import type { Clock, Timer } from "../../../firmware-bridge/clock.js";

export interface InterpreterOutput {
  /** A whole command without its terminator and escape, or null for one that is too long or miscounted. */
  command(text: string | null): void;
  /** Anything else that was written in data mode: it is for the water. */
  data(text: string): void;
  /** A bare `+++` between two silences has left data mode. */
  escaped(): void;
}

const ESCAPE = "+++AT";
const GUARD_MS = 1000;
/** The longest burst and its header. */
const MAX_COMMAND_LENGTH = 1100;
/** The header of each command that is followed by counted bytes. The first group that matched is the count. */
const COUNTED = /^AT\*SEND(?:IMS?,(?:p\d+,)?(\d{1,4}),\d+,[a-z\d]*,|(?:PBM)?,(?:p\d+,)?(\d{1,4}),\d+,)/;

/** Separates commands from data in the host's input, in either mode. */
export class Interpreter {
  private input = "";
  /** Set while the rest of a spoilt command is skipped. */
  private skipping = false;
  private lastInputMs = Number.NEGATIVE_INFINITY;
  private afterSilence = false;
  private guard: Timer | null = null;

  constructor(
    private readonly clock: Clock,
    private readonly terminator: "\r" | "\n",
    public dataMode: boolean,
    private readonly output: InterpreterOutput,
  ) {}

  push(text: string): void {
    const nowMs = this.clock.nowMs();
    if (this.input === "") this.afterSilence = nowMs - this.lastInputMs >= GUARD_MS;
    this.lastInputMs = nowMs;
    this.guard?.cancel();
    this.input += text;
    while (this.input !== "" && this.step());
    if (this.dataMode && this.input !== "" && this.input.length < ESCAPE.length) {
      this.guard = this.clock.after(GUARD_MS, (): void => this.silence());
    }
  }

  /** Takes one piece from the input; false if more is needed. */
  private step(): boolean {
    if (this.skipping) return this.skip();
    if (!this.dataMode) return this.command(0);
    if (this.input.startsWith(ESCAPE)) return this.command(3);
    let end = this.input.indexOf("+");
    while (end >= 0 && !ESCAPE.startsWith(this.input.slice(end, end + ESCAPE.length))) {
      end = this.input.indexOf("+", end + 1);
    }
    if (end === 0) return false;
    this.output.data(this.take(end < 0 ? this.input.length : end));
    return true;
  }

  private command(start: number): boolean {
    const header = COUNTED.exec(this.input.slice(start, start + 64));
    const end =
      header === null ? this.input.indexOf(this.terminator) : start + header[0].length + Number(header[1] ?? header[2]);
    if ((end < 0 ? this.input.length : end) > MAX_COMMAND_LENGTH) {
      this.skipping = true;
    } else if (end < 0 || end >= this.input.length) {
      return false;
    } else if (this.input[end] === this.terminator) {
      this.output.command(this.take(end + 1).slice(start, -1));
    } else {
      this.take(end);
      this.skipping = true;
    }
    return true;
  }

  private skip(): boolean {
    const end = this.input.indexOf(this.terminator);
    this.take(end < 0 ? this.input.length : end + 1);
    this.skipping = end < 0;
    if (end >= 0) this.output.command(null);
    return true;
  }

  private take(length: number): string {
    const taken = this.input.slice(0, length);
    this.input = this.input.slice(length);
    this.afterSilence = false;
    return taken;
  }

  /** What looked like the start of an escaped command was not. */
  private silence(): void {
    const guarded = this.afterSilence;
    const held = this.take(this.input.length);
    if (held === "+++" && guarded) {
      this.dataMode = false;
      this.output.escaped();
    } else {
      this.output.data(held);
    }
  }
}
