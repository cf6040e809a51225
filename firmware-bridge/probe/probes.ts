import { BROADCAST, TYPE, wrap } from "../ahoi/framing.js";
import * as ahoi from "../ahoi/parser.js";
import { bytesOf, decimal } from "../core/parser.js";
import * as evologics from "../evologics/parser.js";
import { writeSentence } from "../micromodem/nmea.js";
import * as micromodem from "../micromodem/parser.js";
import * as nm3 from "../nm3/parser.js";
import { CID, writeCommand } from "../seatrac/framing.js";
import * as seatrac from "../seatrac/parser.js";
import { Conversation, type Identity, type ProbeLine, REPEAT_MS } from "./conversation.js";
import { identifyPopoto, identifyUnet } from "./json-probes.js";

/** How one make is recognised. A probe only ever asks: it sets nothing and sends nothing into the water. */
export interface Probe {
  modem: string;
  /** The rates that it can be set to, the factory's first. */
  bauds: readonly number[];
  /** Its own TCP port, on which it is tried first. */
  tcpPort?: number;
  /** What it says unasked to a new connection. It is then tried at once, as it may hang up on a host that is silent. */
  greeting?: string;
  /** It is rare on a serial line, so it is tried there only once. */
  rareOnSerial?: boolean;
  /** Null if this modem has not answered within `forMs`. `given` is the driver settings that the user gave. */
  identify(line: ProbeLine, forMs: number, given?: Readonly<Record<string, unknown>>): Promise<Identity | null>;
}

/** Without the escape, a modem in data mode would transmit the question. */
async function identifyEvologics(line: ProbeLine, forMs: number): Promise<Identity | null> {
  type Message = evologics.EvologicsMessage;
  const talk = new Conversation(line, evologics.createParser);
  let terminator = "\r";
  const command = (text: string): Uint8Array => bytesOf(text + terminator);
  const modeOf = (heard: Message): "data" | "command" | undefined => {
    if (heard.escaped) return "data";
    return heard.type === "error" && heard.text === "ERROR WRONG FORMAT" ? "command" : undefined;
  };
  // Its own Ethernet port wants LF, and its RS-232 port behind a serial server wants CR.
  const terminators = line.transport === "tcp" ? ["\n", "\r"] : ["\r"];
  let mode: "data" | "command" | undefined;
  for (let turn = 0; turn * REPEAT_MS < forMs && mode === undefined; turn++) {
    terminator = terminators[turn % terminators.length];
    mode = await talk.ask(command("+++AT?MODE"), modeOf, REPEAT_MS);
  }
  if (mode === undefined) return null;
  if (terminators.length > 1) {
    // The reply may have been a late one, to the other terminator.
    await talk.settle(REPEAT_MS);
    for (terminator of terminators) if (await talk.ask(command("+++AT?MODE"), modeOf, 2 * REPEAT_MS)) break;
  }
  const query = (text: string, shape: RegExp): Promise<string | undefined> =>
    talk.ask(command(mode === "data" ? `+++${text}` : text), (heard) =>
      heard.type === "value" && shape.test(heard.text) ? heard.text : undefined,
    );
  const firmware = await query("ATI0", /^v?\d+\.\d/);
  const address = decimal(await query("AT?AL", /^\d+$/)) ?? undefined;
  const level = await query("AT?L", /^[0-3]$/);
  const caution = {
    name: "level",
    detail: `the source level is ${level}, and only 3 is safe in air`,
    advice: "put the transducer in water before it transmits, or add --set sourceLevel=3",
  };
  return { model: "S2C", firmware, address, ...(level === undefined || level === "3" ? {} : { caution }) };
}

async function identifyNm3(line: ProbeLine, forMs: number): Promise<Identity | null> {
  const talk = new Conversation(line, nm3.createParser);
  const status = await talk.insist(bytesOf("$?"), (heard) => (heard.type === "status" ? heard : undefined), forMs);
  if (status === undefined) return null;
  return { model: "NM3", firmware: status.firmware, address: status.address, supplyVolts: status.supplyVolts };
}

