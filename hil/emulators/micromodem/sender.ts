import type { Timer } from "../../../firmware-bridge/clock.js";
import type { Board } from "../common/firmware.js";
import type { Console } from "./console.js";
import { airtimeMs, type Cycle, type Frame, type MicromodemPacket, RATES, shapeOf } from "./packets.js";
import { printTransmission } from "./statistics.js";
import type { Variant } from "./variant.js";

const MAX_BUFFERED_FRAMES = 8;

/** Transmissions, and the requests for data that come before them. */
export class Sender {
  private sending = false;
  private gathering: { cycle: Cycle; frames: Frame[]; deadline: Timer | null } | null = null;
  /** Frames given before their cycle. */
  private readonly buffered: Frame[] = [];

  constructor(
    private readonly board: Board<MicromodemPacket>,
    private readonly out: Console,
    private readonly variant: Variant,
  ) {}

  get occupied(): boolean {
    return this.sending || this.gathering !== null;
  }

  transmit(packet: MicromodemPacket, then?: () => void): void {
    const { board, out } = this;
    const shape = shapeOf(packet, out.number("MOD") === 1);
    const ack = packet.kind === "data" ? Number(packet.frames.some((frame) => frame.ack === 1)) : 0;
    const transfer = { ...shape, source: packet.source, destination: packet.destination };
    if (out.number("xmit.txinhibit") !== 0) {
      printTransmission(out, this.variant.oldStatistics, 3, transfer, ack);
      return;
    }
    if (shape.rate === 0 && !this.variant.fskBand) {
      out.error("TX", 14, "No FSK on this band");
      return;
    }
    this.sending = true;
    board.clock.after(out.number("TXD"), (): void => {
      const durationMs = airtimeMs(shape, board.settings);
      if (out.shows("TXP")) out.say("CATXP", shape.bytes);
      board.transmit(packet, durationMs);
      board.clock.after(durationMs, (): void => {
        this.sending = false;
        if (out.shows("TXF")) out.say("CATXF", shape.bytes);
        printTransmission(out, this.variant.oldStatistics, 0, transfer, ack);
        then?.();
      });
    });
  }

  /** A cycle that the host began. One at rate 0, or a poll of another node, is announced by a mini-packet. */
  startCycle(cycle: Cycle): void {
    const mine = cycle.source === this.out.address;
    if (mine && cycle.rate > 0) {
      this.gather(cycle);
      return;
    }
    this.transmit({ kind: "cycle", source: cycle.source, destination: cycle.destination, cycle }, (): void => {
      if (mine) this.gather(cycle);
    });
  }

  gather(cycle: Cycle): void {
    this.gathering = { cycle, frames: [], deadline: null };
    this.nextFrame();
  }

  /** False if there is no room for it. */
  offer(frame: Frame): boolean {
    const limit = this.gathering === null ? 256 : RATES[this.gathering.cycle.rate].frameBytes;
    if (frame.hex.length > 2 * limit || this.buffered.length >= MAX_BUFFERED_FRAMES) return false;
    if (this.gathering !== null || frame.hex !== "") this.buffered.push(frame);
    return true;
  }

  /** Takes the frames given so far, then asks for another or transmits. */
  nextFrame(): void {
    const gathering = this.gathering;
    if (gathering === null) return;
    const { cycle, frames } = gathering;
    const { frameBytes } = RATES[cycle.rate];
    gathering.deadline?.cancel();
    while (frames.length < cycle.frameCount) {
      const frame = this.buffered.shift();
      if (frame === undefined) {
        const { source, destination, ack } = cycle;
        this.out.say("CADRQ", this.out.hhmmss(), source, destination, ack, frameBytes, frames.length + 1);
        gathering.deadline = this.board.clock.after(this.out.number("DTO") * 1000, (): void => {
          this.dataLate(cycle, frames);
        });
        return;
      }
      if (frame.hex === "") break;
      const hex = frame.hex.slice(0, 2 * frameBytes);
      frames.push({ ack: frame.ack, hex: this.variant.padFrames ? hex.padEnd(2 * frameBytes, "0") : hex });
    }
    this.sendFrames(cycle, frames);
  }

  /** Another node's cycle has arrived, and this one is lost. */
  abandonCycle(): void {
    this.gathering?.deadline?.cancel();
    this.gathering = null;
  }

  private dataLate(cycle: Cycle, frames: Frame[]): void {
    this.out.say("CAERR", this.out.hhmmss(), "DATA_TIMEOUT", frames.length + 1);
    if (frames.length === 0 && this.out.number("ASD") === 1) {
      frames.push({ ack: 0, hex: "a5".repeat(RATES[cycle.rate].frameBytes) });
    }
    this.sendFrames(cycle, frames);
  }

  private sendFrames(cycle: Cycle, frames: Frame[]): void {
    this.gathering = null;
    const { source, destination } = cycle;
    const packet: MicromodemPacket = { kind: "data", source, destination, cycle, frames };
    if (frames.length > 0) {
      this.transmit(packet);
    } else {
      const transfer = { ...shapeOf(packet, false), source, destination, frames: cycle.frameCount };
      printTransmission(this.out, this.variant.oldStatistics, 4, transfer, cycle.ack);
    }
  }
}
