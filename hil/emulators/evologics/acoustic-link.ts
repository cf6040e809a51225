import type { Timer } from "../../../firmware-bridge/clock.js";
import type { Board } from "../common/firmware.js";
import { flagSetting, numberSetting, unknownFirmware } from "../common/variants.js";
import type { Arrival } from "../emulator.js";
import { ACK_MS, BURST_BITS_PER_SECOND, burstMs, instantMessageMs } from "./airtime.js";
import type { Values } from "./settings.js";

export interface Message {
  kind: "im" | "ims" | "burst" | "pbm" | "ack";
  destination: number;
  protocolId: number;
  wantsAck: boolean;
  /** One character for each byte. */
  payload: string;
}

export interface EvologicsPacket extends Message {
  source: number;
  /** The same in each retry, so that a message is reported once. */
  serial: number;
  highestAddress: number;
  waveform: number;
}

export interface LinkOutput {
  notify(text: string): void;
  /** Burst data, which comes out bare in data mode. False if it must be a notification. */
  bare(text: string): boolean;
  /** The message in hand is finished with. */
  idle(): void;
}

export const BROADCAST = 255;
export const RSSI = -52;
export const INTEGRITY = 187;
export const VELOCITY = "0.0000";
const PROCESSING_MS = 90;
/** With the ack's own length this gives the 294 ms between the two timestamps of a real exchange. */
const TURNAROUND_MS = 153;
const POLL_MS = 20;

const micros = (timeMs: number): number => Math.round(timeMs * 1000);

/** The modem's acoustic side: one message at a time with its retries, and acks for what it hears. */
export class AcousticLink {
  /** What `AT?T` gives: the last one-way time measured, in microseconds. */
  propagationUs = 0;
  /** What `AT?PC` gives. */
  bursts = 0;
  outcome: "EMPTY" | "FAILED" = "EMPTY";
  /** It waits for an ack to its destination. */
  piggyback: Message | null = null;
  private current: { message: Message; retries: number; awaitingAck: boolean; timer: Timer } | null = null;
  private serial: number;
  private acksDue = 0;
  private readonly lastSerials: Map<number, number> = new Map();

  constructor(
    private readonly board: Board<EvologicsPacket>,
    private readonly values: Values,
    private readonly firmware: number,
    private readonly output: LinkOutput,
  ) {
    this.serial = Math.floor(board.random() * 2 ** 30);
  }

  get sending(): Message | null {
    return this.current?.message ?? null;
  }

  /** What `AT?PID` gives. While protocol ids are off, the host sends and hears only this one. */
  get portProtocolId(): number {
    return numberSetting(this.board.settings, "portProtocolId", 0);
  }

  private get positioning(): boolean {
    return this.values.ZU === 1 && flagSetting(this.board.settings, "usbl", false);
  }

  /** The modem's own microsecond clock. */
  timestamp(): number {
    return micros(this.board.clock.nowMs() - this.board.poweredAtMs) % 2 ** 32;
  }

  send(message: Message, delayMs: number = PROCESSING_MS): void {
    this.serial++;
    const retries = message.kind === "burst" ? this.values.RC : this.values.RI;
    const timer = this.board.clock.after(delayMs, (): void => this.attempt());
    this.current = { message, retries, awaitingAck: false, timer };
  }

  drop(): void {
    this.current?.timer.cancel();
    this.current = null;
    this.outcome = "EMPTY";
  }

  soundStarted(): void {
    this.extended("RECVSTART");
  }

  soundEnded(packet: EvologicsPacket | null, arrival: Arrival): void {
    this.extended(`RECVEND,${this.timestamp()},${micros(arrival.airtimeMs)},${RSSI},${INTEGRITY}`);
    // Waveform 0 is heard by 1 and 1 by 0; 2 is heard by 2.
    const waveform = this.values.C === 2 ? 2 : 1 - this.values.C;
    if (packet === null || packet.highestAddress !== this.values.AM || packet.waveform !== waveform) {
      this.extended(`RECVFAILED,${VELOCITY},-88,42`);
    } else if (packet.kind === "ack") {
      if (packet.destination === this.values.AL) this.acknowledged(packet, arrival);
    } else {
      this.received(packet, arrival);
    }
  }

  private attempt(): void {
    const current = this.current;
    if (current === null) return;
    const { clock, settings } = this.board;
    current.awaitingAck = false;
    if (this.board.transmitting() || this.board.receiving() || this.acksDue > 0) {
      current.timer = clock.after(POLL_MS, (): void => this.attempt());
      return;
    }
    const { message } = current;
    const airtimeMs = (message.kind === "burst" ? burstMs : instantMessageMs)(message.payload.length);
    this.transmit(message, this.serial, airtimeMs);
    if (!message.wantsAck) {
      current.timer = clock.after(airtimeMs, (): void => this.finish(null));
      return;
    }
    current.awaitingAck = true;
    current.timer = clock.after(airtimeMs + numberSetting(settings, "ackWaitMs", 5000, 1), (): void => {
      if (current.retries === 255 || current.retries-- > 0) this.attempt();
      else this.finish("FAILED");
    });
  }

