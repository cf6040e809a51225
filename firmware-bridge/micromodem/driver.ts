import {
  ask,
  type Dialogue,
  insist,
  ModemDown,
  NO_REPLY,
  next,
  type Protocol,
  type ProtocolContext,
  type Refusal,
} from "../core/dialogue.js";
import { decimal, type ParserFactory, upperHex } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { signalOf } from "../core/signal.js";
import { foldAddress, serialMs } from "../core/timing.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile } from "../modem.js";
import { Cycle, INHIBITED, isCycleStep } from "./cycle.js";
import { writeSentence } from "./nmea.js";
import { createParser, framesIn, type MicromodemMessage as Message } from "./parser.js";
import { paddedSizes, profile, type Settings, settings } from "./settings.js";

/** A convention among hosts: a modem reports all that it decodes. */
const BROADCAST = 0;
const REPLY_MS = 1000;
/** Sending fails while a dump of the settings is still printing. */
const AFTER_DUMP_MS = 2000;
/** Longer than any packet, in case its `$CATXF` is lost. */
const LONGEST_SOUND_MS = 8000;
/** More sentences than a cycle of eight frames has. */
const MAX_STEPS = 48;

/** Settings outlive the process, so each one that the driver depends on is set. */
const REPORTS: Record<string, number> = { RXD: 1, RXP: 1, CST: 1, XST: 1, TXP: 1, TXF: 1, REV: 1, ASD: 0, DTO: 4 };
const FDP_SWITCH = "psk.packet.mod_hdr_version";
/** If another program changes one of these, the node hears nothing and has no other sign of it. */
const WATCHED: readonly string[] = ["RXD", "recv.base64data", FDP_SWITCH];
const INHIBIT = "xmit.txinhibit";

type State = {
  firmware: string | null;
  receiving: boolean;
  /** The reception in progress has given a frame. */
  gaveFrame: boolean;
  /** The latest cycle came from the water and bore this modem's address, so its request for data is a poll. */
  polled: boolean;
  /** The settings that this firmware turned out to have. */
  known: string[];
  /** Until then the modem is making sound or printing its settings. */
  occupiedUntilMs: number;
  /** The FDP payload of the reception in progress: some firmware may report it in two sentences. */
  flexible: { sentence: string; hex: string } | null;
};

