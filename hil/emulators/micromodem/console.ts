import type { Board } from "../common/firmware.js";
import { toBytes } from "../common/latin1.js";
import { numberSetting, unknownFirmware } from "../common/variants.js";
import type { MicromodemPacket } from "./packets.js";

type Values = Record<string, string>;

/** No source gives the factory values of DTO, PTO and TXD. */
const FACTORY: Readonly<Values> = {
  ...{ AGC: "1", ASD: "0", BND: "3", BR1: "3", BR2: "3", BW0: "5000", CST: "1", CTO: "10", DQF: "0", DTO: "2" },
  ...{ FC0: "25000", HFC: "0", MCM: "1", MFD: "0", MOD: "0", MPR: "0", PTO: "14", REV: "1", RXA: "0", RXD: "1" },
  ...{ RXP: "1", SRC: "0", TXD: "200", TXF: "1", TXP: "1", XST: "1" },
  "psk.packet.mod_hdr_version": "0",
  "pwramp.txlevel": "3",
  "recv.base64data": "0",
  "xmit.txinhibit": "0",
};
const LIMITS: Readonly<Record<string, number>> = { SRC: 127, BR1: 6, BR2: 6, MOD: 1, "psk.packet.mod_hdr_version": 1 };
/** Clients set many names that no source explains. They are stored, up to this many. */
const MAX_SETTINGS = 256;
/** The clock of a modem that has not been told the time: the start of 2000. */
const UNSET_EPOCH_MS = 946_684_800_000;

export function checksum(body: string): string {
  let sum = 0;
  for (let at = 0; at < body.length; at++) sum ^= body.charCodeAt(at);
  return sum.toString(16).toUpperCase().padStart(2, "0");
}

/** The modem's settings and time of day, and the sentences that it prints by them. */
export class Console {
  private epochMs: number;

  constructor(private readonly board: Board<MicromodemPacket>) {
    this.epochMs = UNSET_EPOCH_MS - board.clock.nowMs();
    if (board.flash.values === undefined) this.restoreFactory(board.address);
  }

  get values(): Readonly<Values> {
    return this.board.flash.values as Values;
  }

  get address(): number {
    return this.number("SRC");
  }

  number(name: string): number {
    return Number(this.values[name]);
  }

  restoreFactory(address: number): void {
    const delayMs = numberSetting(this.board.settings, "txDelayMs", Number(FACTORY.TXD));
    this.board.flash.values = { ...FACTORY, SRC: String(address), TXD: String(Math.round(delayMs)) };
  }

  /** False if the name or value is refused. */
  set(name: string, value: string): boolean {
    const values = this.board.flash.values as Values;
    if (Object.hasOwn(FACTORY, name)) {
      if (!/^\d{1,6}$/.test(value) || Number(value) > (LIMITS[name] ?? 999_999)) return false;
      values[name] = String(Number(value));
      return true;
    }
    const wellFormed = /^([A-Z][A-Z\d]{2}|[a-z]\w{0,20}(\.\w{1,24}){1,4})$/.test(name) && /^[\w.-]{1,32}$/.test(value);
    if (!wellFormed || (!Object.hasOwn(values, name) && Object.keys(values).length >= MAX_SETTINGS)) return false;
    values[name] = value;
    return true;
  }

  setTime(epochMs: number): void {
    this.epochMs = epochMs - this.board.clock.nowMs();
  }

  /** ISO 8601 to the microsecond, without a zone. */
  time(): string {
    return `${new Date(this.epochMs + this.board.clock.nowMs()).toISOString().slice(0, -1)}000`;
  }

  hhmmss(): string {
    return this.time().slice(11, 19).replaceAll(":", "");
  }

  say(...fields: (string | number)[]): void {
    const body = fields.join(",") + (unknownFirmware(this.board.settings) ? ",7" : "");
    this.board.print(toBytes(`$${body}*${checksum(body)}\r\n`));
  }

  /** Whether the setting that switches a sentence is on. */
  shows(name: "RXP" | "RXD" | "CST" | "XST" | "TXP" | "TXF" | "REV"): boolean {
    return this.values[name] !== "0";
  }

  /** No source gives the real numbers. */
  error(module: string, number: number, text: string): void {
    this.say("CAERR", this.hhmmss(), module, number, text);
  }
}
