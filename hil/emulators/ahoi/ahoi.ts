import { type Board, type Firmware, runFirmware } from "../common/firmware.js";
import { toBytes } from "../common/latin1.js";
import { choiceSetting, numberSetting, unknownFirmware } from "../common/variants.js";
import type { Arrival, Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";
import { stuff, Unstuffer } from "./framing.js";

export interface AhoiPacket {
  source: number;
  destination: number;
  type: number;
  status: number;
  serial: number;
  payload: readonly number[];
  spread: number;
}

const BROADCAST = 0xff;
const WANTS_ACK = 0x01;
const WANTS_RANGE = 0x02;
const TYPE = {
  acousticAck: 0x7f,
  version: 0x80,
  build: 0x83,
  id: 0x84,
  battery: 0x85,
  bootloader: 0x86,
  reset: 0x87,
  sleep: 0x88,
  spread: 0x95,
  sniff: 0xa1,
  rangingDelay: 0xa8,
  packetCounts: 0xc0,
  nack: 0xfe,
  ack: 0xff,
} as const;

/** The settings that a reset clears, by command. A write must have the length of the value here. */
const FACTORY: Readonly<Record<number, readonly number[]>> = {
  137: [0], // packet pin mode
  148: [50], // receive threshold, percent
  [TYPE.spread]: [3],
  151: [16, 12], // sync length
  152: [1], // automatic gain control
  153: [0, 0], // raw receive gain
  154: [0], // transmit gain
  156: [0], // transducer
  158: [0], // overall receive gain
  [TYPE.sniff]: [0],
  [TYPE.rangingDelay]: [0, 0, 0, 0],
};

/** Answers that never change. No source gives their content, apart from the battery's unit (mV). */
const READINGS: Readonly<Record<number, readonly number[]>> = {
  [TYPE.version]: [...toBytes("ahoi-emulated-1.0")],
  [TYPE.build]: [...toBytes("emulated mainboard")],
  [TYPE.battery]: bigEndian(12_100, 2),
  184: [3], // channel power
  185: [3], // receive level
  194: [0, 0, 0, 0], // sync statistics
  195: [],
  196: [0, 0, 0, 0], // frame-start statistics
  197: [],
};

/** One chip of each of a byte's four coded symbols; the spread multiplies it. */
const BYTE_MS_PER_CHIP = 10.24;
/** With two preambles of 50 ms this gives the 1.24 s measured from a 20-byte packet to its ack. */
const TURNAROUND_MS = 30;
const TEST_SIGNAL_MS = 1000;
const MAX_PAYLOAD_BYTES = 127;
const BOOT_MS = 500;
/** Power, RSSI, bit errors and three gain levels, in the range seen in real logs. */
const FOOTER = [0x5c, 0x5e, 0, 0, 0, 0];

function bigEndian(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, at) => (value >>> (8 * (bytes - 1 - at))) & 0xff);
}

class Ahoi implements Firmware<AhoiPacket> {
  private readonly reader: Unstuffer = new Unstuffer((packet) => this.fromSerial(packet));
  private readonly values: Record<number, readonly number[]> = { ...FACTORY };
  /** The first is in the water. */
  private readonly queue: AhoiPacket[] = [];
  private counts = { sent: 0, heard: 0, lost: 0 };
  private running = true;

  constructor(private readonly board: Board<AhoiPacket>) {
    this.values[TYPE.spread] = [numberSetting(board.settings, "spread", 3, 1)];
  }

  private get id(): number {
    return (this.board.flash.id as number | undefined) ?? this.board.address;
  }

  fromHost(bytes: Uint8Array): void {
    this.reader.push(bytes);
  }

  soundEnded(packet: AhoiPacket | null, arrival: Arrival): void {
    if (packet === null || packet.spread !== this.values[TYPE.spread][0]) {
      this.counts.lost++;
      return;
    }
    this.counts.heard++;
    const { source, destination, type, status, serial } = packet;
    let { payload } = packet;
    if (type === TYPE.acousticAck && payload.length > 0 && destination === this.id) {
      payload = [...bigEndian(Math.round(arrival.travelMs * 1000), 4), ...payload.slice(4)];
    }
    this.board.print(stuff([source, destination, type, status, serial, payload.length, ...payload, ...FOOTER]));
    if (type !== TYPE.acousticAck && this.values[TYPE.sniff][0] === 0) this.acknowledge(packet);
  }

  private acknowledge({ source, destination, status, serial, spread }: AhoiPacket): void {
    const ranging = (status & WANTS_RANGE) !== 0;
    const wanted = ranging || (status & WANTS_ACK) !== 0;
    if (!wanted || (destination !== this.id && !(ranging && destination === BROADCAST))) return;
    const payload = new Array<number>(ranging ? 16 : 0).fill(0);
    const delayMs = ranging ? Buffer.from(this.values[TYPE.rangingDelay]).readUInt32BE() : 0;
    this.board.clock.after(TURNAROUND_MS + Math.min(delayMs, 60_000), (): void => {
      const type = TYPE.acousticAck;
      this.enqueue({ source: this.id, destination: source, type, status: 0, serial, payload, spread });
    });
  }

