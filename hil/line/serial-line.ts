import type { Clock } from "../../firmware-bridge/clock.js";
import { type Random, randomInteger } from "../random.js";

/** A UART's buffer. Bytes beyond it are dropped, as on a line without flow control. */
const MAX_WAITING_BYTES = 65_536;
/** A write this soon after the last byte may continue the same command. */
const FOLLOW_ON_MS = 5;
/** A USB adaptor that merges reads holds bytes this long. Every driver waits longer for a reply. */
const MERGE_MS = 150;
const MAX_PIECE_BYTES = 5;

/** One direction of the line. Bytes are handed over when the last of them has crossed. */
class Wire {
  freeAtMs: number = Number.NEGATIVE_INFINITY;
  private readonly crossing: Uint8Array[] = [];
  private waitingBytes = 0;
  private generation = 0;

  constructor(
    private readonly clock: Clock,
    private readonly byteMs: number,
    private readonly deliver: (bytes: Uint8Array) => void,
  ) {}

  send(bytes: Uint8Array): void {
    const kept = bytes.subarray(0, MAX_WAITING_BYTES - this.waitingBytes);
    if (kept.length === 0) return;
    const nowMs = this.clock.nowMs();
    const generation = this.generation;
    this.crossing.push(new Uint8Array(kept));
    this.waitingBytes += kept.length;
    this.freeAtMs = Math.max(nowMs, this.freeAtMs) + kept.length * this.byteMs;
    this.clock.after(this.freeAtMs - nowMs, (): void => {
      if (generation !== this.generation) return;
      const crossed = this.crossing.shift() as Uint8Array;
      this.waitingBytes -= crossed.length;
      this.deliver(crossed);
    });
  }

  clear(): void {
    this.generation++;
    this.crossing.length = 0;
    this.waitingBytes = 0;
    this.freeAtMs = Number.NEGATIVE_INFINITY;
  }
}

export interface LineEnds {
  toModem(bytes: Uint8Array): void;
  toHost(bytes: Uint8Array): void;
}

/** The cable between host and modem: it paces bytes at the baud rate, and can go silent or cut reads differently. */
export class SerialLine {
  silentUntilMs: number = Number.NEGATIVE_INFINITY;
  splitUntilMs: number = Number.NEGATIVE_INFINITY;
  mergeUntilMs: number = Number.NEGATIVE_INFINITY;
  private readonly down: Wire;
  private readonly up: Wire;
  private held: Uint8Array[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly byteMs: number,
    private readonly random: Random,
    private readonly ends: LineEnds,
  ) {
    this.down = new Wire(clock, byteMs, (bytes: Uint8Array): void => ends.toModem(bytes));
    this.up = new Wire(clock, byteMs, (bytes: Uint8Array): void => this.reachHost(bytes));
  }

  fromHost(bytes: Uint8Array): void {
    const nowMs = this.clock.nowMs();
    if (nowMs < this.silentUntilMs) return;
    if (this.byteMs > 0 && nowMs < this.down.freeAtMs + FOLLOW_ON_MS) {
      // Byte by byte, so that a modem with an inter-byte timeout sees the true gap between the two writes.
      for (let at = 0; at < bytes.length; at++) this.down.send(bytes.subarray(at, at + 1));
    } else {
      this.down.send(bytes);
    }
  }

  fromModem(bytes: Uint8Array): void {
    const nowMs = this.clock.nowMs();
    if (nowMs < this.silentUntilMs) return;
    for (let at = 0; at < bytes.length; ) {
      const length = nowMs < this.splitUntilMs ? randomInteger(this.random, 1, MAX_PIECE_BYTES) : bytes.length;
      this.up.send(bytes.subarray(at, at + length));
      at += length;
    }
  }

  /** Loses the bytes that are on their way. */
  clear(): void {
    this.down.clear();
    this.up.clear();
    this.held = [];
  }

  private reachHost(bytes: Uint8Array): void {
    if (this.held.length > 0) {
      this.held.push(bytes);
    } else if (this.clock.nowMs() < this.mergeUntilMs) {
      const held = [bytes];
      this.held = held;
      this.clock.after(MERGE_MS, (): void => {
        if (this.held !== held) return;
        this.held = [];
        this.ends.toHost(new Uint8Array(Buffer.concat(held)));
      });
    } else {
      this.ends.toHost(bytes);
    }
  }
}
