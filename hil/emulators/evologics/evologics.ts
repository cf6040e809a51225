import { type Board, type Firmware, runFirmware } from "../common/firmware.js";
import { toBytes, toText } from "../common/latin1.js";
import { choiceSetting, flagSetting, numberSetting, unknownFirmware } from "../common/variants.js";
import type { Arrival, Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";
import {
  AcousticLink,
  BROADCAST,
  type EvologicsPacket,
  INTEGRITY,
  type Message,
  RSSI,
  VELOCITY,
} from "./acoustic-link.js";
import { BURST_BITS_PER_SECOND } from "./airtime.js";
import { Interpreter } from "./interpreter.js";
import { acceptable, factoryValues, listing, type SettingName, settingNamed, type Values } from "./settings.js";

const BOOT_MS = 4000;
const MAX_MESSAGE_BYTES = 64;
const MAX_BURST_BYTES = 1024;
const WRONG_FORMAT = "ERROR WRONG FORMAT";
const OUT_OF_RANGE = "ERROR OUT OF RANGE";
const UNKNOWN_COMMAND = "ERROR UNKNOWN COMMAND";
const SEND = /^AT\*SEND(IMS|IM|PBM|),(?:p(\d+),)?(\d+),(\d+),(.*)$/s;
const KINDS: Readonly<Record<string, Message["kind"]>> = { IM: "im", IMS: "ims", PBM: "pbm", "": "burst" };

class S2c implements Firmware<EvologicsPacket> {
  private readonly values: Values;
  private readonly firmware: number;
  private readonly net: boolean;
  /** What precedes the reply about a global setting. */
  private readonly mark: string;
  private readonly interpreter: Interpreter;
  private readonly link: AcousticLink;
  /** What the host wrote in data mode and has not gone yet. */
  private burstData = "";
  private inControl: boolean;
  private running = true;
  /** Input held while a sleeping modem wakes; null once it is awake. */
  private whileWaking: string | null;

  constructor(private readonly board: Board<EvologicsPacket>) {
    const { settings } = board;
    this.values = { ...((board.flash.values as Values | undefined) ?? factoryValues(board)) };
    this.firmware = Number(choiceSetting(settings, "firmware", ["1.9", "1.8", "1.7", "1.6"]));
    this.net = choiceSetting(settings, "interpreter", ["AT", "NET"]) === "NET";
    this.mark = flagSetting(settings, "starredReplies", true) ? "[*]" : "";
    this.inControl = this.firmware < 1.8;
    this.whileWaking = numberSetting(settings, "wakeMs", 0) > 0 ? "" : null;
    const dataMode = !this.net && (board.booted || !flagSetting(settings, "commandMode", false));
    this.interpreter = new Interpreter(board.clock, board.transport === "tcp" ? "\n" : "\r", dataMode, {
      command: (text: string | null): void => this.answer(text),
      data: (text: string): void => this.queueBurst(text),
      escaped: (): void => this.say("", "OK"),
    });
    this.link = new AcousticLink(board, this.values, this.firmware, {
      notify: (text: string): void => this.say("AT", text),
      bare: (text: string): boolean => {
        if (this.interpreter.dataMode) board.print(toBytes(text));
        return this.interpreter.dataMode;
      },
      idle: (): void => this.sendBurst(),
    });
  }

  fromHost(bytes: Uint8Array): void {
    if (this.whileWaking === null) {
      this.interpreter.push(toText(bytes));
      return;
    }
    if (this.whileWaking === "") {
      this.board.clock.after(numberSetting(this.board.settings, "wakeMs", 0), (): void => {
        const held = this.whileWaking ?? "";
        this.whileWaking = null;
        this.interpreter.push(held);
      });
    }
    this.whileWaking = (this.whileWaking + toText(bytes)).slice(0, this.values.ZL);
  }

  soundStarted(): void {
    this.link.soundStarted();
  }

  soundEnded(packet: EvologicsPacket | null, arrival: Arrival): void {
    this.link.soundEnded(packet, arrival);
  }

  private say(command: string, body: string): void {
    this.board.print(toBytes(this.interpreter.dataMode ? `+++${command}:${body.length}:${body}\r\n` : `${body}\r\n`));
  }

  private answer(text: string | null): void {
    if (text === "" || !this.running) return;
    const reply = text?.startsWith("AT") ? this.execute(text) : WRONG_FORMAT;
    if (reply !== null) this.say(/^AT[!?@&*]?[A-Z]{0,16}/.exec(text ?? "")?.[0] ?? "AT", reply);
  }

  /** The reply, or null where the modem gives none. */
  private execute(text: string): string | null {
    if (text.startsWith("AT*SEND")) return this.send(text);
    if (text.startsWith("AT?")) return this.query(text.slice(3));
    const change = /^AT([!@])([A-Z]+)(\d{1,9})$/.exec(text);
    if (change !== null) return this.set(change[1], change[2], Number(change[3]));
    switch (text.slice(2)) {
      case "":
        return "OK";
      case "C":
        this.interpreter.dataMode = false;
        return "OK";
      case "O":
        this.interpreter.dataMode = !this.net;
        return this.net ? UNKNOWN_COMMAND : null;
      case "I0":
        return unknownFirmware(this.board.settings) ? "1.8-rc2" : String(this.firmware);
      case "I1":
        return `phy: s2c-0.1.0, mac: dmac-v${this.firmware}`;
      case "@CTRL":
        this.inControl = true;
        return this.firmware < 1.8 ? UNKNOWN_COMMAND : "OK";
      case "&V":
        return listing(this.values, this.firmware, this.mark);
      case "&W":
        this.board.flash.values = { ...this.values };
        return "OK";
      case "&F":
        Object.assign(this.values, factoryValues(this.board));
        return "OK";
      case "Z0":
        this.running = false;
        this.board.restart(BOOT_MS);
        return null;
      case "Z1":
      case "Z3":
      case "Z4":
        return this.clear(text !== "ATZ3", text !== "ATZ1");
      default:
        return /^AT[!@]/.test(text) ? WRONG_FORMAT : UNKNOWN_COMMAND;
    }
  }

  private clear(bursts: boolean, messages: boolean): string {
    if (bursts) this.burstData = "";
    if (messages) this.link.piggyback = null;
    if (this.link.sending?.kind === "burst" ? bursts : messages) this.link.drop();
    return "OK";
  }

  private set(prefix: string, name: string, value: number): string {
    const setting = settingNamed(name);
    // Clients differ on the prefix of ZU, so it takes both.
    const prefixes = name === "ZU" ? "!@" : /^Z[XFAL]$/.test(name) ? "@" : "!";
    if (setting === undefined || !prefixes.includes(prefix)) return UNKNOWN_COMMAND;
    if (name === "ZA" && this.firmware <= 1.8) return WRONG_FORMAT;
    if (setting.global && !this.inControl) return "ERROR NOT ACCEPTED";
    if (!acceptable(name as SettingName, value, this.values)) return OUT_OF_RANGE;
    this.values[name as SettingName] = value;
    return `${setting.global ? this.mark : ""}OK`;
  }

  private query(name: string): string {
    const setting = settingNamed(name);
    if (setting !== undefined) return `${setting.global ? this.mark : ""}${this.values[name as SettingName]}`;
    const { sending, outcome, propagationUs, bursts } = this.link;
    const state = this.board.jammed() ? "BACKOFF" : sending?.kind === "burst" ? "ONLINE" : "INITIATION LISTEN";
    const readings: Record<string, string | number> = {
      MODE: this.net ? "NET" : "AT",
      PID: this.link.portProtocolId,
      T: propagationUs,
      E: RSSI,
      I: INTEGRITY,
      V: VELOCITY,
      BL: BURST_BITS_PER_SECOND,
      BR: BURST_BITS_PER_SECOND,
      PC: bursts,
      DI: sending !== null && sending.kind !== "burst" ? "DELIVERING" : outcome,
      S: `${state} ${this.values.ZL - this.burstData.length}${this.net ? "\n" : ""}`,
      P: "0 0\n".repeat(8),
    };
    return Object.hasOwn(readings, name) ? String(readings[name]) : UNKNOWN_COMMAND;
  }

  private send(text: string): string | null {
    const fields = SEND.exec(text);
    if (fields === null) return WRONG_FORMAT;
    const [, suffix, protocol, length, address, rest] = fields;
    const kind = KINDS[suffix];
    const destination = Number(address);
    // A real modem in data mode never answered this.
    if (kind === "burst" && destination === 0 && this.interpreter.dataMode) return null;
    const option = kind === "im" ? /^(ack|noack|force),/.exec(rest) : kind === "ims" ? /^(\d*),/.exec(rest) : ["", ""];
    const payload = rest.slice(option?.[0].length);
    if (option === null || payload.length !== Number(length)) return WRONG_FORMAT;
    if ((protocol !== undefined) !== (this.values.ZF === 1)) return WRONG_FORMAT;
    if (Number(protocol) > 7) return "ERROR PROTOCOL ID";
    if (payload.length > (kind === "burst" ? MAX_BURST_BYTES : MAX_MESSAGE_BYTES)) return OUT_OF_RANGE;
    const wantsAck = kind === "burst" || option[1] === "ack";
    const known = destination >= 1 && destination <= this.values.AM && destination !== this.values.AL;
    if (!known && (destination !== BROADCAST || wantsAck)) return "ERROR WRONG DESTINATION ADDRESS";
    const message = { kind, destination, protocolId: Number(protocol ?? this.link.portProtocolId), wantsAck, payload };
    return this.accept(message, kind === "ims" && option[1] !== "" ? Number(option[1]) : null);
  }

  private accept(message: Message, atUs: number | null): string {
    const { link, board } = this;
    const later = (text: string): void => void board.clock.after(0, (): void => this.say("AT", text));
    if (board.jammed()) return "BUSY BACKOFF STATE";
    if (message.kind === "pbm") {
      if (link.piggyback !== null) later(`CANCELEDPBM,${link.piggyback.destination}`);
      link.piggyback = message;
      return "OK";
    }
    if (link.sending !== null) {
      const replaces = choiceSetting(board.settings, "secondMessage", ["busy", "cancel"]) === "cancel";
      if (!replaces || link.sending.kind === "burst") return "BUSY DELIVERING";
      later(`CANCELED${link.sending.kind.toUpperCase()},${link.sending.destination}`);
      link.drop();
    }
    if (atUs === null) link.send(message);
    else if (atUs < link.timestamp() || atUs >= 2 ** 32) later(`EXPIREDIMS,${message.destination}`);
    else link.send(message, (atUs - link.timestamp()) / 1000);
    return "OK";
  }

  private queueBurst(text: string): void {
    if (this.values.AR === 0 || !this.running) return;
    this.burstData = (this.burstData + text).slice(0, this.values.ZL);
    this.sendBurst();
  }

  private sendBurst(): void {
    if (this.burstData === "" || this.link.sending !== null) return;
    const payload = this.burstData.slice(0, MAX_BURST_BYTES);
    this.burstData = this.burstData.slice(payload.length);
    this.link.send({ kind: "burst", destination: this.values.AR, protocolId: 0, wantsAck: true, payload });
  }
}

export const evologics: EmulatorModel<EvologicsPacket> = {
  name: "evologics",
  baud: 19_200,
  bitsPerByte: 10,
  powerOn: (context: EmulatorContext<EvologicsPacket>, warm: boolean): Emulator<EvologicsPacket> =>
    runFirmware(context, warm ? 0 : BOOT_MS, (board) => new S2c(board)),
};
