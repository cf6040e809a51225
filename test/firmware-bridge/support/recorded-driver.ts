import type { Clock } from "../../../firmware-bridge/clock.js";
import type {
  Modem,
  ModemDriver,
  ModemEvent,
  ModemNote,
  ModemProfile,
  SavedModem,
  Signal,
} from "../../../firmware-bridge/modem.js";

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
  /** The warnings that stand, by code. */
  readonly warnings = new Map<string, string>();
  /** For each frame, its own figures and those noted after it. */
  readonly signals: Signal[] = [];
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
    const emit = (event: ModemEvent) => {
      this.events.push({ ...event, atMs: clock.nowMs() });
      if (event.type === "frame") this.signals.push({ ...event.signal });
    };
    const note = (news: ModemNote) => {
      if (news.type === "signal") Object.assign(this.signals[this.signals.length - 1], news.signal);
      else if (news.text === null) this.warnings.delete(news.code);
      else this.warnings.set(news.code, news.text);
    };
    if (saved === undefined) this.warnings.clear();
    this.modem?.stop();
    this.modem = driver.create({ id, transport, clock, write, emit, note }, driver.settings.parse(settings), baud);
    this.modem.start(saved);
  }

  of<Type extends ModemEvent["type"]>(...types: Type[]) {
    return this.events.filter((event) => types.includes(event.type as Type)) as Timed<Type>[];
  }

  /** What a person would be told: the warnings, and the reason if the modem is down. */
  complaints() {
    const last = this.of("ready", "down").at(-1);
    return [...this.warnings.values(), ...(last?.type === "down" ? [last.reason] : [])].join("\n");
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