class Micromodem implements Protocol<Message> {
  readonly parser: ParserFactory<Message> = createParser;
  readonly state: State = {
    firmware: null,
    receiving: false,
    gaveFrame: false,
    polled: false,
    known: [],
    occupiedUntilMs: 0,
    flexible: null,
  };
  private readonly address: number;
  private readonly profile: ModemProfile;
  private cycle: Cycle | null = null;
  private configuring = false;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly baud: number,
  ) {
    this.address = foldAddress(context.id, settings.highestAddress);
    this.profile = profile(settings, baud);
  }

  hear(message: Message): void {
    const { context, state } = this;
    switch (message.type) {
      case "frame":
        this.receive(message);
        break;
      case "receive-start":
        state.flexible = null;
        state.receiving = true;
        state.gaveFrame = false;
        this.cycle?.preEmpt();
        context.emit({ type: "carrier", present: true });
        break;
      case "receive-statistics":
        state.flexible = null;
        state.receiving = false;
        this.measure(message);
        if (message.result !== 0 || (message.badFrames ?? 0) > 0) context.emit({ type: "damaged" });
        context.emit({ type: "carrier", present: false });
        break;
      case "cycle":
        state.polled = state.receiving && message.rate === 0 && message.from === this.address;
        if (state.polled && message.to === BROADCAST) this.warnOfSharedAddress();
        break;
      case "data-request":
        this.supply(message);
        break;
      case "transmit-start":
        state.occupiedUntilMs = context.clock.nowMs() + LONGEST_SOUND_MS;
        break;
      case "transmit-end":
      case "transmit-statistics":
        state.occupiedUntilMs = 0;
        break;
      case "setting":
        if (!this.configuring) state.occupiedUntilMs = context.clock.nowMs() + AFTER_DUMP_MS;
        break;
      case "revision":
        if (message.ident === "AUV" || message.ident === "INIT") state.firmware = message.version;
        if (message.ident === "INIT") context.restart();
        break;
    }
  }

  *setUp(): Dialogue<Message, ModemInfo> {
    const { fdp, rate } = this.settings;
    this.cycle = null;
    this.state.occupiedUntilMs = 0;
    this.configuring = true;
    if ((yield* this.storedAddress()) !== this.address && !(yield* this.store("SRC", this.address))) {
      throw new ModemDown(`the modem does not take address ${this.address}; lower highestAddress`);
    }
    // Micro-Modem 1 and early firmware lack some of these.
    const known: string[] = [];
    for (const [name, value] of Object.entries(this.wanted)) if (yield* this.configure(name, value)) known.push(name);
    if (fdp && !known.includes(FDP_SWITCH)) throw new ModemDown("this firmware has no FDP; set fdp to false");
    if (yield* this.readInhibit()) known.push(INHIBIT);
    if (rate === 0 && this.address !== this.context.id) this.warnOfSharedAddress();
    this.state.known = known;
    this.configuring = false;
    const { firmware } = this.state;
    return { model: "Micro-Modem", address: this.address, ...(firmware === null ? {} : { firmware }) };
  }

  *check(): Dialogue<Message, boolean> {
    this.configuring = true;
    const { known } = this.state;
    const address = yield* this.storedAddress();
    for (const name of WATCHED) if (known.includes(name)) yield* this.configure(name, this.wanted[name]);
    if (known.includes(INHIBIT)) yield* this.readInhibit();
    this.configuring = false;
    return address === this.address;
  }

  *send(frames: readonly Uint8Array[]): Dialogue<Message, Refusal> {
    const { fdp, rate, txDelayMs } = this.settings;
    const sizes = frames.map((frame) => frame.length);
    const each = paddedSizes(this.settings, sizes).map((bytes, at) => upperHex(frames[at]).padEnd(2 * bytes, "0"));
    const hex = fdp ? [each.join("")] : each;
    yield* this.untilFree();
    const cycle = new Cycle(this.address, hex, rate === 0);
    if (this.state.receiving) cycle.preEmpt();
    this.cycle = cycle;
    if (fdp) this.context.write(writeSentence("CCTDP", BROADCAST, rate, 0, 0, hex[0]));
    else this.context.write(writeSentence("CCCYC", 0, this.address, BROADCAST, rate, 0, frames.length));
    // A reply may queue behind the printing of a whole received packet.
    const { frameBytes, framesPerPacket } = this.profile;
    const replyMs = REPLY_MS + txDelayMs + serialMs(2 * frameBytes * framesPerPacket, this.baud);
    const soundMs = LONGEST_SOUND_MS + this.profile.airtimeMs(sizes);
    let outcome: Refusal | undefined;
    for (let step = 0; step < MAX_STEPS && outcome === undefined; step++) {
      const waitMs = this.context.patienceMs(cycle.sounding ? soundMs : replyMs);
      const message = yield* next(isCycleStep, waitMs);
      outcome = message === null ? cycle.silence : cycle.advance(message);
    }
    this.cycle = null;
    // The end of a reception may never be reported, and must not excuse silence twice.
    this.state.receiving = false;
    if (outcome === NO_REPLY) this.context.late();
    return outcome === undefined ? "the modem never ended the cycle" : outcome;
  }

  *ping(to: number): Dialogue<Message, number | null> {
    const target = foldAddress(to, this.settings.highestAddress);
    if (target === this.address) return null;
    yield* this.untilFree();
    this.context.write(writeSentence("CCMPC", this.address, target));
    const reply = yield* next<Message>(
      (heard) =>
        heard.type === "error" || (heard.type === "range" && heard.from === target && heard.to === this.address),
      this.context.patienceMs(this.settings.pingTimeoutMs),
    );
    return reply?.type === "range" && reply.travelMs !== null && reply.travelMs >= 0 ? reply.travelMs : null;
  }

  /** Every request is answered: a poll from another node, or a request that comes too late, gets no data. */
  private supply({ from, to, frame }: Message & { type: "data-request" }): void {
    const cycle = this.settings.fdp || this.state.polled || to !== BROADCAST ? null : this.cycle;
    const hex = cycle?.give(frame ?? 0);
    this.context.write(writeSentence("CCTXD", from ?? this.address, to ?? BROADCAST, 0, hex ?? ""));
  }

  private receive({ bytes, from, sentence }: Message & { type: "frame" }): void {
    if (sentence !== "CARXD") {
      const earlier = this.state.flexible;
      this.state.flexible = { sentence, hex: upperHex(bytes) };
      if (earlier?.hex === this.state.flexible.hex && earlier.sentence !== sentence) return;
    }
    for (const frame of framesIn(bytes)) this.context.emit({ type: "frame", bytes: frame, from });
    this.state.gaveFrame ||= bytes.length > 0;
  }

  /** Only FSK packets have a quality; for others it is -1. */
  private measure({ soundLevel, snrInDb, doppler, quality }: Message & { type: "receive-statistics" }): void {
    const figures = { levelDb: soundLevel, snrDb: snrInDb, dopplerMps: doppler };
    const signal = signalOf({ ...figures, quality: quality !== null && quality >= 0 ? quality : null });
    if (this.state.gaveFrame && Object.keys(signal).length > 0) this.context.measured(signal);
    this.state.gaveFrame = false;
  }

  private warnOfSharedAddress(): void {
    const cause = `at rate 0, nodes that share modem address ${this.address} poll each other`;
    this.context.warn(
      "shared-address",
      `${cause}; use node ids up to ${this.settings.highestAddress}, or another rate`,
    );
  }

  /** `MOD` makes pings PSK when the data is, as a band may have no FSK. */
  private get wanted(): Record<string, number> {
    const { fdp, rate, txDelayMs } = this.settings;
    return { ...REPORTS, TXD: txDelayMs, MOD: Number(rate > 0), "recv.base64data": 0, [FDP_SWITCH]: Number(fdp) };
  }

  /** Someone chose to inhibit transmission, so it is reported and left alone. False if the modem lacks the setting. */
  private *readInhibit(): Dialogue<Message, boolean> {
    const value = yield* this.read(INHIBIT);
    if (value !== null) this.context.warn("blocked", value ? `${INHIBITED}; send the modem $CCCFG,${INHIBIT},0` : null);
    return value !== null;
  }

  private *untilFree(): Dialogue<Message, void> {
    const { clock } = this.context;
    const deadlineMs = clock.nowMs() + 2 * LONGEST_SOUND_MS;
    const leftMs = (): number => Math.min(deadlineMs, this.state.occupiedUntilMs) - clock.nowMs();
    while (leftMs() > 0) yield* next((): boolean => true, leftMs());
  }

  private *storedAddress(): Dialogue<Message, number | null> {
    const names = (heard: Message): boolean => heard.type === "setting" && heard.name === "SRC";
    const reply = yield* insist(this.context, writeSentence("CCCFQ", "SRC"), names, REPLY_MS);
    return reply.type === "setting" ? decimal(reply.value) : null;
  }

  /** Null if the modem answers with an error, or not at all. */
  private *read(name: string): Dialogue<Message, number | null> {
    const answers = (heard: Message): boolean =>
      heard.type === "error" || (heard.type === "setting" && heard.name === name);
    const reply = yield* ask(this.context, writeSentence("CCCFQ", name), answers, REPLY_MS, 2);
    return reply?.type === "setting" ? decimal(reply.value) : null;
  }

  /** Settings live in non-volatile memory, so one is written only if it was read and differs. False if it cannot be. */
  private *configure(name: string, value: number): Dialogue<Message, boolean> {
    let found = yield* this.read(name);
    if (found === null) {
      // Either the firmware lacks the setting, or the modem had gone for a while.
      yield* this.storedAddress();
      found = yield* this.read(name);
    }
    return found === value || (found !== null && (yield* this.store(name, value)));
  }

  private *store(name: string, value: number): Dialogue<Message, boolean> {
    const answers = (heard: Message): boolean =>
      heard.type === "error" || (heard.type === "setting" && heard.name === name && decimal(heard.value) === value);
    const reply = yield* ask(this.context, writeSentence("CCCFG", name, value), answers, REPLY_MS, 3);
    // Silence is either a refusal or a modem that has gone; only the first answers this.
    if (reply === null) yield* this.storedAddress();
    return reply?.type === "setting";
  }
}

export const driver: ModemDriver<Settings> = {
  name: "micromodem",
  title: "WHOI Micro-Modem 2",
  baud: 19_200,
  stopBits: 1,
  rtsLow: true,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem =>
    new ModemRunner(context, profile(chosen, baud), (inner) => new Micromodem(inner, chosen, baud)),
};
