import type { Timer } from "../../../firmware-bridge/clock.js";
import { type Board, type Firmware, runFirmware } from "../common/firmware.js";
import { type Fields, fieldsOf, JsonLines } from "../common/json-lines.js";
import { toBytes } from "../common/latin1.js";
import { choiceSetting, flagSetting, numberSetting, unknownFirmware } from "../common/variants.js";
import type { Arrival, Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";

export interface PopotoPacket {
  type: number;
  source: number;
  destination: number;
  mode: number;
  data: readonly number[];
  /** 0 for a bare tone, which nobody decodes. */
  carrierHz: number;
}

const BOOT_MS = 5000;
const BROADCAST = 255;
const TYPE = { data: 0, rangeRequest: 129, rangeResponse: 138 } as const;
/** By `PayloadMode`. */
const BITS_PER_SECOND = [80, 5120, 2560, 1280, 640, 10_240, 5120];
const MAX_BYTES = 1023;
const POLL_MS = 20;
/** No source gives the values at power-on. `RemoteID` is not the broadcast address, so that a host must set it. */
const VARIABLES: Readonly<Record<string, { first: number; least: number; most: number; float?: true }>> = {
  LocalID: { first: 0, least: 0, most: 254 },
  RemoteID: { first: 0, least: 0, most: 255 },
  PayloadMode: { first: 0, least: 0, most: 6 },
  TxPowerWatts: { first: 1, least: 0, most: 40, float: true },
  StreamingTxLen: { first: 0, least: 0, most: 2 ** 31 },
  CarrierTxMode: { first: 0, least: 0, most: 1 },
  UPCONVERT_Carrier: { first: 30_000, least: 20_000, most: 59_750 },
  DOWNCONVERT_Carrier: { first: 30_000, least: 20_000, most: 59_750 },
  RangeTimeout_mS: { first: 15_000, least: 0, most: 60_000 },
  RNG_TA_DelayMs: { first: 3000, least: 3000, most: 8000 },
  RNG_SpeedOfSound: { first: 1500, least: 340, most: 1600, float: true },
  BatteryVoltage: { first: 14.8, least: 14.8, most: 14.8, float: true },
};

/** The modem program behind the command socket. */
class Popoto implements Firmware<PopotoPacket> {
  private reader: JsonLines = this.newReader();
  private readonly values: Record<string, number>;
  private readonly old: boolean;
  private listening = false;
  private sending = false;
  private rangeTimeout: Timer | null = null;

  constructor(private readonly board: Board<PopotoPacket>) {
    const firsts = Object.entries(VARIABLES).map(([name, { first }]) => [name, first]);
    this.values = { ...Object.fromEntries(firsts), LocalID: board.address };
    this.old = choiceSetting(board.settings, "firmware", ["4.6", "2.7"]) === "2.7";
  }

  fromHost(bytes: Uint8Array): void {
    this.reader.push(bytes);
  }

  hostConnected(): void {
    this.reader = this.newReader();
  }

  /** The channel shows a packet only at its end, so the header is printed then too. */
  soundEnded(packet: PopotoPacket | null, arrival: Arrival): void {
    if (!this.listening) return;
    if (packet?.carrierHz !== this.values.DOWNCONVERT_Carrier) {
      if (packet === null) this.alert("CRCError");
      return;
    }
    const { type, source, destination, mode, data } = packet;
    if (destination !== BROADCAST && destination !== this.values.LocalID) return;
    const word = data.length + (mode << 11);
    const extra = unknownFirmware(this.board.settings) ? [7, 700] : [];
    this.print("HeaderPacket", `"Header":[${[type, source, destination, 10, word & 0xff, word >> 8, ...extra]}]`);
    if (type === TYPE.data) this.printData(data);
    else if (type === TYPE.rangeResponse) this.printRange(arrival);
    else if (destination !== BROADCAST) {
      this.board.clock.after(this.values.RNG_TA_DelayMs, (): void => this.transmit(TYPE.rangeResponse, source, []));
    }
  }

  private newReader(): JsonLines {
    return new JsonLines((fields) => this.command(fields ?? {}));
  }

  private print(tag: string, members: string): void {
    const extra = unknownFirmware(this.board.settings) ? ',"Channel":0' : "";
    this.board.print(toBytes(`${tag} {${members}${extra}}\r${extra && "\n"}`));
  }

  private alert(text: string): void {
    this.print("MSMStatus", `"Alert":"${text}"`);
  }

  private info(text: string): void {
    this.print("MSMStatus", `"Info${this.old ? " " : ""}":${JSON.stringify(text)}`);
  }

  private printData(data: readonly number[]): void {
    const figures = (): void => {
      this.print("MSMStatus", '"SNRdB":18.500000');
      this.print("MSMStatus", '"DopplerVelocity":0.500000');
    };
    const last = flagSetting(this.board.settings, "figuresLast", false);
    if (!last) figures();
    this.alert("CRCCheck");
    this.print("DataPacket", `"Data":[${data}]`);
    if (last) figures();
  }

  private printRange({ travelMs }: Arrival): void {
    if (this.rangeTimeout === null) return;
    this.rangeTimeout.cancel();
    this.rangeTimeout = null;
    const speed = this.values.RNG_SpeedOfSound;
    const figures = { Range: (travelMs * speed) / 1000, "Roundtrip Delay": 2 * travelMs, SpeedOfSound: speed };
    const members = Object.entries(figures).map(([name, value]) => `"${name}":${value.toFixed(6)}`);
    this.print("RangeReport", `${members},"Units":"m, ms, meters per second"`);
  }

  /** No source says what a line that is not a command gets. Here it gets nothing. */
  private command({ Command: name, Arguments: given }: Fields): void {
    if (given === undefined) return;
    const words = typeof given === "string" ? given.trim().split(/ +/) : [];
    if (name === "getVersion") this.version();
    else if (name === "GetValue" || name === "SetValue") this.variable(words, name === "SetValue");
    else if (name === "Event_StartRx") this.listening = true;
    else if (name === "Event_sendRanging") this.range();
    else if (name === "TransmitJSON") this.send(fieldsOf(fieldsOf(given).Payload).Data);
  }

  private version(): void {
    if (unknownFirmware(this.board.settings)) this.info("Popoto build five");
    else this.info(`Popoto Modem Version ${this.old ? "2.7.0 847" : "4.6.0+emulated"}`);
    if (this.old) this.info("SerialNumber emulated");
  }

  private variable([name = "", ...rest]: string[], writes: boolean): void {
    if (!Object.hasOwn(VARIABLES, name)) {
      this.info(`UNKNOWN ELEMENT ${name}`);
      return;
    }
    const { least, most, float } = VARIABLES[name];
    if (!writes) {
      this.print("MSMStatus", `"${name}":${this.values[name].toFixed(float ? 6 : 0)}`);
      return;
    }
    const form = choiceSetting(this.board.settings, "setValueForm", ["present", "2019", "none"]);
    const typed = rest[0] === "int" || rest[0] === "float";
    const value = Number(rest[typed ? 1 : 0]);
    const taken = form === (typed ? "2019" : "present") && value >= least && value <= most;
    if (taken) this.values[name] = float ? value : Math.floor(value);
    this.info(`Value Set ${name}=${this.values[name]}`);
  }

  private send(data: unknown): void {
    if (!Array.isArray(data) || data.length > MAX_BYTES) return;
    const bytes = data.map((each) => (typeof each === "number" ? each & 0xff : 0));
    if (this.board.jammed() || this.sending) this.alert("MAC dumped packet");
    else this.transmit(TYPE.data, this.values.RemoteID, bytes);
  }

  private range(): void {
    this.rangeTimeout?.cancel();
    this.rangeTimeout = this.board.clock.after(this.values.RangeTimeout_mS, (): void => {
      this.rangeTimeout = null;
      this.alert("Timeout");
    });
    this.transmit(TYPE.rangeRequest, this.values.RemoteID, []);
  }

  /** A packet waits for the end of a reception. */
  private transmit(type: number, destination: number, data: readonly number[]): void {
    const { board, values } = this;
    this.sending = true;
    if (board.receiving() || board.transmitting()) {
      board.clock.after(POLL_MS, (): void => this.transmit(type, destination, data));
      return;
    }
    const mode = values.PayloadMode;
    const airtimeMs = numberSetting(board.settings, "overheadMs", 1500) + (data.length * 8000) / BITS_PER_SECOND[mode];
    const carrierHz = values.CarrierTxMode === 0 && values.StreamingTxLen === 0 ? values.UPCONVERT_Carrier : 0;
    board.transmit({ type, source: values.LocalID, destination, mode, data, carrierHz }, airtimeMs);
    board.clock.after(airtimeMs, (): void => {
      this.sending = false;
      if (type !== TYPE.rangeResponse) this.alert("TxComplete");
    });
  }
}

/** On a serial line it is still the command socket, as if that were bridged. The modem's own shell is not emulated. */
export const popoto: EmulatorModel<PopotoPacket> = {
  name: "popoto",
  baud: 115_200,
  bitsPerByte: 10,
  powerOn: (context: EmulatorContext<PopotoPacket>, warm: boolean): Emulator<PopotoPacket> =>
    runFirmware(context, warm ? 0 : BOOT_MS, (board) => new Popoto(board)),
};