async function identifyMicromodem(line: ProbeLine, forMs: number): Promise<Identity | null> {
  type Message = micromodem.MicromodemMessage;
  const talk = new Conversation(line, micromodem.createParser);
  const setting = (name: string, waitMs: number): Promise<number | undefined> =>
    talk.insist(
      writeSentence("CCCFQ", name),
      (heard) => (heard.type === "setting" && heard.name === name ? (decimal(heard.value) ?? undefined) : undefined),
      waitMs,
    );
  const address = await setting("SRC", forMs);
  if (address === undefined) return null;
  // There is no query for the version. It comes unasked every 10 s while REV is on, and otherwise only at a reboot.
  const version = (heard: Message): string | undefined =>
    heard.type === "revision" && heard.ident !== "COPROC" ? heard.version : undefined;
  if (talk.recall(version) === undefined && (await setting("REV", 1000)) === 1) {
    line.explain("waiting up to 10 s for the Micro-Modem to print its version");
    await line.until((): boolean => talk.recall(version) !== undefined, 11_000);
  }
  return { model: "Micro-Modem", firmware: talk.recall(version), address };
}

async function identifySeatrac(line: ProbeLine, forMs: number): Promise<Identity | null> {
  const talk = new Conversation(line, seatrac.createParser);
  const info = await talk.insist(writeCommand(CID.info), (heard) => (heard.type === "info" ? heard : undefined), forMs);
  if (info === undefined) return null;
  const address = await talk.ask(writeCommand(CID.getSettings), (heard) =>
    heard.type === "settings" ? heard.address : undefined,
  );
  // The mask asks for the environment group in this one report.
  const supplyVolts = await talk.ask(writeCommand(CID.status, [0x01]), (heard) =>
    heard.type === "status" ? heard.supplyVolts : undefined,
  );
  return { model: `SeaTrac ${info.model}`, firmware: info.firmware, address, supplyVolts };
}

async function identifyAhoi(line: ProbeLine, forMs: number): Promise<Identity | null> {
  type Response = ReturnType<typeof ahoi.readResponse>;
  const talk = new Conversation(line, ahoi.createParser);
  const read = (type: number): Uint8Array => wrap([0, BROADCAST, type, 0, 0, 0]);
  // A response may bear the serial ACK's type. An empty one of the command's type is the question, echoed.
  const response =
    (type: number) =>
    (heard: ahoi.AhoiMessage): Response | undefined =>
      heard.type === "accepted" || (heard.type === "response" && heard.command === type && heard.bytes.length > 0)
        ? ahoi.readResponse(type, heard.bytes)
        : undefined;
  const version = await talk.insist(read(TYPE.version), response(TYPE.version), forMs);
  if (version === undefined) return null;
  const address = await talk.ask(read(TYPE.address), (heard) => response(TYPE.address)(heard)?.address);
  const supplyVolts = await talk.ask(read(TYPE.supply), (heard) => response(TYPE.supply)(heard)?.supplyVolts);
  return { model: "ahoi", firmware: version.text, address, supplyVolts };
}

/**
 * The order is what makes probing safe. EvoLogics is first, because in data mode it transmits every byte that is not
 * its own escaped command. NM3 is next, because its commands are short and have no checksum, so the less garbage it is
 * sent the better. The others ignore all but a well-framed command.
 */
export const PROBES: readonly Probe[] = [
  { modem: "evologics", bauds: [19_200, 115_200, 57_600, 38_400, 9600], identify: identifyEvologics },
  { modem: "nm3", bauds: [9600], identify: identifyNm3 },
  { modem: "micromodem", bauds: [19_200, 115_200, 57_600, 38_400, 9600, 4800, 2400], identify: identifyMicromodem },
  { modem: "seatrac", bauds: [115_200, 57_600, 38_400, 19_200, 14_400, 9600, 4800], identify: identifySeatrac },
  { modem: "ahoi", bauds: [115_200], identify: identifyAhoi },
  { modem: "unet", bauds: [115_200], tcpPort: 1100, greeting: '{"alive"', rareOnSerial: true, identify: identifyUnet },
  { modem: "popoto", bauds: [115_200], tcpPort: 17_000, rareOnSerial: true, identify: identifyPopoto },
];
