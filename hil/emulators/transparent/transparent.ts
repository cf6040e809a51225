import type { Timer } from "../../../firmware-bridge/clock.js";
import { type Board, type Firmware, runFirmware } from "../common/firmware.js";
import { numberSetting } from "../common/variants.js";
import type { Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";

/** What does not fit is lost, as on a modem without flow control. */
const BUFFER_BYTES = 2048;
const BOOT_MS = 500;

/** A plain byte pipe: it sends what it was given once the serial line has been idle for a moment. */
class Pipe implements Firmware<Uint8Array> {
  private readonly buffer: Uint8Array = new Uint8Array(BUFFER_BYTES);
  private length = 0;
  private gap: Timer | null = null;
  private readonly gapMs: number;

  constructor(private readonly board: Board<Uint8Array>) {
    this.gapMs = numberSetting(board.settings, "idleGapMs", 20, 1);
  }

  fromHost(bytes: Uint8Array): void {
    const kept = bytes.subarray(0, BUFFER_BYTES - this.length);
    this.buffer.set(kept, this.length);
    this.length += kept.length;
    this.waitForGap();
  }

  soundEnded(packet: Uint8Array | null): void {
    if (packet !== null) this.board.print(packet);
  }

  private waitForGap(): void {
    this.gap?.cancel();
    this.gap = this.board.clock.after(this.gapMs, (): void => {
      if (this.board.transmitting() || this.board.jammed()) this.waitForGap();
      else if (this.length > 0) this.send();
    });
  }

  private send(): void {
    const { settings } = this.board;
    const packet = this.buffer.slice(0, this.length);
    this.length = 0;
    const payloadMs = (packet.length * 8000) / numberSetting(settings, "bitsPerSecond", 1200, 1);
    this.board.transmit(packet, numberSetting(settings, "overheadMs", 200) + payloadMs);
  }
}

export const transparent: EmulatorModel<Uint8Array> = {
  name: "transparent",
  baud: 9600,
  bitsPerByte: 10,
  powerOn: (context: EmulatorContext<Uint8Array>, warm: boolean): Emulator<Uint8Array> =>
    runFirmware(context, warm ? 0 : BOOT_MS, (board) => new Pipe(board)),
};
