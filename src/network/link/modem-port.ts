import { VirtualClock } from "../../../firmware-bridge/clock.js";
import type { Modem, ModemEvent, ModemInfo, ModemNote, SavedModem } from "../../../firmware-bridge/modem.js";
import type { NodeHost } from "../host.js";
import type { Clock, Events, Memory, Settings } from "../services.js";

interface PortState {
  ready: boolean;
  reason: string | null;
  /** Why the driver last gave up, until the modem answers again. */
  mute: string | null;
  info: ModemInfo;
  /** The codes of the driver's standing warnings. */
  warned: string[];
  /** What the driver carries on from after a snapshot; null if there is no driver. */
  saved: SavedModem | null;
}

/** The events that concern the rest of the node. `lost` ends any transmission. */
export type PortEvent =
  | Extract<ModemEvent, { type: "frame" | "carrier" | "sent" }>
  | Extract<ModemNote, { type: "signal" }>
  | { type: "lost" };

const MOST_WARNINGS = 16;

/** The driver of the present connection, with its timers, and what is known of the modem's health. */
export class ModemPort {
  private readonly state: PortState;
  private readonly clock: VirtualClock;
  private modem: Modem | null = null;
  /** Events wait here until the driver's call has returned, so that it is never entered twice. */
  private readonly events: (ModemEvent | ModemNote)[] = [];

  constructor(
    private readonly context: Clock & Memory & Events & Settings,
    private readonly host: NodeHost,
  ) {
    this.clock = new VirtualClock(context.nowMs);
    this.state = context.remember("port", () => ({
      ready: false,
      reason: "the port is not open yet",
      mute: null,
      info: {},
      warned: [],
      saved: null,
    }));
    if (this.state.saved !== null) this.connect(this.state.saved);
  }

  get ready(): boolean {
    return this.state.ready;
  }

  get hasEvents(): boolean {
    return this.events.length > 0;
  }

  get wakeMs(): number {
    return Math.ceil(this.clock.nextDueMs());
  }

  status(): { connected: boolean; reason: string | null; info: ModemInfo } {
    return { connected: this.state.ready, reason: this.state.reason, info: this.state.info };
  }

  fireTimers(): void {
    this.clock.advanceTo(this.context.nowMs);
  }

  opened(): void {
    if (this.state.ready) this.events.push({ type: "restarting" });
    this.state.reason = this.state.mute ? `${this.state.mute} (trying again)` : "the modem is being set up";
    this.connect();
  }

  closed(reason: string): void {
    // The host may have found out more about why the modem was mute.
    if (this.state.mute !== null && reason.startsWith(this.state.mute)) this.state.mute = reason;
    this.disconnect(reason, false);
    this.events.length = 0;
  }

  receive(bytes: Uint8Array): void {
    this.modem?.receive(bytes);
  }

  transmit(frames: Uint8Array[]): void {
    this.modem?.transmit(frames);
  }

  /** The next event for the rest of the node; null when there are no more. */
  next(): PortEvent | null {
    for (let event = this.events.shift(); event !== undefined; event = this.events.shift()) {
      const passed = this.digest(event);
      if (passed !== null) return passed;
    }
    return null;
  }

  /**
   * Saves the driver for a snapshot, if it is at rest. The running driver is then made again from what was saved, so
   * that it cannot differ from the one that a replay makes.
   */
  save(): boolean {
    const saved = this.modem?.save() ?? null;
    if (this.modem !== null && saved === null) return false;
    this.state.saved = saved;
    if (saved !== null) this.connect(saved);
    return true;
  }

  private connect(saved?: SavedModem): void {
    const { host, clock } = this;
    const { id, transport, modemSettings, baud } = this.context.config;
    const write = (bytes: Uint8Array): void => {
      host.journal?.written(bytes);
      host.write(bytes);
    };
    const emit = (event: ModemEvent | ModemNote): void => void this.events.push(event);
    if (saved === undefined) for (const code of [...this.state.warned]) this.heedWarning(code, null);
    this.modem?.stop();
    this.modem = host.driver.create({ id, transport, clock, write, emit, note: emit }, modemSettings, baud);
    this.modem.start(saved);
  }

  private disconnect(reason: string, reopen: boolean): void {
    this.modem?.stop();
    this.modem = null;
    const news = reopen || this.state.reason !== reason;
    Object.assign(this.state, { ready: false, reason });
    if (news) this.context.emit({ type: "modem-down", reason, reopen });
  }

  private heedWarning(code: string, text: string | null): void {
    const { context, state } = this;
    state.warned = state.warned.filter((other) => other !== code);
    if (text === null) context.withdraw(`modem-${code}`);
    else if (state.warned.length < MOST_WARNINGS) {
      state.warned.push(code);
      context.warn(`modem-${code}`, text);
    }
  }

  private digest(event: ModemEvent | ModemNote): PortEvent | null {
    const { context, state } = this;
    switch (event.type) {
      case "ready":
        Object.assign(state, { ready: true, reason: null, mute: null, info: JSON.parse(JSON.stringify(event.info)) });
        context.emit({ type: "modem-ready", info: state.info });
        return null;
      case "restarting":
        Object.assign(state, { ready: false, reason: "the modem restarted and is being set up again" });
        context.emit({ type: "modem-down", reason: state.reason ?? "", reopen: false });
        return { type: "lost" };
      case "down":
        state.mute = event.reason;
        this.disconnect(event.reason, true);
        return { type: "lost" };
      case "refused":
        context.counters.framesRefused++;
        context.emit({ type: "modem-refused", reason: event.reason });
        return { type: "lost" };
      case "noise":
        context.counters.noiseBytes += event.bytes;
        context.emit(event);
        return null;
      case "damaged":
        context.counters.framesDamaged++;
        return { type: "carrier", present: false };
      case "warning":
        this.heedWarning(event.code, event.text);
        return null;
      case "range":
        return null;
      default:
        return event;
    }
  }
}
