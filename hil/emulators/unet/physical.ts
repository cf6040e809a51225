import type { Timer } from "../../../firmware-bridge/clock.js";
import type { Board } from "../common/firmware.js";
import { type Fields, fieldsOf } from "../common/json-lines.js";
import { choiceSetting, numberSetting } from "../common/variants.js";
import type { Arrival } from "../emulator.js";
import type { Agent, Container } from "./container.js";
import { answerParameters, fixed, PARAMETER_REQUEST, type ParameterSet, stored } from "./parameters.js";

export interface UnetFrame {
  /** 1 is the CONTROL channel and 2 the DATA channel. */
  type: number;
  to: number;
  protocol: number;
  data: Uint8Array;
}

export interface UnetPacket extends UnetFrame {
  from: number;
  /** Modems that differ in this cannot decode each other. */
  frameLength: number;
}

interface Channel {
  frameLength: number;
  msPerByte: number;
  powerLevel: number;
  test: boolean;
}

export const SOUND_SPEED_M_PER_S = 1534.4;
const HEADER_BYTES = 8;
const MAX_QUEUED = 8;
const POLL_MS = 20;
const PHY = "org.arl.unet.phy";

function bytesIn(data: unknown): Uint8Array {
  if (Array.isArray(data)) return Uint8Array.from(data, (each) => (typeof each === "number" ? each : 0));
  const { data: base64 } = fieldsOf(data);
  return typeof base64 === "string" ? Buffer.from(base64, "base64") : new Uint8Array(0);
}

/** The physical agent: frames of a fixed length on two channels. */
export class Physical implements Agent {
  readonly name = "phy";
  readonly service = "org.arl.unet.Services.PHYSICAL";
  /** Another agent of the stack that wants each frame heard. */
  onFrame: (packet: UnetPacket, arrival: Arrival) => void = (): void => {};
  private readonly own = { rxEnable: true };
  private readonly channels: Map<unknown, Channel>;
  /** The first is being sent, or waits for the water to be free. */
  private readonly queue: { frame: UnetFrame; request: Fields | null }[] = [];
  private waiting: Timer | null = null;

  constructor(
    private readonly board: Board<UnetPacket>,
    private readonly container: Container,
    private readonly node: { address: number },
  ) {
    const { settings } = board;
    const channel = (bytes: number, durationMs: number): Channel => ({
      frameLength: bytes + HEADER_BYTES,
      msPerByte: durationMs / (bytes + HEADER_BYTES),
      powerLevel: numberSetting(settings, "factoryPowerDb", -10, -138),
      test: false,
    });
    const data = channel(numberSetting(settings, "frameBytes", 56, 1), numberSetting(settings, "frameMs", 700, 1));
    this.channels = new Map([
      [1, channel(16, 950)],
      [2, data],
    ]);
  }

  receive(clazz: string, request: Fields): void {
    const { container } = this;
    if (clazz === PARAMETER_REQUEST) answerParameters(container, this, request, this.parameters(request.index));
    else if (clazz === `${PHY}.TxFrameReq`) this.accept(request);
    else if (clazz === `${PHY}.ClearReq`) {
      this.waiting?.cancel();
      this.queue.length = this.waiting === null ? Math.min(1, this.queue.length) : 0;
      this.waiting = null;
      container.reply(this, request, "org.arl.fjage.Message", "AGREE");
    } else container.reply(this, request, "org.arl.fjage.Message", "NOT_UNDERSTOOD");
  }

  /** `request` is null for a frame of the stack's own. */
  enqueue(frame: UnetFrame, request: Fields | null): void {
    if (this.queue.length < MAX_QUEUED && this.queue.push({ frame, request }) === 1) this.sendAfter(this.processingMs);
  }

  soundStarted(): void {
    if (this.own.rxEnable)
      this.container.publish(this, `${PHY}.RxFrameStartNtf`, { type: 2, rxTime: this.timeUs, detector: 0.9 });
  }

