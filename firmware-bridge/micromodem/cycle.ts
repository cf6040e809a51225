import { NO_REPLY, type Refusal } from "../core/dialogue.js";
import type { MicromodemMessage as Message } from "./parser.js";

export const INHIBITED = "transmission is inhibited (xmit.txinhibit)";

const FAILURES: Record<number, string> = {
  1: "the amplifier is too hot",
  2: "the external sync timed out",
  3: INHIBITED,
  4: "the modem got no data in time",
};

const STEPS: ReadonlySet<Message["type"]> = new Set([
  "cycle",
  "data-request",
  "data-taken",
  "packet-taken",
  "transmit-start",
  "transmit-end",
  "transmit-statistics",
  "error",
]);

export function isCycleStep({ type }: Message): boolean {
  return STEPS.has(type);
}

/** How far one transmission has got, judged from sentences that other transmissions print too. */
export class Cycle {
  sounding = false;
  /** What to report if nothing more comes. */
  silence: string = NO_REPLY;
  private echoed = false;
  private given = 0;

  /** `frames` are in hex. At rate 0 a cycle-start packet goes ahead of them. */
  constructor(
    private readonly address: number,
    private readonly frames: readonly string[],
    private cycleStartDue: boolean,
  ) {}

  /** A packet is arriving. The send is lost, unless the modem still asks for the data. */
  preEmpt(): void {
    this.silence = "a packet arrived first";
  }

  /** Frames count from 1. */
  give(frame: number): string | undefined {
    const hex = this.frames[frame - 1];
    if (hex === undefined) return undefined;
    this.echoed = true;
    this.given++;
    return hex;
  }

  /** The outcome, or undefined while the cycle goes on. */
  advance(message: Message): Refusal | undefined {
    switch (message.type) {
      case "cycle":
        if (message.from === this.address && message.frames === this.frames.length) this.echoed = true;
        else this.preEmpt();
        return undefined;
      case "packet-taken":
        this.give(1);
        return message.error ? `the modem rejected the packet with error ${message.error}` : undefined;
      case "transmit-start":
        this.sounding = true;
        this.silence = "the modem did not report the end of the packet";
        return undefined;
      case "transmit-end":
        // A mini-packet, such as the automatic answer to a ping, is counted as 0 or 2 bytes.
        return this.soundEnded((message.length ?? 0) <= 2 && message.length !== this.frames.join("").length / 2);
      case "transmit-statistics":
        if (!this.echoed) return undefined;
        if (message.result) return FAILURES[message.result] ?? `the transmission failed with result ${message.result}`;
        return this.sounding ? this.soundEnded(message.packetType === 2 || message.packetType === 4) : undefined;
      case "error":
        return `the modem reported ${message.text}`;
      default:
        return undefined;
    }
  }

  private soundEnded(miniPacket: boolean): Refusal | undefined {
    this.sounding = false;
    if (!this.echoed) return undefined;
    const cycleStart = this.cycleStartDue && this.given === 0;
    this.cycleStartDue = false;
    if (miniPacket || cycleStart) return undefined;
    return this.given >= this.frames.length ? null : "the modem sent frames left over from an earlier cycle";
  }
}
