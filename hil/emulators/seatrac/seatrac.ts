import type { Timer } from "../../../firmware-bridge/clock.js";
import { type Board, type Firmware, runFirmware } from "../common/firmware.js";
import { toBytes } from "../common/latin1.js";
import { LineReader } from "../common/line-reader.js";
import { choiceSetting, numberSetting, unknownFirmware } from "../common/variants.js";
import type { Arrival, Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";
import {
  AT,
  factorySettings,
  type Identity,
  SETTINGS_BYTES,
  STATUS_PERIODS_MS,
  statusReport,
  systemInfo,
  validSettings,
} from "./records.js";
import { type SeatracPacket, Transceiver } from "./transceiver.js";
import { CID, formatFrame, littleEndian, parseCommand, STATUS } from "./wire.js";

const BOOT_MS = 1500;
const REBOOT_PAUSE_MS = 500;
/** The real wording is unknown; only that it is plain text. */
const BANNER = "\r\nSeaTrac beacon (emulated)\r\nReady...\r\n";

class Beacon implements Firmware<SeatracPacket> {
  private readonly reader: LineReader = new LineReader("#", 512, (line) => this.fromSerial(line));
  private readonly identity: Identity;
  /** The working copy, which is lost at a restart unless it is saved. */
  private readonly settings: Buffer;
  private readonly transceiver: Transceiver;
  private readonly startedAtMs: number;
  private statusTimer: Timer | null = null;
  private running = true;

  constructor(private readonly board: Board<SeatracPacket>) {
    this.identity = {
      part: numberSetting(board.settings, "part", 795),
      firmware: choiceSetting(board.settings, "firmware", ["2.2", "1.2", "1.0"]),
      serial: 15_000 + board.address,
    };
    this.startedAtMs = board.clock.nowMs();
    this.settings = this.saved();
    this.transceiver = new Transceiver(board, this.identity, this.settings);
    if (board.booted) board.print(toBytes(BANNER));
    this.streamStatus();
  }

  fromHost(bytes: Uint8Array): void {
    this.reader.push(bytes);
  }

  soundEnded(packet: SeatracPacket | null, arrival: Arrival): void {
    this.transceiver.soundEnded(packet, arrival);
  }

  private factory(): Buffer {
    const mode = Math.min(Math.floor(numberSetting(this.board.settings, "statusMode", 0)), 5);
    const record = factorySettings(((this.board.address + 14) % 15) + 1, mode);
    record[AT.transceiverFlags] |= (numberSetting(this.board.settings, "transmitBlock", 0) & 3) << 3;
    return record;
  }

  private saved(): Buffer {
    const record = this.board.flash.settings as number[] | undefined;
    return record === undefined ? this.factory() : Buffer.from(record);
  }

  /** A damaged command or an unknown CID gets no answer: no source says what a real beacon does. */
  private fromSerial(line: string): void {
    const command = this.running ? parseCommand(line) : null;
    if (command === null) return;
    const [cid, ...fields] = command;
    const answer = this.system(cid, fields) ?? this.configure(cid, fields) ?? this.acoustic(cid, fields);
    const extra = unknownFirmware(this.board.settings) ? [7, 7] : [];
    if (answer !== null) this.board.print(formatFrame([cid, ...answer, ...extra]));
  }

  private system(cid: number, fields: number[]): number[] | null {
    const uptimeMs = this.board.clock.nowMs() - this.startedAtMs;
    switch (cid) {
      case CID.alive:
        return littleEndian(uptimeMs / 1000, 4);
      case CID.info:
        return systemInfo(this.identity, uptimeMs);
      case CID.status:
        return this.status(fields[0] ?? this.settings[AT.statusMask]);
      case CID.reboot:
        if (fields.length < 2) return [STATUS.parameterMissing];
        if (fields[0] !== 0x95 || fields[1] !== 0x6a) return [STATUS.parameterInvalid];
        this.running = false;
        this.board.restart(REBOOT_PAUSE_MS + BOOT_MS);
        return [STATUS.ok];
      default:
        return null;
    }
  }

  private configure(cid: number, fields: number[]): number[] | null {
    switch (cid) {
      case CID.statusConfigSet:
        if (fields.length < 2) return [STATUS.parameterMissing];
        return this.adopt(Buffer.from([fields[1], fields[0], ...this.settings.subarray(2)]));
      case CID.settingsGet:
        return [...this.settings];
      case CID.settingsSet:
        return fields.length < SETTINGS_BYTES ? [STATUS.parameterMissing] : this.adopt(Buffer.from(fields));
      case CID.settingsLoad:
        return this.adopt(this.saved());
      case CID.settingsSave:
        this.board.flash.settings = [...this.settings];
        return [STATUS.ok];
      case CID.settingsReset:
        this.board.flash.settings = undefined;
        return this.adopt(this.factory());
      default:
        return null;
    }
  }

  private acoustic(cid: number, fields: number[]): number[] | null {
    const destination = fields[0] ?? 0;
    // Some clients send a whole array whatever its length byte says.
    const counted = (at: number): number[] | null =>
      fields.length > at + fields[at] ? fields.slice(at + 1, at + 1 + fields[at]) : null;
    switch (cid) {
      case CID.transceiverStatus:
        return [this.transceiver.state()];
      case CID.pingSend:
        if (fields.length < 2) return [STATUS.parameterMissing, destination];
        return [this.transceiver.send("ping", destination, fields[1], []), destination];
      case CID.dataSend: {
        const payload = counted(2);
        if (payload === null) return [STATUS.parameterMissing, destination];
        return [this.transceiver.send("data", destination, fields[1], payload), destination];
      }
      case CID.dataQueueSet: {
        const payload = counted(1);
        const status = payload === null ? STATUS.parameterMissing : this.transceiver.queueForAck(destination, payload);
        return this.identity.firmware === "2.2" ? [status, destination, payload?.length ?? 0] : [status];
      }
      default:
        return null;
    }
  }

  private adopt(record: Buffer): number[] {
    if (!validSettings(record)) return [STATUS.parameterInvalid];
    record.copy(this.settings, 0, 0, SETTINGS_BYTES);
    this.streamStatus();
    return [STATUS.ok];
  }

  private status(mask: number): number[] {
    return statusReport(mask, this.board.clock.nowMs() - this.board.poweredAtMs, this.settings);
  }

  private streamStatus(): void {
    this.statusTimer?.cancel();
    const periodMs = STATUS_PERIODS_MS[this.settings[AT.statusMode]];
    if (periodMs === 0) return;
    this.statusTimer = this.board.clock.after(periodMs, (): void => {
      this.board.print(formatFrame([CID.status, ...this.status(this.settings[AT.statusMask])]));
      this.streamStatus();
    });
  }
}

export const seatrac: EmulatorModel<SeatracPacket> = {
  name: "seatrac",
  baud: 115_200,
  bitsPerByte: 11,
  powerOn: (context: EmulatorContext<SeatracPacket>, warm: boolean): Emulator<SeatracPacket> =>
    runFirmware(context, warm ? 0 : BOOT_MS, (board) => new Beacon(board)),
};
