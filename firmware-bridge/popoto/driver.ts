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
import type { ParserFactory } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { rounded, signalOf } from "../core/signal.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile, Signal } from "../modem.js";
import { commandLine, LINE_END, readLine, supplyOf, versionIn } from "./commands.js";
import { createParser, DATA_PACKET, type PopotoMessage as Message } from "./parser.js";
import { PAYLOAD_MODES, profile, type Settings, settings } from "./settings.js";

const BROADCAST = 255;
const REPLY_MS = 1000;
/** Added to a packet's expected time, which may be far too short, and which a reception may delay. */
const SLACK_MS = 15_000;
const MPS_PER_KNOT = 0.514_444;
/** No source says whether the figures of a packet come before or after its data. Those this soon after it are its own. */
const FIGURES_FOLLOW_MS = 300;
/** Delays only add to a packet's time, so the least of several is the truest. */
const TIMED_PACKETS = { least: 3, most: 5 };
/** Every version has these. The other variables are skipped if the modem does not know them. */
const NEEDED: readonly string[] = ["LocalID", "RemoteID", "PayloadMode"];
const SEND_FAILURES = /^(Timeout|MAC dumped packet)/i;

type State = {
  /** When the latest frame came; null if another packet has begun since. */
  frameAtMs: number | null;
  /** Figures that came ahead of their data. */
  figures: Signal;
  /** How much longer than expected each of the latest packets took. */
  excessMs: number[];
  /** The `overheadMs` that the standing warning gives. */
  advisedMs: number | null;
  /** The variables that this version turned out to have. */
  known: string[];
};

