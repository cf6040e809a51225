import {
  type Dialogue,
  ModemDown,
  NO_REPLY,
  next,
  type Protocol,
  type ProtocolContext,
  pause,
  type Refusal,
} from "../core/dialogue.js";
import { decimal, type ParserFactory, textOf } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { signalOf } from "../core/signal.js";
import { foldAddress } from "../core/timing.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile } from "../modem.js";
import { Interpreter, isVerdict, REPLY_MS } from "./interpreter.js";
import { createParser, type EvologicsMessage as Message } from "./parser.js";
import { profile, type Settings, settings } from "./settings.js";
import { fixOf } from "./signal.js";

const BROADCAST = 255;
const HIGHEST_ADDRESS = 254;
/** The payload of the acknowledged message by which range is measured. */
const PING = "\0";
/** Transmissions that are surely no instant message of this host. */
const OTHER_KINDS = /ack|burst|pbm|ims/i;
const PING_MS = 15_000;
const POLL_MS = 200;
const MAX_POLLS = 50;

type State = {
  dataMode: boolean;
  terminator: "\r" | "\n";
  /** Null until it has been read. */
  highestAddress: number | null;
  /** What `AT?PID` gives: the protocol id of the port that the host is on. */
  portId: number;
  /** The sender of the latest frame. */
  heardFrom: number | null;
  /** The modem took `AT@ZX1`, and so reports the end of each transmission. */
  reportsEnds: boolean;
  /** The modem took `AT@ZF`; if not, whether it wants protocol ids is found by trial. */
  idsSettable: boolean;
  withId: boolean;
};

