import type { Timer } from "../../../firmware-bridge/clock.js";
import { type Board, type Firmware, runFirmware } from "../common/firmware.js";
import { LineReader } from "../common/line-reader.js";
import type { Arrival, Emulator, EmulatorContext, EmulatorModel } from "../emulator.js";
import { Console, checksum } from "./console.js";
import { FDP_BYTES, type MicromodemPacket, RATES } from "./packets.js";
import { Receiver } from "./receiver.js";
import { Sender } from "./sender.js";
import { type Variant, variantOf } from "./variant.js";

const BOOT_MS = 1500;
const DUMP_GAP_MS = 9;
const CLOCK_SET_MS = 700;
const CLOCK_QUERY_MS = 500;
/** The largest FDP payload in hex, and its fields. */
const MAX_SENTENCE_LENGTH = 4200;
const HEX = /^(?:[0-9a-f]{2})*$/i;

/** The first fields as whole numbers, each no larger than its limit; null if any is not. */
function numbers(fields: readonly string[], ...limits: number[]): number[] | null {
  const values = limits.map((_, at) => (/^\d{1,6}$/.test(fields[at] ?? "") ? Number(fields[at]) : Number.NaN));
  return values.every((value, at) => value <= limits[at]) ? values : null;
}

class Micromodem implements Firmware<MicromodemPacket> {
  private readonly reader: LineReader = new LineReader("$", MAX_SENTENCE_LENGTH, (line) => this.sentence(line));
  private readonly variant: Variant;
  private readonly out: Console;
  private readonly sender: Sender;
  private readonly receiver: Receiver;
  private heartbeat: Timer | null = null;
  /** The settings that a dump has yet to print. */
  private dump: string[] = [];
  private running = true;
  private fdpPackets = 0;

  /** Each returns false if its fields are wrong. */
  private readonly commands: Readonly<Record<string, (fields: string[]) => boolean>> = {
    CCCFG: (fields) => this.configure(fields),
    CCCFQ: (fields) => this.query(fields),
    CCMSC: (fields) => this.reboot(fields),
    CCTMS: (fields) => this.setIsoTime(fields),
    CCTMQ: () => this.queryTime(),
    CCCLK: (fields) => this.setClock(fields),
    CCCYC: (fields) => this.cycle(fields),
    CCTXD: (fields) => this.frame(fields),
    CCTDP: (fields) => this.flexibleData(fields),
    CCMPC: (fields) => this.ping(fields),
    CCMUC: (fields) => this.userMiniPacket(fields),
    CCCMD: (fields) => this.flexiblePing(fields),
  };

  constructor(private readonly board: Board<MicromodemPacket>) {
    this.variant = variantOf(board.settings);
    this.out = new Console(board);
    this.sender = new Sender(board, this.out, this.variant);
    this.receiver = new Receiver(board, this.out, this.variant, this.sender);
    if (board.booted) this.revision("INIT", "AUV");
    this.beat();
  }

  fromHost(bytes: Uint8Array): void {
    this.reader.push(bytes);
  }

  soundStarted(arrival: Arrival): void {
    this.receiver.soundStarted(arrival);
  }

  soundEnded(packet: MicromodemPacket | null, arrival: Arrival): void {
    this.receiver.soundEnded(packet, arrival);
  }

  private sentence(line: string): void {
    if (!this.running) return;
    const [body, sum] = line.split("*");
    const [name, ...fields] = body.split(",");
    if (sum !== undefined && sum.toUpperCase() !== checksum(body)) this.out.error("NMEA", 11, "Bad checksum");
    else if (!Object.hasOwn(this.commands, name)) this.out.error("NMEA", 12, "Unknown command");
    else if (!this.commands[name](fields)) this.out.error("NMEA", 13, "Bad arguments");
  }

  private revision(...idents: string[]): void {
    const time = this.out.hhmmss();
    for (const ident of idents) this.out.say("CAREV", time, ident, this.variant.firmware);
    this.out.say("CAREV", time, "COPROC", "0.20.0.56");
  }

  private beat(): void {
    this.heartbeat?.cancel();
    const periodMs = this.out.number("CTO") * 1000;
    if (!this.out.shows("REV") || periodMs === 0) return;
    this.heartbeat = this.board.clock.after(periodMs, (): void => {
      this.revision("AUV");
      this.beat();
    });
  }

  private configure([name = "", value = ""]: string[]): boolean {
    const all = name === "ALL";
    if (all ? value !== "0" : !this.out.set(name, value)) return false;
    if (all) this.out.restoreFactory(0);
    this.out.say("CACFG", name, all ? value : this.out.values[name]);
    if (all || name === "REV" || name === "CTO") this.beat();
    return true;
  }

  private query([name = ""]: string[]): boolean {
    const { values } = this.out;
    if (Object.hasOwn(values, name)) {
      this.out.say("CACFG", name, values[name]);
      return true;
    }
    const all = name === "TOP" || name === "ALL";
    const names = Object.keys(values).filter((each) => all || each.startsWith(`${name}.`));
    if (names.length === 0) return false;
    const groups = all ? names.filter((each) => each.includes(".")).map((each) => each.split(".")[0]) : [];
    const printing = this.dump.length > 0;
    this.dump = [...new Set([...groups, ...names])].sort();
    if (!printing) this.continueDump();
    return true;
  }