/** Speaks to the command socket. Its replies bear no request id and go to every client, so each write is read back. */
class Popoto implements Protocol<Message> {
  readonly parser: ParserFactory<Message> = createParser;
  readonly state: State = { frameAtMs: null, figures: {}, excessMs: [], advisedMs: null, known: [] };
  private readonly wanted: Readonly<Record<string, number>>;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly profile: ModemProfile,
  ) {
    const { bitsPerSecond, txPowerWatts, carrierHz } = settings;
    this.wanted = {
      LocalID: context.id,
      RemoteID: BROADCAST,
      PayloadMode: PAYLOAD_MODES[bitsPerSecond],
      StreamingTxLen: 0,
      CarrierTxMode: 0,
      ...(txPowerWatts === null ? {} : { TxPowerWatts: txPowerWatts }),
      ...(carrierHz === null ? {} : { UPCONVERT_Carrier: carrierHz, DOWNCONVERT_Carrier: carrierHz }),
    };
  }

  hear(message: Message): void {
    const { context, state } = this;
    if (message.type === "header") {
      state.frameAtMs = null;
      if (message.packetType === DATA_PACKET) context.emit({ type: "carrier", present: true });
    }
    if (message.type === "signal") this.measure(message);
    if (message.type !== "frame" && message.type !== "damaged") return;
    if (message.type === "damaged") context.emit(message);
    else if (message.bytes.length > 0 && [null, BROADCAST, context.id].includes(message.to)) {
      state.frameAtMs = context.clock.nowMs();
      context.emit({ type: "frame", bytes: message.bytes, from: message.from, signal: state.figures });
    }
    state.figures = {};
    context.emit({ type: "carrier", present: false });
  }

  *setUp(): Dialogue<Message, ModemInfo> {
    const { context } = this;
    yield* this.awaitAnswer();
    const version = yield* ask<Message>(context, commandLine("getVersion"), (heard) => !!versionIn(heard), REPLY_MS, 2);
    const known: string[] = [];
    for (const [name, value] of Object.entries(this.wanted)) if (yield* this.keep(name, value)) known.push(name);
    this.state.known = known;
    context.write(commandLine("Event_StartRx"));
    const supply = supplyOf(yield* this.read("BatteryVoltage"));
    const firmware = version === null ? undefined : versionIn(version);
    return { model: "Popoto", address: context.id, ...(firmware === undefined ? {} : { firmware }), ...supply };
  }

  /** A wrong address reveals a reboot, after which the receiver must be started again. */
  *check(): Dialogue<Message, boolean> {
    if ((yield* this.awaitAnswer()) !== this.context.id) return false;
    for (const name of this.state.known) {
      if (name === "LocalID" || (yield* this.read(name)) === this.wanted[name]) continue;
      yield* this.keep(name, this.wanted[name]);
      this.context.write(commandLine("Event_StartRx"));
    }
    return true;
  }

  *send([frame]: readonly Uint8Array[]): Dialogue<Message, Refusal> {
    const { context } = this;
    const startMs = context.clock.nowMs();
    // The destination is a setting that other clients change, and nothing says that a packet was accepted.
    const destination = yield* this.read("RemoteID", 1);
    if (destination !== BROADCAST) {
      context.doubt();
      if (destination !== null) return `the modem's destination had been changed to ${destination}`;
      context.late();
      return NO_REPLY;
    }
    context.write(commandLine("TransmitJSON", { Payload: { Data: [...frame] } }));
    const busyMs = this.profile.busyMs([frame.length]);
    const report = yield* next<Message>(
      (heard) => heard.type === "alert" && (heard.text.startsWith("TxComplete") || SEND_FAILURES.test(heard.text)),
      context.patienceMs(busyMs + SLACK_MS),
    );
    if (report?.type !== "alert") {
      context.write(LINE_END);
      context.doubt();
      return "the modem did not report the end of the packet";
    }
    if (SEND_FAILURES.test(report.text)) return `the modem reported ${report.text}`;
    this.timePacket(context.clock.nowMs() - startMs - busyMs);
    return null;
  }

  *ping(to: number): Dialogue<Message, number | null> {
    if (to === this.context.id) return null;
    yield* this.keep("RemoteID", to);
    this.context.write(commandLine("Event_sendRanging"));
    const result = yield* next<Message>(
      (heard) => heard.type === "range" || (heard.type === "alert" && SEND_FAILURES.test(heard.text)),
      this.settings.pingTimeoutMs,
    );
    yield* this.keep("RemoteID", BROADCAST);
    return result?.type === "range" ? Math.max(0, result.travelMs) : null;
  }

  private measure({ snrDb, dopplerKnots }: Message & { type: "signal" }): void {
    const { context, state } = this;
    const signal = signalOf({ snrDb, dopplerMps: dopplerKnots === null ? null : rounded(dopplerKnots * MPS_PER_KNOT) });
    if (state.frameAtMs !== null && context.clock.nowMs() - state.frameAtMs <= FIGURES_FOLLOW_MS)
      context.measured(signal);
    else state.figures = { ...state.figures, ...signal };
  }

  /** No source gives the airtime, so the setting is checked against the modem's own reports of the end. */
  private timePacket(latestExcessMs: number): void {
    const { state } = this;
    const { overheadMs } = this.settings;
    state.excessMs = [...state.excessMs, Math.round(latestExcessMs)].slice(-TIMED_PACKETS.most);
    if (state.excessMs.length < TIMED_PACKETS.least) return;
    const measuredMs = Math.max(0, overheadMs + Math.min(...state.excessMs));
    const differs = (otherMs: number): boolean => Math.abs(measuredMs - otherMs) > 100 + otherMs / 20;
    if (!differs(overheadMs)) state.advisedMs = null;
    else if (state.advisedMs === null || differs(state.advisedMs)) state.advisedMs = Math.round(measuredMs / 50) * 50;
    const cause = `the airtime of a packet, less its payload, is ${state.advisedMs} ms and not ${overheadMs}`;
    const cure = `set overheadMs: ${state.advisedMs} in modemSettings on every node`;
    this.context.warn("airtime", state.advisedMs === null ? null : `${cause}; ${cure}`);
  }

  /** Returns the modem's address. */
  private *awaitAnswer(): Dialogue<Message, number> {
    const answers = (heard: Message): boolean =>
      heard.type === "prompt" || (heard.type === "value" && heard.name === "LocalID");
    const reply = yield* insist(this.context, readLine("LocalID"), answers, REPLY_MS);
    if (reply.type === "value") return reply.value;
    throw new ModemDown("this port has the modem's shell, which seahop cannot use; give tcp://HOST:17000 as the port");
  }

  /** Null if the modem does not know the variable, or does not answer. */
  private *read(name: string, tries: number = 2): Dialogue<Message, number | null> {
    const answers = (heard: Message): boolean =>
      (heard.type === "value" && heard.name === name) ||
      (heard.type === "info" && heard.text.includes("UNKNOWN ELEMENT"));
    const reply = yield* ask(this.context, readLine(name), answers, this.context.patienceMs(REPLY_MS), tries);
    return reply?.type === "value" ? reply.value : null;
  }

  /** Writes a variable if it differs, in the present form of the command and then in that of 2019. False if there is none. */
  private *keep(name: string, value: number): Dialogue<Message, boolean> {
    const kind = name === "TxPowerWatts" ? "float" : "int";
    const forms = [`${name} ${value} 0`, `${name} ${kind} ${value} 0`];
    const isRight = (found: number | null): boolean => found !== null && Math.abs(found - value) < 0.005;
    let found = yield* this.read(name);
    // Each form is tried twice, as a late answer to an earlier read gives the old value.
    for (const form of [...forms, ...forms]) {
      if (found === null) {
        yield* this.awaitAnswer();
        found = yield* this.read(name);
        if (found === null && !NEEDED.includes(name)) return false;
      }
      if (isRight(found)) return true;
      this.context.write(commandLine("SetValue", form));
      found = yield* this.read(name);
    }
    if (isRight(found)) return true;
    const what = found === null ? `does not tell its ${name}` : `keeps ${name} at ${found} and does not take ${value}`;
    throw new ModemDown(`the modem ${what}; check modemSettings, and stop other programs that control it`);
  }
}

export const driver: ModemDriver<Settings> = {
  name: "popoto",
  title: "Popoto (experimental)",
  baud: 115_200,
  stopBits: 1,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem => {
    const timing = profile(chosen, baud, context.transport);
    return new ModemRunner(context, timing, (inner) => new Popoto(inner, chosen, timing));
  },
};
