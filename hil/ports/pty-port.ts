import { lstatSync, rmSync, symlinkSync } from "node:fs";
import { InputError } from "../../firmware-bridge/errors.js";
import type { EmulatedModem } from "../line/emulated-modem.js";
import type { PacedClock } from "./paced-clock.js";
import { openPty, type Pty } from "./pty.js";

/** Where other programs reach an emulated modem. */
export interface ModemPort {
  /** A path, or tcp://host:port. It stays the same across unplugs. */
  address: string;
  close(): Promise<void>;
}

/** What a UART makes of bytes sent at another rate: as many bit times, no meaning. */
function misread(bytes: Uint8Array, sentBaud: number, readBaud: number): Uint8Array {
  const length = Math.max(1, Math.min(bytes.length * 3, Math.round((bytes.length * readBaud) / sentBaud)));
  const garbled = [0x00, 0x80, 0xe0, 0xf8, 0xfe, 0xff, 0x98, 0xe6];
  return Uint8Array.from({ length }, (_, at) => garbled[bytes[at % bytes.length] % garbled.length]);
}

/** A modem behind a link to a pty. Like /dev/serial/by-id, the link goes at an unplug and returns to a new device. */
export class PtyPort implements ModemPort {
  private pty: Pty | null = null;
  private closed = false;
  /** Opening and closing take time, and must keep their order. */
  private work: Promise<void> = Promise.resolve();

  private constructor(
    private readonly modem: EmulatedModem,
    private readonly clock: PacedClock,
    readonly address: string,
    private readonly checkBaud: boolean,
    private readonly onError: (error: unknown) => void,
  ) {}

  /** With `checkBaud`, a program that sets another rate than the modem's gets garbage, as on a real line. */
  static async open(
    modem: EmulatedModem,
    clock: PacedClock,
    link: string,
    options: { checkBaud: boolean; onError(error: unknown): void },
  ): Promise<PtyPort> {
    if (lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() === false) {
      throw new InputError(`${link} exists and is not a port; move it or choose another directory`);
    }
    const port = new PtyPort(modem, clock, link, options.checkBaud, options.onError);
    await port.appear();
    modem.attach({
      data: (bytes: Uint8Array): void => port.toProgram(bytes),
      unplugged: (): void => port.queue(() => port.vanish()),
      plugged: (): void => port.queue(() => port.appear()),
    });
    return port;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.modem.attach(null);
    this.queue(() => this.vanish());
    await this.work;
  }

  private queue(step: () => Promise<void>): void {
    this.work = this.work.then(step).catch(this.onError);
  }

  private async appear(): Promise<void> {
    if (this.closed) return;
    this.pty = await openPty(this.modem.baud, (bytes: Uint8Array): void => this.toModem(bytes));
    try {
      rmSync(this.address, { force: true });
      symlinkSync(this.pty.path, this.address);
    } catch (error) {
      await this.pty.close();
      this.pty = null;
      const code = (error as NodeJS.ErrnoException).code;
      throw new InputError(`cannot make the port ${this.address} (${code}); choose a directory that you can write to`);
    }
  }

  private async vanish(): Promise<void> {
    const pty = this.pty;
    if (pty === null) return;
    this.pty = null;
    rmSync(this.address, { force: true });
    await pty.close();
  }

  private toModem(bytes: Uint8Array): void {
    this.atProgramBaud((baud: number): void => {
      const read = baud === this.modem.baud ? bytes : misread(bytes, baud, this.modem.baud);
      this.clock.enter((): void => this.modem.write(read));
    });
  }

  private toProgram(bytes: Uint8Array): void {
    this.atProgramBaud((baud: number): void => {
      this.pty?.write(baud === this.modem.baud ? bytes : misread(bytes, this.modem.baud, baud));
    });
  }

  private atProgramBaud(action: (baud: number) => void): void {
    if (!this.checkBaud) action(this.modem.baud);
    else this.queue(async (): Promise<void> => (this.pty === null ? undefined : action(await this.pty.baud())));
  }
}