  private continueDump(): void {
    this.board.clock.after(DUMP_GAP_MS, (): void => {
      const name = this.dump.shift() ?? "";
      this.out.say("CACFG", name, Object.hasOwn(this.out.values, name) ? this.out.values[name] : "");
      if (this.dump.length > 0) this.continueDump();
    });
  }

  private reboot(fields: string[]): boolean {
    if (numbers(fields, 127, 127, 0)?.[1] !== this.out.address) return false;
    this.running = false;
    this.board.restart(BOOT_MS);
    return true;
  }

  private setIsoTime([time = ""]: string[]): boolean {
    const epochMs = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/.test(time) ? Date.parse(time) : Number.NaN;
    if (Number.isNaN(epochMs)) return false;
    this.board.clock.after(CLOCK_SET_MS, (): void => {
      this.out.setTime(epochMs);
      this.out.say("CATMS", 0, time);
      this.out.say("CATMG", time, "USER_CMD", "RTC");
    });
    return true;
  }

  private queryTime(): boolean {
    this.board.clock.after(CLOCK_QUERY_MS, (): void => {
      this.out.say("CATMQ", `${this.out.time().slice(0, 19)}Z`, "RTC", "RTC");
    });
    return true;
  }

  private setClock(fields: string[]): boolean {
    const time = numbers(fields, 9998, 12, 31, 23, 59, 59);
    if (time === null) return false;
    this.out.setTime(Date.UTC(time[0], time[1] - 1, ...time.slice(2)));
    this.out.say("CACLK", ...fields.slice(0, 6));
    return true;
  }

  /** No source knows a busy reply, so a request that comes at a bad time is dropped without a word. */
  private whenFree(action: () => void): true {
    const { board } = this;
    if (!this.sender.occupied && !board.receiving() && !board.jammed() && this.dump.length === 0) action();
    return true;
  }

  private cycle(fields: string[]): boolean {
    const values = numbers(fields, 9, 127, 127, 6, 1, 8);
    if (values === null) return false;
    const [, source, destination, rate, ack, frameCount] = values;
    if (frameCount < 1 || frameCount > RATES[rate].frames) return false;
    return this.whenFree((): void => {
      this.out.say("CACYC", ...values);
      this.sender.startCycle({ source, destination, rate, ack, frameCount });
    });
  }

  private frame(fields: string[]): boolean {
    const values = numbers(fields, 127, 127, 1);
    const hex = fields[3] ?? "";
    if (values === null || !HEX.test(hex)) return false;
    if (!this.sender.offer({ ack: values[2], hex: hex.toLowerCase() })) return false;
    this.out.say("CATXD", ...values, hex.length / 2);
    this.sender.nextFrame();
    return true;
  }

  private get flexible(): boolean {
    return this.out.number("psk.packet.mod_hdr_version") === 1;
  }

  private flexibleData(fields: string[]): boolean {
    const values = numbers(fields, 127, 5, 1, 1);
    const hex = (fields[4] ?? "").toLowerCase();
    if (values === null || !HEX.test(hex)) return false;
    const [destination, rate, ack] = values;
    const bytes = hex.length / 2;
    if (!this.flexible || bytes === 0 || bytes > (FDP_BYTES[rate] ?? 0)) {
      this.out.say("CATDP", 1, 0, destination, rate, ack, 0, "", "");
      return true;
    }
    return this.whenFree((): void => {
      const spoilt = this.variant.oddLengthBug && bytes % 2 === 1;
      this.out.say("CATDP", 0, ++this.fdpPackets % 65_536, destination, rate, ack, 0, bytes, "");
      this.sender.transmit({ kind: "fdp", source: this.out.address, destination, rate, ack, hex, spoilt });
    });
  }

  private ping(fields: string[]): boolean {
    const values = numbers(fields, 127, 127);
    if (values === null) return false;
    return this.whenFree((): void => {
      this.out.say("CAMPC", ...values);
      this.sender.transmit({ kind: "ping", source: values[0], destination: values[1] });
    });
  }

  private userMiniPacket(fields: string[]): boolean {
    const values = numbers(fields, 127, 127);
    const hex = (fields[2] ?? "").toLowerCase();
    if (values === null || !/^[01][0-9a-f]{3}$/.test(hex)) return false;
    return this.whenFree((): void => {
      this.out.say("CAMUC", ...values, hex);
      this.sender.transmit({ kind: "user", source: values[0], destination: values[1], hex });
    });
  }

  /** Only the echo has a source; the command is taken to have the same fields. */
  private flexiblePing([kind, ...fields]: string[]): boolean {
    const values = numbers(fields, 127, 127, 5);
    if (kind !== "PNG" || values === null || !(values[2] in FDP_BYTES) || !this.flexible) return false;
    return this.whenFree((): void => {
      this.out.say("CACMD", "PNG", ...values, ...(numbers(fields.slice(3), 255, 255) ?? [0, 0]));
      this.sender.transmit({ kind: "fdp-ping", source: values[0], destination: values[1], rate: values[2] });
    });
  }
}

export const micromodem: EmulatorModel<MicromodemPacket> = {
  name: "micromodem",
  baud: 19_200,
  bitsPerByte: 10,
  powerOn: (context: EmulatorContext<MicromodemPacket>, warm: boolean): Emulator<MicromodemPacket> =>
    runFirmware(context, warm ? 0 : BOOT_MS, (board) => new Micromodem(board)),
};