  soundEnded(packet: UnetPacket | null, arrival: Arrival): void {
    const { container } = this;
    if (!this.own.rxEnable) return;
    if (packet === null || packet.frameLength !== this.channels.get(packet.type)?.frameLength) {
      container.publish(this, `${PHY}.BadFrameNtf`, {
        type: 2,
        rxTime: this.timeUs,
        data: container.bytes(Uint8Array.of(1, 2)),
      });
      return;
    }
    const { type, from, to, protocol, data } = packet;
    if (to !== 0 && to !== this.node.address) return;
    const where = choiceSetting(this.board.settings, "topics", ["agent", "datagram", "both"]);
    const topics = [
      ...(where === "datagram" ? [] : ["#phy__ntf"]),
      ...(where === "agent" ? [] : ["#org.arl.unet.Topics.DATAGRAM"]),
    ];
    const measured = { rxTime: this.timeUs, txTime: null, rssi: -62.5, cfo: null };
    container.publish(
      this,
      `${PHY}.RxFrameNtf`,
      { type, from, to, protocol, ...measured, data: container.bytes(data) },
      topics,
    );
    this.onFrame(packet, arrival);
  }

  private get timeUs(): number {
    return Math.round((this.board.clock.nowMs() - this.board.poweredAtMs) * 1000);
  }

  private get processingMs(): number {
    return numberSetting(this.board.settings, "processingMs", 0);
  }

  private parameters(index: unknown): ParameterSet {
    const channel = this.channels.get(index);
    if (channel === undefined) {
      return {
        vendor: fixed("Emulated"),
        model: fixed("UnetStack modem"),
        voltage: fixed(24.1),
        propagationSpeed: fixed(SOUND_SPEED_M_PER_S),
        busy: { get: (): boolean => this.board.transmitting() || this.board.receiving() },
        rxEnable: stored(this.own, "rxEnable"),
      };
    }
    return {
      MTU: { get: (): number => channel.frameLength - HEADER_BYTES },
      frameDuration: { get: (): number => Math.round(channel.frameLength * channel.msPerByte) / 1000 },
      frameLength: stored(channel, "frameLength", [HEADER_BYTES, 4096]),
      powerLevel: stored(channel, "powerLevel", [-138, 0]),
      test: stored(channel, "test"),
    };
  }

  private accept(request: Fields): void {
    const whole = (value: unknown, usual: number): number => (Number.isInteger(value) ? Number(value) : usual);
    const frame = {
      type: whole(request.type, 1),
      to: whole(request.to, 0),
      protocol: whole(request.protocol, 0),
      data: bytesIn(request.data),
    };
    const channel = this.channels.get(frame.type);
    let reason: string | null = null;
    if (channel === undefined) reason = "Invalid frame type";
    else if (frame.data.length > channel.frameLength - HEADER_BYTES) reason = "Data length exceeds MTU";
    else if (this.board.jammed() || this.queue.length >= MAX_QUEUED) reason = "Modem busy";
    if (reason !== null) {
      this.container.reply(this, request, "org.arl.unet.RefuseRsp", "REFUSE", { reason });
      return;
    }
    this.container.reply(this, request, "org.arl.fjage.Message", "AGREE");
    this.enqueue(frame, request);
  }

  private sendAfter(delayMs: number): void {
    this.waiting = this.board.clock.after(delayMs, (): void => {
      if (this.board.receiving()) this.sendAfter(POLL_MS);
      else this.sendFirst();
    });
  }

  private sendFirst(): void {
    const { board, container } = this;
    const { frame, request } = this.queue[0];
    const { frameLength, msPerByte, test } = this.channels.get(frame.type) as Channel;
    const airtimeMs = frameLength * msPerByte;
    const timing = { type: frame.type, txTime: this.timeUs };
    this.waiting = null;
    container.publish(this, `${PHY}.TxFrameStartNtf`, { ...timing, txDuration: Math.round(airtimeMs * 1000) });
    board.transmit(
      { ...frame, ...(test ? { data: new Uint8Array(0) } : {}), from: this.node.address, frameLength },
      airtimeMs,
    );
    board.clock.after(airtimeMs, (): void => {
      if (request !== null) container.reply(this, request, `${PHY}.TxFrameNtf`, "INFORM", timing);
      this.queue.shift();
      if (this.queue.length > 0) this.sendAfter(this.processingMs);
    });
  }
}
