import type { Clock } from "../../../firmware-bridge/clock.js";
import type { Modem, ModemDriver, ModemEvent, ModemProfile, SavedModem } from "../../../firmware-bridge/modem.js";

export type Timed<Type = ModemEvent["type"]> = Extract<ModemEvent, { type: Type }> & { atMs: number };

export interface RecordedDriverOptions {
  id: number;
  driver: ModemDriver;
  clock: Clock;
  settings?: object;
  baud?: number;
  transport?: "serial" | "tcp";
  write(bytes: Uint8Array): void;
}

/** A driver, with a record of all that it writes and emits. */
export class RecordedDriver {
  modem!: Modem;
  readonly profile: ModemProfile;
  readonly events: Timed[] = [];
  readonly writes: { atMs: number; bytes: Buffer }[] = [];
  /** Stands between the port and the driver. */
  input = (bytes: Uint8Array) => this.modem.receive(bytes);

  constructor(readonly options: RecordedDriverOptions) {
    const { driver, settings = {}, baud = driver.baud, transport } = options;
    this.profile = driver.profile(driver.settings.parse(settings), baud, transport);
  }

  /** Replaces the driver, as an agent does when it reopens the port. */
  connect(saved?: SavedModem) {
    const { id, driver, clock, settings = {}, baud = driver.baud, transport = "serial" } = this.options;
    const write = (bytes: Uint8Array) => {
      this.writes.push({ atMs: clock.nowMs(), bytes: Buffer.from(bytes) });
      this.options.write(bytes);
    };
    const emit = (event: ModemEvent) => this.events.push({ ...event, atMs: clock.nowMs() });
    this.modem?.stop();
    this.modem = driver.create({ id, transport, clock, write, emit }, driver.settings.parse(settings), baud);
    this.modem.start(saved);
  }

  of<Type extends ModemEvent["type"]>(...types: Type[]) {
    return this.events.filter((event) => types.includes(event.type as Type)) as Timed<Type>[];
  }

  /** Received frames, in hex. */
  frames() {
    return this.of("frame").map((event) => Buffer.from(event.bytes).toString("hex"));
  }

  written() {
    return this.writes.map((write) => write.bytes.toString("latin1"));
  }

  forget() {
    this.events.length = 0;
    this.writes.length = 0;
  }
}