class Evologics implements Protocol<Message> {
  readonly parser: ParserFactory<Message> = createParser;
  readonly state: State;
  private readonly modem: Interpreter;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly profile: ModemProfile,
  ) {
    this.state = {
      dataMode: true,
      terminator: context.transport === "tcp" ? "\n" : "\r",
      highestAddress: null,
      portId: 0,
      heardFrom: null,
      reportsEnds: false,
      idsSettable: true,
      withId: false,
    };
    this.modem = new Interpreter(context, this.state);
  }

  private get address(): number {
    return foldAddress(this.context.id, this.state.highestAddress ?? HIGHEST_ADDRESS);
  }

  hear(message: Message): void {
    const { context } = this;
    if (!this.modem.trusts(message)) {
      // The mode may have changed under us.
      context.doubt();
      if (!message.escaped) return;
    }
    if (message.type === "frame" && this.wants(message)) {
      const signal = signalOf({ levelDb: message.rssiDb, quality: message.integrity, dopplerMps: message.velocityMps });
      this.state.heardFrom = message.from;
      context.emit({ type: "frame", bytes: message.bytes, from: message.from, signal });
    }
    if (message.type === "position" || message.type === "bearing") {
      const fix = fixOf(message);
      if (fix !== null && message.from !== null && message.from === this.state.heardFrom) context.measured({ fix });
    }
    if (message.type === "receive-start") context.emit({ type: "carrier", present: true });
    if (message.type === "receive-failed") context.emit({ type: "damaged" });
    if (message.type === "receive-end" || message.type === "receive-failed") {
      context.emit({ type: "carrier", present: false });
    }
  }

  /** Nothing is saved in the modem: it is as its owner left it after the next power cycle. */
  *setUp(): Dialogue<Message, ModemInfo> {
    const { modem, state } = this;
    yield* modem.settleMode();
    const firmware = yield* modem.version();
    yield* this.readPortId();
    yield* this.configure();
    const highest = decimal((yield* modem.query("AT?AM")) ?? "");
    state.highestAddress = highest === null ? null : Math.max(2, highest);
    if (!(yield* this.hasAddress()) && !(yield* modem.set(`AT!AL${this.address}`))) {
      throw new ModemDown(`the modem does not take address ${this.address}; stop other programs that control it`);
    }
    return { model: "S2C", address: this.address, ...(firmware === null ? {} : { firmware }) };
  }

  *check(): Dialogue<Message, boolean> {
    const { dataMode } = this.state;
    yield* this.modem.findMode();
    if (this.state.dataMode !== dataMode || !(yield* this.hasAddress())) return false;
    // A reboot is silent and may keep both of those, so the rest is set again.
    yield* this.configure();
    return yield* this.hasAddress();
  }

  *send([frame]: readonly Uint8Array[]): Dialogue<Message, Refusal> {
    const refusal = yield* this.submit(BROADCAST, "noack", textOf(frame));
    if (refusal !== null) return refusal;
    const { clock } = this.context;
    const { reportsEnds } = this.state;
    const sizes = [frame.length];
    const startMs = clock.nowMs();
    const dueMs = reportsEnds
      ? this.context.patienceMs(this.profile.busyMs(sizes) + REPLY_MS)
      : this.profile.airtimeMs(sizes);
    // The modem also sends acknowledgements, so only the end of a broadcast is surely that of this message. Firmware may
    // word it otherwise: after any other end that can be ours, the modem is asked whether it still has the message.
    const ours = (heard: Message): boolean => this.concerns(heard, BROADCAST) && heard.type !== "transmit-start";
    const mayBeOurs = (heard: Message): boolean =>
      this.modem.trusts(heard) &&
      heard.type === "transmit-end" &&
      !OTHER_KINDS.test(heard.kind) &&
      clock.nowMs() - startMs >= this.profile.airtimeMs(sizes) / 2;
    const report = yield* next<Message>((heard) => ours(heard) || mayBeOurs(heard), dueMs);
    if (report !== null && ours(report)) {
      return report.type === "transmit-end" ? null : `the modem reports the message ${report.type}`;
    }
    const endIsMissing = reportsEnds && report === null;
    if (endIsMissing) this.context.doubt();
    return yield* this.pollUntilSent(endIsMissing);
  }

  *ping(to: number): Dialogue<Message, number | null> {
    const target = foldAddress(to, this.state.highestAddress ?? HIGHEST_ADDRESS);
    if (target === this.address || (yield* this.submit(target, "ack", PING)) !== null) return null;
    const report = yield* next<Message>(
      (heard) => this.concerns(heard, target) && !heard.type.startsWith("transmit"),
      this.context.patienceMs(PING_MS),
    );
    // The modem may be set to retry for ever.
    if (report === null) yield* this.modem.set("ATZ3");
    if (report?.type !== "delivered") return null;
    const travelUs = decimal((yield* this.modem.query("AT?T")) ?? "") ?? 0;
    return travelUs > 0 ? travelUs / 1000 : null;
  }

  /** A promiscuous modem also reports what is meant for others. */
  private wants({ bytes, to, ack, protocolId }: Message & { type: "frame" }): boolean {
    const wantedId = this.settings.protocolId;
    if (wantedId !== null && protocolId !== null && protocolId !== wantedId) return false;
    return bytes.length > 0 && (to === BROADCAST || to === this.address) && !(ack && textOf(bytes) === PING);
  }

  /** Whether this is news of our instant message to `to`. */
  private concerns(heard: Message, to: number): boolean {
    return (
      this.modem.trusts(heard) && heard.type !== "frame" && "kind" in heard && heard.kind === "im" && heard.to === to
    );
  }

  private *readPortId(): Dialogue<Message, void> {
    const portId = decimal((yield* this.modem.query("AT?PID")) ?? "") ?? 0;
    this.state.portId = portId;
    const cause = `this port of the modem has protocol id ${portId}, and hears only nodes that use it too`;
    const unusual = portId !== 0 && this.settings.protocolId === null;
    this.context.warn("protocol-id", unusual ? `${cause}; give every node the same protocolId` : null);
  }

  private *hasAddress(): Dialogue<Message, boolean> {
    return decimal((yield* this.modem.query("AT?AL")) ?? "") === this.address;
  }

  private *configure(): Dialogue<Message, void> {
    const { modem, state } = this;
    const { sourceLevel, carrierWaveform, protocolId } = this.settings;
    // A modem with another highest address than the rest hears none of them, so the one first found is kept.
    const highestAddress = this.settings.highestAddress ?? state.highestAddress;
    // Firmware from 1.8 asks for this before global settings change; earlier firmware rejects it.
    yield* modem.set("AT@CTRL");
    for (const [name, value] of Object.entries({ AM: highestAddress, L: sourceLevel, C: carrierWaveform })) {
      if (value === null || decimal((yield* modem.query(`AT?${name}`)) ?? "") === value) continue;
      // The highest address cannot go below the modem's own.
      if (name === "AM") yield* modem.set("AT!AL1");
      if (!(yield* modem.set(`AT!${name}${value}`))) {
        throw new ModemDown(
          `the modem rejects AT!${name}${value}; change that entry of modemSettings, or make it null`,
        );
      }
    }
    state.reportsEnds = yield* modem.set("AT@ZX1");
    // Only USBL models have positions to print.
    yield* modem.set("AT@ZU1");
    state.idsSettable = yield* modem.set(`AT@ZF${protocolId === null ? 0 : 1}`);
    if (state.idsSettable) state.withId = protocolId !== null;
  }

  private *submit(to: number, flag: "ack" | "noack", payload: string): Dialogue<Message, Refusal> {
    const { context, modem, state } = this;
    const id = state.withId ? `p${this.settings.protocolId ?? state.portId},` : "";
    modem.write(`AT*SENDIM,${id}${payload.length},${to},${flag},${payload}`);
    // If noise takes the OK, the start of the sound says as much.
    const reply = yield* next<Message>(
      (heard) => (modem.trusts(heard) && isVerdict(heard)) || (heard.type === "transmit-start" && heard.to === to),
      context.patienceMs(REPLY_MS),
    );
    if (reply?.command !== undefined && !reply.command.startsWith("AT*") && reply.type === "ok") {
      context.doubt();
      return "the modem lost the start of the message, and read a command in the rest";
    }
    if (reply?.type === "ok" || reply?.type === "transmit-start") return null;
    if (reply?.type === "busy") return `the modem answered ${reply.text}`;
    // The check that follows also keeps a late reply from being credited to the next command.
    context.doubt();
    if (reply?.type !== "error") {
      context.late();
      yield* modem.spoilOpenMessage();
      return NO_REPLY;
    }
    if (!state.idsSettable && /WRONG FORMAT|PROTOCOL ID/.test(reply.text)) state.withId = !state.withId;
    return `the modem answered ${reply.text}`;
  }

  private *pollUntilSent(endIsMissing: boolean): Dialogue<Message, Refusal> {
    for (let poll = 0; poll < MAX_POLLS; poll++) {
      const status = yield* this.modem.query("AT?DI");
      if (status === "EMPTY" && !endIsMissing) return null;
      if (status !== "DELIVERING") return "the modem did not report the end of the message";
      yield* pause(POLL_MS);
    }
    yield* this.modem.set("ATZ3");
    return "the modem held the message back";
  }
}

export const driver: ModemDriver<Settings> = {
  name: "evologics",
  title: "EvoLogics S2C",
  baud: 19_200,
  stopBits: 1,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem => {
    const timing = profile(chosen, baud, context.transport);
    return new ModemRunner(context, timing, (inner) => new Evologics(inner, chosen, timing));
  },
};
