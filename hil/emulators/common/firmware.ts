import type { Clock, Timer } from "../../../firmware-bridge/clock.js";
import type { Arrival, Emulator, EmulatorContext } from "../emulator.js";

/** What firmware can use from one start to the next. */
export interface Board<Packet> extends EmulatorContext<Packet> {
  /** Whether this start follows a boot, so that a banner is due. */
  booted: boolean;
  /** When the power came on; a restart does not change it. */
  poweredAtMs: number;
  transmitting(): boolean;
  receiving(): boolean;
  /** Whether the injected busy fault holds. */
  jammed(): boolean;
  /** Ends this run, timers included. The next begins after `afterMs`, or with Infinity at the next power cycle. */
  restart(afterMs: number): void;
}

export interface Firmware<Packet> {
  fromHost(bytes: Uint8Array): void;
  hostConnected?(): void;
  soundStarted?(arrival: Arrival): void;
  soundEnded(packet: Packet | null, arrival: Arrival): void;
}

/** Runs firmware on a board that is deaf and mute while it boots. */
export function runFirmware<Packet>(
  context: EmulatorContext<Packet>,
  bootMs: number,
  start: (board: Board<Packet>) => Firmware<Packet>,
): Emulator<Packet> {
  const poweredAtMs = context.clock.nowMs();
  let firmware: Firmware<Packet> | null = null;
  let run = 0;
  let arrivals = 0;
  let soundEndsMs = Number.NEGATIVE_INFINITY;
  let jamEndsMs = Number.NEGATIVE_INFINITY;

  const clock: Clock = {
    nowMs: (): number => context.clock.nowMs(),
    after(delayMs: number, action: () => void): Timer {
      const setIn = run;
      return context.clock.after(delayMs, (): void => {
        if (run === setIn) action();
      });
    },
  };

  function begin(booted: boolean): void {
    firmware = start({
      address: context.address,
      transport: context.transport,
      byteMs: context.byteMs,
      hangUp: (): void => context.hangUp(),
      flash: context.flash,
      settings: context.settings,
      clock,
      booted,
      poweredAtMs,
      restart,
      random: (): number => context.random(),
      print(bytes: Uint8Array): void {
        context.print(bytes);
      },
      transmit(packet: Packet, airtimeMs: number): void {
        soundEndsMs = clock.nowMs() + airtimeMs;
        context.transmit(packet, airtimeMs);
      },
      transmitting: (): boolean => clock.nowMs() < soundEndsMs,
      receiving: (): boolean => arrivals > 0,
      jammed: (): boolean => clock.nowMs() < jamEndsMs,
    });
  }

  function restart(afterMs: number): void {
    run++;
    firmware = null;
    arrivals = 0;
    if (Number.isFinite(afterMs)) clock.after(afterMs, (): void => begin(true));
  }

  if (bootMs > 0) restart(bootMs);
  else begin(false);

  return {
    fromHost: (bytes: Uint8Array): void => firmware?.fromHost(bytes),
    hostConnected: (): void => firmware?.hostConnected?.(),
    soundStarted(arrival: Arrival): void {
      if (firmware === null) return;
      arrivals++;
      firmware.soundStarted?.(arrival);
    },
    soundEnded(packet: Packet | null, arrival: Arrival): void {
      // Firmware that started in the middle of a packet never locked on to it.
      if (arrivals === 0) return;
      arrivals--;
      firmware?.soundEnded(packet, arrival);
    },
    beBusy(durationMs: number): void {
      jamEndsMs = clock.nowMs() + durationMs;
    },
  };
}
