import type { Clock, Timer } from "../../firmware-bridge/clock.js";
import type { Channel, Transducer } from "../channel/channel.js";
import type { Motion } from "../channel/motion.js";
import type { Emulator, EmulatorModel } from "../emulators/emulator.js";
import { type Random, randomBytes, seededRandom } from "../random.js";
import { SerialLine } from "./serial-line.js";

export const FAULT_KINDS = ["busy", "silence", "reboot", "garbage", "split", "merge", "unplug"] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

const DEFAULT_FAULT_MS = 10_000;
const DEFAULT_GARBAGE_BYTES = 40;

export interface Fault {
  kind: FaultKind;
  /** How long `busy`, `silence`, `split`, `merge` and `unplug` last: 10 s unless given. May be Infinity. */
  durationMs?: number;
  /** For `garbage`: how many random bytes, or the bytes themselves. */
  bytes?: number | Uint8Array;
}

/** Whatever holds the other end of the cable. */
export interface ModemHost {
  data(bytes: Uint8Array): void;
  /** The cable was pulled, or a TCP modem dropped the connection. */
  unplugged?(): void;
  plugged?(): void;
}

export interface EmulatedModemOptions extends Motion {
  id: number;
  /** The address stored in the modem at first. The id unless given. */
  address?: number;
  transport?: "serial" | "tcp";
  baud?: number;
  settings?: Readonly<Record<string, unknown>>;
  /** Starts with the boot delay and banner. */
  cold?: boolean;
}

/** An emulator with its power switch, its cable and its place in the water. */
export class EmulatedModem {
  readonly id: number;
  readonly baud: number;
  readonly transport: "serial" | "tcp";
  /** The modem's non-volatile memory. */
  readonly flash: Record<string, unknown> = {};
  private readonly byteMs: number;
  private readonly clock: Clock;
  private readonly random: Random;
  private readonly transducer: Transducer;
  private readonly line: SerialLine;
  private emulator: Emulator<unknown> | null = null;
  private power: { on: boolean } = { on: false };
  private host: ModemHost | null = null;
  private cableIn = true;
  private replug: Timer | null = null;

  constructor(
    channel: Channel,
    readonly model: EmulatorModel,
    private readonly options: EmulatedModemOptions,
  ) {
    this.id = options.id;
    this.baud = options.baud ?? model.baud;
    this.transport = options.transport ?? "serial";
    this.clock = channel.clock;
    this.random = seededRandom(channel.options.seed, "modem", this.id);
    this.transducer = channel.join(this.id, options);
    this.byteMs = this.transport === "tcp" ? 0 : (model.bitsPerByte * 1000) / this.baud;
    this.line = new SerialLine(this.clock, this.byteMs, seededRandom(channel.options.seed, "line", this.id), {
      toModem: (bytes: Uint8Array): void => this.emulator?.fromHost(bytes),
      toHost: (bytes: Uint8Array): void => this.host?.data(bytes),
    });
    this.powerOn(!options.cold);
  }

  get plugged(): boolean {
    return this.cableIn;
  }

  get powered(): boolean {
    return this.power.on;
  }

  /** Takes the place of any earlier host. Without one, what the modem prints is lost. */
  attach(host: ModemHost | null): void {
    this.host = host;
    if (host !== null) this.connected();
  }

  /** Tells a modem on TCP of a new connection. */
  connected(): void {
    if (this.transport === "tcp" && this.cableIn) this.emulator?.hostConnected?.();
  }

  write(bytes: Uint8Array): void {
    if (this.cableIn) this.line.fromHost(bytes);
  }

  powerOn(warm: boolean = false): void {
    if (this.power.on) return;
    const power = { on: true };
    this.power = power;
    const clock: Clock = {
      nowMs: (): number => this.clock.nowMs(),
      after: (delayMs: number, action: () => void): Timer =>
        this.clock.after(delayMs, (): void => {
          if (power.on) action();
        }),
    };
    this.emulator = this.model.powerOn(
      {
        address: this.options.address ?? this.id,
        transport: this.transport,
        byteMs: this.byteMs,
        hangUp: (): void => this.hangUp(),
        clock,
        random: this.random,
        print: (bytes: Uint8Array): void => this.print(bytes),
        transmit: (packet: unknown, airtimeMs: number): void => this.transducer.transmit(packet, airtimeMs),
        flash: this.flash,
        settings: this.options.settings ?? {},
      },
      warm,
    );
    this.transducer.listen(this.emulator);
  }

  powerOff(): void {
    this.power.on = false;
    this.emulator = null;
    this.transducer.listen(null);
    this.line.clear();
  }

  inject({ kind, durationMs = DEFAULT_FAULT_MS, bytes = DEFAULT_GARBAGE_BYTES }: Fault): void {
    const untilMs = this.clock.nowMs() + durationMs;
    if (kind === "busy") this.emulator?.beBusy(durationMs);
    else if (kind === "silence") this.line.silentUntilMs = untilMs;
    else if (kind === "split") this.line.splitUntilMs = untilMs;
    else if (kind === "merge") this.line.mergeUntilMs = untilMs;
    else if (kind === "garbage") this.print(typeof bytes === "number" ? randomBytes(this.random, bytes) : bytes);
    else if (kind === "unplug") this.unplug(durationMs);
    else this.reboot();
  }

  /** Pulls the cable. The modem keeps its power and its settings. */
  unplug(durationMs: number = Number.POSITIVE_INFINITY): void {
    this.replug?.cancel();
    this.replug = Number.isFinite(durationMs) ? this.clock.after(durationMs, (): void => this.plug()) : null;
    if (!this.cableIn) return;
    this.cableIn = false;
    this.line.clear();
    this.host?.unplugged?.();
  }

  plug(): void {
    this.replug?.cancel();
    if (this.cableIn) return;
    this.cableIn = true;
    this.connected();
    this.host?.plugged?.();
  }

  private reboot(): void {
    if (!this.power.on) return;
    this.powerOff();
    this.hangUp();
    this.powerOn();
  }

  /** A serial port stays open whatever the modem does; a TCP connection does not. */
  private hangUp(): void {
    if (this.transport === "tcp" && this.cableIn) this.unplug(0);
  }

  private print(bytes: Uint8Array): void {
    if (this.cableIn) this.line.fromModem(bytes);
  }
}