  private fromSerial(bytes: number[]): void {
    if (!this.running) return;
    const [, destination, type, status, serial = 0, length] = bytes;
    const payload = bytes.slice(6);
    if (length !== payload.length) {
      this.reply(TYPE.nack, serial, []);
    } else if (type <= TYPE.acousticAck) {
      const valid = length <= MAX_PAYLOAD_BYTES && type !== TYPE.acousticAck && (status & 3) !== 3;
      const spread = this.values[TYPE.spread][0];
      const packet = { source: this.id, destination, type, status, serial, payload, spread };
      this.reply(valid && !this.board.jammed() && this.enqueue(packet) ? TYPE.ack : TYPE.nack, serial, []);
    } else {
      const answer = this.command(type, payload);
      const asAck = choiceSetting(this.board.settings, "responseType", ["command", "ack"]) === "ack";
      this.reply(answer === null ? TYPE.nack : asAck ? TYPE.ack : type, serial, answer ?? []);
    }
  }

  /** The payload of the response, or null for a malformed command. */
  private command(type: number, payload: number[]): readonly number[] | null {
    if (type === TYPE.id) {
      if (payload.length > 1 || payload[0] === BROADCAST) return null;
      if (payload.length === 1) this.board.flash.id = payload[0];
      return [this.id];
    }
    if (type in FACTORY) {
      if (payload.length === 0) return this.values[type];
      if (payload.length !== FACTORY[type].length || (type === TYPE.spread && payload[0] === 0)) return null;
      const write = choiceSetting(this.board.settings, "spreadWrite", ["taken", "refused", "ignored"]);
      if (type !== TYPE.spread || write === "taken") this.values[type] = payload;
      return type === TYPE.spread && write === "refused" ? null : this.values[type];
    }
    if (type >= 0xb1 && type <= 0xb4) return this.testSignal();
    if (payload.length > 0) return null;
    if (type === TYPE.reset || type === TYPE.bootloader || type === TYPE.sleep) {
      this.running = false;
      this.board.restart(type === TYPE.reset ? BOOT_MS : Number.POSITIVE_INFINITY);
      return [];
    }
    if (type === TYPE.packetCounts) {
      return [...Object.values(this.counts), 0, 0, 0, 0, 0, 0, 0, 0].flatMap((count) => bigEndian(count, 2));
    }
    if (type === TYPE.packetCounts + 1) {
      this.counts = { sent: 0, heard: 0, lost: 0 };
      return [];
    }
    if (unknownFirmware(this.board.settings) && type in READINGS) return [...READINGS[type], 0x07, 0xf0];
    return READINGS[type] ?? null;
  }

  /** Sound that no modem decodes. */
  private testSignal(): readonly number[] | null {
    const tone = { source: this.id, destination: BROADCAST, type: 0, status: 0, serial: 0, payload: [], spread: 0 };
    return this.enqueue(tone) ? [] : null;
  }

  private reply(type: number, serial: number, payload: readonly number[]): void {
    this.board.print(stuff([this.id, BROADCAST, type, 0, serial, payload.length, ...payload]));
  }

  private enqueue(packet: AhoiPacket): boolean {
    if (this.queue.length >= numberSetting(this.board.settings, "queueDepth", 4, 1)) return false;
    if (this.queue.push(packet) === 1) this.sendFirst();
    return true;
  }

  private sendFirst(): void {
    const packet = this.queue[0];
    // A header with its check byte, then any payload with two more.
    const bytes = 7 + (packet.payload.length > 0 ? packet.payload.length + 2 : 0);
    const dataMs = packet.spread === 0 ? TEST_SIGNAL_MS : bytes * packet.spread * BYTE_MS_PER_CHIP;
    const airtimeMs = numberSetting(this.board.settings, "preambleMs", 50) + dataMs;
    this.counts.sent++;
    this.board.transmit(packet, airtimeMs);
    this.board.clock.after(airtimeMs, (): void => {
      this.queue.shift();
      if (this.queue.length > 0) this.sendFirst();
    });
  }
}

export const ahoi: EmulatorModel<AhoiPacket> = {
  name: "ahoi",
  baud: 115_200,
  bitsPerByte: 10,
  powerOn: (context: EmulatorContext<AhoiPacket>, warm: boolean): Emulator<AhoiPacket> =>
    runFirmware(context, warm ? 0 : BOOT_MS, (board) => new Ahoi(board)),
};
