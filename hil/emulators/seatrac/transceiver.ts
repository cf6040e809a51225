import type { Timer } from "../../../firmware-bridge/clock.js";
import type { Board } from "../common/firmware.js";
import { numberSetting, unknownFirmware } from "../common/variants.js";
import type { Arrival } from "../emulator.js";
import { AT, acousticFix, type Identity } from "./records.js";
import { CID, formatFrame, STATUS } from "./wire.js";

export interface SeatracPacket {
  protocol: "ping" | "data";
  source: number;
  destination: number;
  /** 0 and 1 go one way; above them an even type asks and the next one answers. */
  messageType: number;
  payload: readonly number[];
  turnaroundMs: number;
}

const BYTE_MS = 80;
const X150 = 795;
const STATE = { idle: 0x3b, transmitting: 0x3c, awaiting: 0x3d, receiving: 0x3e, responding: 0x3f } as const;
const FIX_MESSAGES = 0x40;

const asks = (messageType: number): boolean => messageType >= 2 && messageType % 2 === 0;
const answers = (messageType: number): boolean => messageType >= 2 && messageType % 2 === 1;
const hasUsblSignal = (messageType: number): boolean => messageType === 1 || messageType === 5 || messageType === 7;

/** A beacon's acoustic side: one exchange at a time. */
export class Transceiver {
  private request: { packet: SeatracPacket; deadline: Timer } | null = null;
  private responding = false;
  /** The one packet that waits for an ack to ride on, by the beacon it is for; 0 is anyone. */
  private readonly queued: Map<number, readonly number[]> = new Map();

  constructor(
    private readonly board: Board<SeatracPacket>,
    private readonly identity: Identity,
    private readonly settings: Buffer,
  ) {}

  private get id(): number {
    return this.settings[AT.id];
  }

  private get turnaroundMs(): number {
    return this.settings.readUInt16LE(AT.turnaroundMs);
  }

  /** 1 blocks responses and 3 every transmission. */
  private get transmitBlock(): number {
    return (this.settings[AT.transceiverFlags] >> 3) & 3;
  }

  state(): number {
    if (this.board.transmitting()) return STATE.transmitting;
    if (this.board.receiving() || this.board.jammed()) return STATE.receiving;
    if (this.request !== null) return STATE.awaiting;
    return this.responding ? STATE.responding : STATE.idle;
  }

  /** Starts a transmission and returns the status for the host. */
  send(protocol: "ping" | "data", destination: number, messageType: number, payload: readonly number[]): number {
    const oneWay = protocol === "data" && messageType < 2;
    const addressed = destination <= 15 && destination !== this.id && (destination > 0 || oneWay);
    if (!addressed || messageType > 6 || !(oneWay || asks(messageType)) || !this.fits(payload)) {
      return STATUS.parameterInvalid;
    }
    if (this.state() !== STATE.idle) return STATUS.busy;
    const packet = { protocol, source: this.id, destination, messageType, payload, turnaroundMs: this.turnaroundMs };
    const airtimeMs = this.transmit(packet);
    if (!oneWay) this.awaitResponse(packet, airtimeMs);
    return STATUS.ok;
  }

  queueForAck(destination: number, payload: readonly number[]): number {
    if (destination > 15 || !this.fits(payload)) return STATUS.parameterInvalid;
    this.queued.clear();
    this.queued.set(destination, payload);
    return STATUS.ok;
  }

  soundEnded(packet: SeatracPacket | null, arrival: Arrival): void {
    const asked = this.request?.packet;
    if (asked === undefined) {
      if (packet !== null) this.hear(packet);
    } else if (packet === null) {
      this.fail(STATUS.responseDamaged);
    } else if (packet.source !== asked.destination || packet.destination !== this.id || !answers(packet.messageType)) {
      this.fail(STATUS.wrongResponder);
    } else {
      this.endRequest();
      // Each side assumes that the other waits as long as it does itself.
      this.report(packet, 2 * arrival.travelMs + packet.turnaroundMs - this.turnaroundMs);
    }
  }

  private fits(payload: readonly number[]): boolean {
    return payload.length <= (this.identity.firmware === "2.2" ? 30 : 31);
  }

  private transmit(packet: SeatracPacket): number {
    const { settings } = this.board;
    const usblMs = hasUsblSignal(packet.messageType) ? numberSetting(settings, "usblMs", 100) : 0;
    const airtimeMs = numberSetting(settings, "overheadMs", 400) + usblMs + BYTE_MS * packet.payload.length;
    // A blocked beacon answers its host as usual.
    if (this.transmitBlock !== 3) this.board.transmit(packet, airtimeMs);
    return airtimeMs;
  }

  private awaitResponse(packet: SeatracPacket, airtimeMs: number): void {
    const roundTripMs = (2000 * this.settings.readUInt16LE(AT.rangeTimeoutM)) / 1400;
    const deadline = this.board.clock.after(airtimeMs + this.turnaroundMs + roundTripMs, (): void => {
      // A response that has begun to arrive is heard out.
      if (!this.board.receiving()) this.fail(STATUS.timeout);
    });
    this.request = { packet, deadline };
  }

  private endRequest(): void {
    this.request?.deadline.cancel();
    this.request = null;
  }

  private fail(status: number): void {
    if (this.request === null) return;
    const { protocol, destination } = this.request.packet;
    this.endRequest();
    this.board.print(formatFrame([protocol === "ping" ? CID.pingError : CID.dataError, status, destination]));
  }

  private hear(packet: SeatracPacket): void {
    const mine = packet.destination === this.id;
    const local = mine || packet.destination === 0;
    if (mine && answers(packet.messageType)) return;
    if (local || (packet.protocol === "data" && this.identity.firmware === "2.2")) this.report(packet, null);
    if (!mine || !asks(packet.messageType) || this.transmitBlock !== 0 || this.responding) return;
    this.responding = true;
    this.board.clock.after(this.turnaroundMs, (): void => {
      this.responding = false;
      this.transmit({
        protocol: packet.protocol,
        source: this.id,
        destination: packet.source,
        messageType: packet.messageType + 1,
        payload: packet.protocol === "data" ? this.takeQueued(packet.source) : [],
        turnaroundMs: this.turnaroundMs,
      });
    });
  }

  private takeQueued(destination: number): readonly number[] {
    const key = this.queued.has(destination) ? destination : 0;
    const payload = this.queued.get(key) ?? [];
    this.queued.delete(key);
    return payload;
  }

  private report(packet: SeatracPacket, roundTripMs: number | null): void {
    const { destination, source, messageType, payload } = packet;
    const bearing = hasUsblSignal(messageType) && this.identity.part === X150;
    const fix = acousticFix({ destination, source, messageType, roundTripMs, bearing }, this.settings);
    const print = (body: number[]): void => this.board.print(formatFrame(body));
    if (roundTripMs !== null && this.settings[AT.transceiverFlags] & FIX_MESSAGES) print([CID.fix, ...fix]);
    if (packet.protocol === "ping") {
      print([roundTripMs === null ? CID.pingRequest : CID.pingResponse, ...fix]);
      return;
    }
    const local = destination === 0 || destination === this.id ? 0xff : 0;
    const trailer = this.identity.firmware === "2.2" ? [local] : [];
    if (unknownFirmware(this.board.settings)) trailer.push(7, 7);
    print([CID.dataReceive, ...fix, answers(messageType) ? 0xff : 0, payload.length, ...payload, ...trailer]);
  }
}
