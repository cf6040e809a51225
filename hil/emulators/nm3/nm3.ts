import type { Timer } from "../../../firmware-bridge/clock.js";
import { numberSetting, unknownFirmware } from "../common/variants.js";
import type { Arrival, Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";
import { CommandReader } from "./command-reader.js";
import { atLeast, type Command, commandNames, RELEASES, type Release } from "./commands.js";

/** `kind` is the command that made it, or `ack`. The header has one address: the source or the destination. */
interface Packet {
  kind: string;
  address: number;
  data: string;
  /** On an ack: how long the request travelled. Real modems time the round trip instead. */
  outboundMs?: number;
}

const CHIRP_MS = 30;
const HEADER_MS = 105;
const BYTE_AIR_MS = 12.5;
const PARITY_BYTES = 16;
const ACK_TIMEOUT_MS = 4000;
const NOISE_SAMPLE_MS = 1000;
const TIMED_LEAD_MS = 7;
const MAX_TIMED_AHEAD_MS = 2000;
const RANGE_TICKS_PER_MS = 16;
const NOISE = "R000121P001068M000099";
const TEST_TEXT = "Hello! This is a Nanomodem v3 DSSS test transmission at 640 bps.";
/** Build times of 1.1.0 and 1.6.0 are those of known replies; the two between are placeholders of the right form. */
const BUILDS: Record<Release, string> = {
  old: "",
  "1.1.0": "R001.001.000B2021-12-08T17:05:16",
  "1.2.0": "R001.002.000B2022-01-01T00:00:00",
  "1.3.0": "R001.003.000B2023-01-01T00:00:00",
  "1.6.0": "R001.006.000B2024-02-15T11:56:51",
};

function digits(value: number, width: number): string {
  return String(Math.round(value)).padStart(width, "0");
}

/** A count, then that many 16-bit values. These hold CR and LF, as real ones can. */
function binaryValues(count: number): string {
  return digits(count, 5) + "\r\n".repeat(count);
}

class Nm3 implements Emulator<Packet> {
  private readonly release: Release;
  private readonly reader: CommandReader;
  private bootedAtMs: number;
  private busyUntilMs: number = Number.NEGATIVE_INFINITY;
  private faultUntilMs: number = Number.NEGATIVE_INFINITY;
  private demodulating = 0;
  private demodulatedAtMs: number = Number.NEGATIVE_INFINITY;
  private asleep = false;
  private quality = false;
  /** The 1 MHz counter reads `us` at `sinceMs`, which is null while it is off. */
  private counter: { us: number; sinceMs: number | null } = { us: 0, sinceMs: null };
  private corrected = "0";
  private awaited: { command: Command; timeout: Timer } | null = null;

  constructor(
    private readonly context: EmulatorContext<Packet>,
    warm: boolean,
  ) {
    this.release = RELEASES.find((release) => release === context.settings.firmware) ?? "1.6.0";
    this.bootedAtMs = warm
      ? Number.NEGATIVE_INFINITY
      : this.nowMs() + numberSetting(this.context.settings, "bootMs", 6000);
    this.reader = new CommandReader(
      context.clock,
      commandNames(this.release),
      numberSetting(this.context.settings, "interByteMs", 2),
      {
        timerOn: (): boolean => this.counter.sinceMs !== null,
        command: (command: Command, atUs: number | null): void => this.accept(command, atUs),
        invalid: (): void => this.accept(null, null),
      },
    );
  }

  fromHost(bytes: Uint8Array): void {
    const nowMs = this.nowMs();
    if (nowMs < this.bootedAtMs) return;
    // Input is dropped byte by byte, so a write that began during a reception is read from its middle.
    const sinceMs = nowMs - this.demodulatedAtMs;
    const heard =
      sinceMs < bytes.length * this.context.byteMs ? Math.floor(sinceMs / this.context.byteMs) : bytes.length;
    this.reader.receive(bytes.subarray(bytes.length - heard));
  }

  soundStarted(): void {
    this.demodulating++;
  }

  soundEnded(packet: Packet | null, arrival: Arrival): void {
    this.demodulating--;
    if (!this.asleep) this.demodulatedAtMs = this.nowMs();
    if (this.asleep || this.nowMs() - arrival.airtimeMs < this.bootedAtMs) return;
    if (arrival.airtimeMs > HEADER_MS) this.corrected = packet === null ? "-" : "0";
    if (packet === null) return;
    if (this.awaited !== null) {
      if (packet.kind === "ack" && packet.address === this.awaited.command.address) this.acked(packet, arrival);
    } else if (packet.kind === "B") {
      this.print(`#B${digits(packet.address, 3)}${this.payload(packet, arrival)}`);
    } else if (packet.kind === "F") {
      this.print(`#F${digits(packet.address, 3)}${this.timestamp(arrival)}`);
    } else if (packet.kind !== "ack" && packet.address === this.address) {
      this.answer(packet, arrival);
    }
  }

  beBusy(durationMs: number): void {
    this.faultUntilMs = this.nowMs() + durationMs;
  }

  private get address(): number {
    return (this.context.flash.address as number | undefined) ?? this.context.address;
  }

  private get supply(): string {
    return `V${digits(Math.min(65_535, (numberSetting(this.context.settings, "supplyVolts", 5.03) * 65_536) / 15), 5)}`;
  }

  private nowMs(): number {
    return this.context.clock.nowMs();
  }

  private print(line: string): void {
    this.context.print(Buffer.from(`${line}\r\n`, "latin1"));
  }

  private counterUs(atMs: number): number {
    const { us, sinceMs } = this.counter;
    return sinceMs === null ? us : us + Math.max(0, atMs - sinceMs) * 1000;
  }

  private timestamp(arrival: Arrival): string {
    if (this.counter.sinceMs === null) return "";
    return `T${digits(this.counterUs(this.nowMs() - arrival.airtimeMs + CHIRP_MS), 14)}`;
  }

  private payload({ data }: Packet, arrival: Arrival): string {
    const doppler = atLeast(this.release, "1.3.0") ? "D+000" : "";
    const quality = this.quality ? `Q${digits(50 + this.context.random() * 30, 2)}${doppler}` : "";
    const extra = unknownFirmware(this.context.settings) ? "L-042" : "";
    return `${digits(data.length, 2)}${data}${quality}${this.timestamp(arrival)}${extra}`;
  }

  private emit(packet: Packet, delayMs: number): void {
    const airtimeMs = HEADER_MS + (packet.data === "" ? 0 : (packet.data.length + PARITY_BYTES) * BYTE_AIR_MS);
    this.busyUntilMs = this.nowMs() + delayMs + airtimeMs;
    if (delayMs === 0) this.context.transmit(packet, airtimeMs);
    else this.context.clock.after(delayMs, (): void => this.context.transmit(packet, airtimeMs));
  }

  /** A packet addressed to this modem. */
  private answer(packet: Packet, arrival: Arrival): void {
    const { kind } = packet;
    const { address } = this;
    const turnaroundMs = numberSetting(this.context.settings, "turnaroundMs", 40);
    if (kind === "U" || kind === "M") this.print(`#U${this.payload(packet, arrival)}`);
    if (kind === "E" || kind === "T") {
      this.emit({ kind: "B", address, data: kind === "E" ? packet.data : TEST_TEXT }, turnaroundMs);
    } else if (kind === "V") {
      const samples = this.release === "1.6.0";
      this.emit(
        { kind: "B", address, data: this.supply + (samples ? NOISE : "") },
        samples ? NOISE_SAMPLE_MS : turnaroundMs,
      );
    } else if (kind !== "U") {
      this.emit({ kind: "ack", address, data: "", outboundMs: arrival.travelMs }, turnaroundMs);
    }
  }

  private acked(packet: Packet, arrival: Arrival): void {
    const name = this.awaited?.command.name ?? "";
    this.stopWaiting();
    const ticks = ((packet.outboundMs ?? 0) + arrival.travelMs) * RANGE_TICKS_PER_MS;
    const range = `${digits(packet.address, 3)}T${digits(ticks, 5)}`;
    this.print(name.startsWith("C") ? `#${name}${range}L${binaryValues(32)}` : `#R${range}`);
  }

  private stopWaiting(): void {
    this.awaited?.timeout.cancel();
    this.awaited = null;
  }

  /** A null command is one that could not be read. */
  private accept(command: Command | null, atUs: number | null): void {
    const nowMs = this.nowMs();
    if (nowMs < this.bootedAtMs || (this.asleep && command?.name !== "W")) return;
    const transmits = command !== null && /^([BUMEPTVF]|C.)$/.test(command.name);
    if (
      nowMs < this.busyUntilMs ||
      (this.demodulating > 0 && !this.asleep) ||
      (transmits && nowMs < this.faultUntilMs)
    ) {
      // Whether real hardware drops such a command or prints E is unknown.
      if (this.context.settings.busyReply === "error") this.print("E");
      return;
    }
    this.stopWaiting();
    if (command === null) this.print("E");
    else if (transmits) this.transmit(command, atUs);
    else this.obey(command);
  }

  private transmit(command: Command, atUs: number | null): void {
    const { name, address, data } = command;
    const aheadMs = atUs === null ? 0 : (atUs - this.counterUs(this.nowMs())) / 1000;
    if (address === this.address || aheadMs < 0 || aheadMs > MAX_TIMED_AHEAD_MS) {
      this.print("E");
      return;
    }
    const delayMs = atUs === null ? 0 : aheadMs + TIMED_LEAD_MS;
    this.print(`$${name}${address < 0 ? "" : digits(address, 3)}${data === "" ? "" : digits(data.length, 2)}`);
    this.emit({ kind: name, address: address < 0 ? this.address : address, data }, delayMs);
    if (!/^([MP]|C.)$/.test(name)) return;
    const timeout = this.context.clock.after(delayMs + ACK_TIMEOUT_MS, (): void => {
      this.awaited = null;
      this.print("#TO");
    });
    this.awaited = { command, timeout };
  }

  /** Commands that make no sound. */
  private obey({ name, address }: Command): void {
    if (name === "?") {
      const build = unknownFirmware(this.context.settings) ? "R2.0-rc1B2027-01-01H004" : BUILDS[this.release];
      this.print(`#A${digits(this.address, 3)}${this.supply}${build}`);
    } else if (name === "A") {
      this.context.flash.address = address;
      this.print(`#A${digits(address, 3)}`);
    } else if (name === "Q") {
      this.print(`$C${this.corrected}`);
    } else if (name === "N" || name === "S") {
      // The makers' reference shows no `$N` before the result, but their driver waits for one.
      if (name === "S" || this.context.settings.noiseEcho !== false) this.print(`$${name}`);
      this.busyUntilMs = this.nowMs() + NOISE_SAMPLE_MS;
      const result = name === "N" ? `#N${NOISE}` : `#S${binaryValues(64)}`;
      this.context.clock.after(NOISE_SAMPLE_MS, (): void => this.print(result));
    } else if (name.startsWith("XT")) {
      this.setCounter(name[2]);
    } else if (name.startsWith("X")) {
      if (name[1] === "Q") this.quality = name[2] === "E";
      this.print(`#${name}`);
    } else if (name === "D") {
      const serial = this.context.address.toString(16).toUpperCase();
      const hex = (width: number): string => `0x${serial.padStart(width, "0")}`;
      this.print(`#DID:${hex(20)}-A8:${hex(2)}-A16:${hex(4)}-A24:${hex(6)}-A32:${hex(8)}`);
    } else if (name === "H") {
      this.print(
        ["Commands:", ...commandNames(this.release).map((known) => `$${known} - see the manual`)].join("\r\n"),
      );
    } else {
      this.print(`$${name}`);
      this.setPower(name);
    }
  }

  private setCounter(action: string): void {
    const running = action === "E" || (action !== "D" && this.counter.sinceMs !== null);
    this.counter = { us: action === "C" ? 0 : this.counterUs(this.nowMs()), sinceMs: running ? this.nowMs() : null };
    this.print(`#XT${running ? "E" : "D"}${digits(this.counter.us, 14)}`);
  }

  /** `$R` resets, `$Z` sleeps with the counter paused, and `$W` wakes. */
  private setPower(name: string): void {
    const nowMs = this.nowMs();
    const us = this.asleep ? this.counter.us : this.counterUs(nowMs);
    this.counter = { us, sinceMs: this.counter.sinceMs === null ? null : nowMs };
    this.asleep = name === "Z";
    if (name !== "R") return;
    this.bootedAtMs = nowMs + numberSetting(this.context.settings, "bootMs", 6000);
    this.quality = false;
    this.counter = { us: 0, sinceMs: null };
  }
}

/** Succorfish Delphis and Newcastle NM3. */
export const nm3: EmulatorModel<Packet> = {
  name: "nm3",
  baud: 9600,
  bitsPerByte: 10,
  powerOn: (context: EmulatorContext<Packet>, warm: boolean): Emulator<Packet> => new Nm3(context, warm),
};
