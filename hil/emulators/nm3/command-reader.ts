import type { Clock, Timer } from "../../../firmware-bridge/clock.js";
import { type Command, readCommand } from "./commands.js";

const BYTE_MS = 10_000 / 9600;
const TIMED = /^[BUMF]$/;
const TIME_SUFFIX_LENGTH = 15;

export interface CommandSink {
  /** Whether a trailing `T` and 14 digits may follow a transmit command. */
  timerOn(): boolean;
  /** `atUs` is the time to transmit, on the modem's own counter. */
  command(command: Command, atUs: number | null): void;
  invalid(): void;
}

/** Cuts the host's bytes into commands, with the firmware's inter-byte timeout. */
export class CommandReader {
  private text = "";
  private timeout: Timer | null = null;

  constructor(
    private readonly clock: Clock,
    private readonly known: readonly string[],
    private readonly interByteMs: number,
    private readonly sink: CommandSink,
  ) {}

  receive(bytes: Uint8Array): void {
    this.timeout?.cancel();
    this.text += Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
    this.drain(false);
    if (this.text !== "") this.timeout = this.clock.after(this.interByteMs + BYTE_MS, (): void => this.drain(true));
  }

  private drain(timedOut: boolean): void {
    // Bytes outside a command, such as a trailing CR LF, get no documented reaction and are skipped.
    for (let start = this.text.indexOf("$"); start >= 0; start = this.text.indexOf("$")) {
      this.text = this.text.slice(start);
      const command = readCommand(this.text, this.known);
      if (command === "partial" && !timedOut) return;
      if (typeof command === "string") {
        this.text = command === "partial" ? "" : this.text.slice(1);
        this.sink.invalid();
        continue;
      }
      let atUs: number | null = null;
      if (this.sink.timerOn() && TIMED.test(command.name)) {
        const suffix = this.text.slice(command.length, command.length + TIME_SUFFIX_LENGTH);
        if (!timedOut && /^(T\d{0,13})?$/.test(suffix)) return;
        if (/^T\d{14}$/.test(suffix)) atUs = Number(suffix.slice(1));
      }
      this.text = this.text.slice(command.length + (atUs === null ? 0 : TIME_SUFFIX_LENGTH));
      this.sink.command(command, atUs);
    }
    this.text = "";
  }
}
