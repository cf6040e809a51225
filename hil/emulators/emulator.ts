import type { Clock } from "../../firmware-bridge/clock.js";

/** What the channel knows of one arrival. */
export interface Arrival {
  travelMs: number;
  airtimeMs: number;
}

export interface EmulatorContext<Packet> {
  /** The address stored in the modem when it is first powered. */
  address: number;
  /** What the host is attached by. */
  transport: "serial" | "tcp";
  /** How long a byte takes on the line: 0 on TCP. */
  byteMs: number;
  /** True time. Its timers die with the power. */
  clock: Clock;
  /** Seeded, in [0, 1). */
  random(): number;
  /** Prints to the host. The serial line adds the pacing. */
  print(bytes: Uint8Array): void;
  /** Closes the host's TCP connection. Nothing happens on a serial line. */
  hangUp(): void;
  /** Sound starts now. The channel adds travel time, half duplex, collisions and loss. */
  transmit(packet: Packet, airtimeMs: number): void;
  /** Survives power cuts, like the modem's non-volatile memory. Empty at first. */
  flash: Record<string, unknown>;
  /** Variants of firmware and physics, as a scenario's `modemSettings` gives them. List each key in settings.ts. */
  settings: Readonly<Record<string, unknown>>;
}

/** A modem's firmware from power-on to power-off. Faults of the line (silence, garbage, unplug) are the line's. */
export interface Emulator<Packet> {
  /** Bytes from the host, handed over when the last of them has crossed the serial line. */
  fromHost(bytes: Uint8Array): void;
  /** A host has opened a new TCP connection. */
  hostConnected?(): void;
  /** The modem, not itself transmitting or receiving, locked on to a packet. One `soundEnded` follows. */
  soundStarted(arrival: Arrival): void;
  /** `packet` is null if it was lost. With an array receiver several arrivals can overlap. */
  soundEnded(packet: Packet | null, arrival: Arrival): void;
  /** Fault: for this long, treat requests to transmit as the real firmware does when it is busy. */
  beBusy(durationMs: number): void;
}

export interface EmulatorModel<Packet = unknown> {
  name: string;
  baud: number;
  /** Start, data and stop bits. */
  bitsPerByte: 10 | 11;
  /** `warm` is a modem that has been on for a while; otherwise it goes through its boot delay and banner. */
  powerOn(context: EmulatorContext<Packet>, warm: boolean): Emulator<Packet>;
}