  private transmit(message: Message, serial: number, airtimeMs: number): void {
    const { AL: source, AM: highestAddress, C: waveform } = this.values;
    const reworded = unknownFirmware(this.board.settings) && message.destination === BROADCAST;
    const head = reworded ? `${highestAddress},IM_BC` : `${message.destination},${message.kind}`;
    this.extended(`SENDSTART,${head},${micros(airtimeMs)},0`);
    this.board.transmit({ ...message, source, serial, highestAddress, waveform }, airtimeMs);
    this.board.clock.after(airtimeMs, (): void => {
      this.extended(`SENDEND,${head},${this.timestamp()},${micros(airtimeMs)}`);
    });
  }

  private finish(report: "DELIVERED" | "FAILED" | null): void {
    const message = this.sending;
    if (message === null) return;
    this.drop();
    if (message.kind === "burst") {
      this.output.notify(`${report},${++this.bursts},${message.destination}`);
    } else if (report !== null) {
      if (report === "FAILED") this.outcome = report;
      this.output.notify(`${report}IM,${message.destination}`);
    }
    this.output.idle();
  }

  private acknowledged(packet: EvologicsPacket, arrival: Arrival): void {
    const { source, payload } = packet;
    if (!this.current?.awaitingAck || source !== this.current.message.destination || packet.serial !== this.serial) {
      return;
    }
    this.propagationUs = micros(arrival.travelMs);
    this.finish("DELIVERED");
    if (payload !== "") this.report({ ...packet, kind: "pbm" }, arrival);
    if (this.positioning) {
      // The channel gives no direction, so the fix is dead ahead and due north.
      const seconds = (this.timestamp() / 1e6).toFixed(6);
      const rangeM = ((arrival.travelMs * this.values.CA) / 1000).toFixed(4);
      const place = `${rangeM},0.0000,0.0000,0.0000,${rangeM},0.0000,0.0000,0.0000,0.0000`;
      const quality = `${this.propagationUs},${RSSI},${INTEGRITY},0.1000`;
      this.output.notify(`USBLLONG,${seconds},${seconds},${source},${place},${quality}`);
    }
  }

  private received(packet: EvologicsPacket, arrival: Arrival): void {
    const mine = packet.destination === this.values.AL;
    const overheard = this.values.RP === 1 && packet.kind !== "burst";
    if (!mine && packet.destination !== BROADCAST && !overheard) return;
    const repeated = this.lastSerials.get(packet.source) === packet.serial;
    this.lastSerials.set(packet.source, packet.serial);
    if (!repeated) this.report(packet, arrival);
    if (this.positioning) {
      // A message that answers nothing gives no range.
      const seconds = (this.timestamp() / 1e6).toFixed(6);
      const angles = "0.0000,0.0000,1.5708,0.0000,0.0000,0.0000,1.5708";
      this.output.notify(`USBLANGLES,${seconds},${seconds},${packet.source},${angles},${RSSI},${INTEGRITY},0.1000`);
    }
    if (!mine || !packet.wantsAck) return;
    this.acksDue++;
    this.board.clock.after(TURNAROUND_MS, (): void => {
      this.acksDue--;
      if (this.board.transmitting()) return;
      const rider = this.piggyback?.destination === packet.source ? this.piggyback : null;
      if (rider !== null) this.piggyback = null;
      const ack = { protocolId: 0, payload: "", ...rider, destination: packet.source, wantsAck: false };
      this.transmit({ ...ack, kind: "ack" }, packet.serial, rider ? instantMessageMs(ack.payload.length) : ACK_MS);
    });
  }

  private report(packet: EvologicsPacket, arrival: Arrival): void {
    const { kind, payload } = packet;
    if (kind === "burst" && this.output.bare(payload)) return;
    if (kind === "im" && this.values.ZF === 0 && packet.protocolId !== this.portProtocolId) return;
    const protocol = this.values.ZF === 1 ? `p${packet.protocolId},` : "";
    const head = `${protocol}${payload.length},${packet.source},${packet.destination}`;
    const withRate = (rate: number): string => `${rate},${RSSI},${INTEGRITY},${micros(arrival.travelMs)}`;
    const withDuration = `${micros(arrival.airtimeMs)},${RSSI},${INTEGRITY}`;
    const signal = this.firmware <= 1.6 ? withRate(976) : withDuration;
    let line = `RECVIM,${head},${packet.wantsAck ? "ack" : "noack"},${signal}`;
    if (kind === "burst") line = `RECV,${head},${withRate(BURST_BITS_PER_SECOND)}`;
    if (kind === "pbm") line = `RECVPBM,${head},${signal}`;
    if (kind === "ims") line = `RECVIMS,${head},${this.timestamp()},${withDuration}`;
    this.output.notify(`${line},${VELOCITY},${payload}`);
  }

  private extended(text: string): void {
    if (this.values.ZX === 1) this.output.notify(unknownFirmware(this.board.settings) ? `${text},7` : text);
  }
}
