import {
  type Dialogue,
  ModemDown,
  NO_REPLY,
  next,
  type Protocol,
  type ProtocolContext,
  type Refusal,
} from "../core/dialogue.js";
import { numberOrNull } from "../core/json-objects.js";
import type { ParserFactory } from "../core/parser.js";
import { ModemRunner } from "../core/runner.js";
import { signalOf } from "../core/signal.js";
import type { Modem, ModemContext, ModemDriver, ModemInfo, ModemProfile } from "../modem.js";
import { Gateway, type GatewayState, REPLY_MS, repliesTo } from "./gateway.js";
import { IDENTITY, identityOf } from "./identity.js";
import { createParser, type UnetMessage as Message, type Parameters } from "./parser.js";
import { ALIVE, dutyFor, ID_PREFIX, NO_INDEX, WAKE } from "./requests.js";
import { FRAME_BYTES, profile, type Settings, settings } from "./settings.js";

const BROADCAST = 0;
/** The modem may hold a frame back while it receives or sends one of its own. */
const QUEUED_MS = 8000;
const SOUND_SPEED_M_PER_S = 1500;
/** A Subnero modem starts at -42 dB, which suits air and a few metres of water. */
const QUIET_DB = -40;
/** A greeting this soon after the last is the host's own, on a line that echoes. An answer would go round for ever. */
const ECHO_MS = 100;
/** A reception may be published on two topics. The copy follows within this time. */
const COPY_MS = 2000;
/** UnetStack 3.0 has the second. */
const RANGE_REQUESTS: readonly string[] = ["org.arl.unet.localization.RangeReq", "org.arl.unet.phy.RangeReq"];

type State = GatewayState & {
  /** The names of the modem's agents. */
  physical: string;
  node: string | null;
  ranging: string | null;
  address: number | null;
  greetedAtMs: number | null;
  received: { id: string | null; atMs: number } | null;
};

/** Frames go straight to the physical agent, past the modem's own medium access and routing. Nothing is saved. */
class Unet implements Protocol<Message> {
  readonly parser: ParserFactory<Message> = createParser;
  readonly state: State;
  private readonly gateway: Gateway;

  constructor(
    private readonly context: ProtocolContext,
    private readonly settings: Settings,
    private readonly profile: ModemProfile,
  ) {
    const idPrefix = `${ID_PREFIX}${context.id}-${Math.floor(context.clock.nowMs()).toString(36)}`;
    this.state = {
      idPrefix,
      requests: 0,
      physical: "",
      node: null,
      ranging: null,
      address: null,
      greetedAtMs: null,
      received: null,
    };
    this.gateway = new Gateway(context, this.state);
  }

  hear(message: Message): void {
    const { context, state } = this;
    if (message.type === "alive") {
      const sinceMs = context.clock.nowMs() - (state.greetedAtMs ?? Number.NEGATIVE_INFINITY);
      state.greetedAtMs = context.clock.nowMs();
      if (sinceMs < ECHO_MS) return;
    }
    const duty = dutyFor(message, this.gateway.name);
    if (duty !== null) context.write(duty);
    // On a serial line, a greeting is the only sign of a reboot.
    if (message.type === "alive" && (context.transport === "serial" || !message.alive)) context.doubt();
    if (!("inReplyTo" in message) || message.agent !== state.physical) return;
    if (message.type === "frame") this.receive(message);
    if (message.type === "receive-start") context.emit({ type: "carrier", present: true });
    if (message.type === "damaged") context.emit({ type: "damaged" });
    if (message.type === "frame" || message.type === "damaged") context.emit({ type: "carrier", present: false });
  }

  *setUp(): Dialogue<Message, ModemInfo> {
    const { context, gateway, state } = this;
    if (context.transport === "serial") context.write(WAKE);
    context.write(ALIVE);
    const physical = yield* gateway.findWhenStarted("PHYSICAL");
    if (physical === null)
      throw new ModemDown("the modem has no physical agent; check that UnetStack has started on it");
    state.physical = physical;
    state.node = yield* gateway.find("NODE_INFO");
    this.subscribe();
    const found = yield* this.keepPhysical(IDENTITY);
    if (found === null) throw new ModemDown(`the modem's agent ${physical} does not answer; restart the modem`);
    yield* this.keepAddress();
    return { ...identityOf(found), ...(state.address === null ? {} : { address: state.address }) };
  }

  *check(): Dialogue<Message, boolean> {
    const { gateway, state } = this;
    if ((yield* gateway.find("PHYSICAL")) !== state.physical) return false;
    // After a reboot the modem has forgotten the subscription.
    this.subscribe();
    if ((yield* this.keepPhysical([])) === null) return false;
    state.node ??= yield* gateway.find("NODE_INFO");
    yield* this.keepAddress();
    return true;
  }

  *send([frame]: readonly Uint8Array[]): Dialogue<Message, Refusal> {
    const { context, gateway, state } = this;
    const { channel: type, protocol } = this.settings;
    const data = { clazz: "[B", data: Buffer.from(frame).toString("base64") };
    const fields = { type, to: BROADCAST, protocol, data };
    const id = gateway.send({ agent: state.physical, clazz: "org.arl.unet.phy.TxFrameReq", fields });
    const isOutcome = (heard: Message): boolean => heard.type === "transmit-end" || heard.type === "refused";
    const busyMs = this.profile.busyMs([frame.length]);
    let reply = yield* next<Message>((heard) => repliesTo(id, heard), context.patienceMs(REPLY_MS + busyMs));
    const answered = reply !== null;
    if (reply !== null && !isOutcome(reply)) {
      reply = yield* next<Message>(
        (heard) => repliesTo(id, heard) && isOutcome(heard),
        context.patienceMs(QUEUED_MS + busyMs),
      );
    }
    if (reply?.type === "transmit-end") return null;
    context.doubt();
    if (reply?.type === "refused")
      return `the modem answered ${reply.verdict}${reply.reason ? `: ${reply.reason}` : ""}`;
    context.late();
    // The frame must not go out later, at a time that is another node's.
    if (answered) gateway.send({ agent: state.physical, clazz: "org.arl.unet.phy.ClearReq", fields: {} });
    else context.write(WAKE);
    return answered ? "the modem did not report the end of the frame" : NO_REPLY;
  }

  *ping(to: number): Dialogue<Message, number | null> {
    const { context, gateway, state } = this;
    if (to === context.id) return null;
    state.ranging ??= yield* gateway.find("RANGING");
    if (state.ranging === null) return null;
    this.subscribe();
    const speed = numberOrNull((yield* gateway.read(state.physical, NO_INDEX, ["propagationSpeed"]))?.propagationSpeed);
    for (const clazz of RANGE_REQUESTS) {
      const id = gateway.send({ agent: state.ranging, clazz, fields: { to } });
      const verdict = yield* next<Message>((heard) => repliesTo(id, heard), context.patienceMs(REPLY_MS));
      if (verdict?.type !== "agreed") continue;
      const result = yield* next<Message>(
        (heard) => (heard.type === "range" && heard.to === to) || (heard.type === "refused" && repliesTo(id, heard)),
        this.settings.pingTimeoutMs,
      );
      if (result?.type !== "range" || result.rangeM === null) return null;
      return Math.max(0, (result.rangeM * 1000) / (speed || SOUND_SPEED_M_PER_S));
    }
    return null;
  }

  private subscribe(): void {
    const { physical, ranging } = this.state;
    this.gateway.subscribe(ranging === null ? [physical] : [physical, ranging]);
  }

  /** The stack's own traffic is on the same topic, under other protocol numbers. */
  private receive({ id, bytes, from, protocol, rssiDb }: Message & { type: "frame" }): void {
    const { state } = this;
    if (protocol !== this.settings.protocol || bytes.length === 0) return;
    const atMs = this.context.clock.nowMs();
    if (id !== null && id === state.received?.id && atMs - state.received.atMs < COPY_MS) return;
    state.received = { id, atMs };
    this.context.emit({ type: "frame", bytes, from, signal: signalOf({ levelDb: rssiDb }) });
  }

  /** Frames are broadcast, so only ranging needs the address. */
  private *keepAddress(): Dialogue<Message, void> {
    const { context, gateway, state } = this;
    if (state.node === null) return;
    const found = yield* gateway.read(state.node, NO_INDEX, ["address"]);
    if (found === null) return;
    state.address = numberOrNull(yield* gateway.correct(state.node, NO_INDEX, found, "address", context.id));
    const text = `the modem keeps address ${state.address}, so it cannot be ranged as node ${context.id}; set node.address in its shell`;
    context.warn("address", state.address === null || state.address === context.id ? null : text);
  }

  /** Puts right what it can, and returns the agent's own parameters, with those in `also`. Null if it does not answer. */
  private *keepPhysical(also: readonly string[]): Dialogue<Message, Parameters | null> {
    const { gateway } = this;
    const { physical } = this.state;
    const { channel, powerLevelDb } = this.settings;
    const found = yield* gateway.read(physical, channel, ["MTU", "frameDuration", "powerLevel", "test"]);
    if (found === null) return null;
    const own = (yield* gateway.read(physical, NO_INDEX, ["rxEnable", ...also])) ?? {};
    this.compareFrames(found);
    if ((yield* gateway.correct(physical, NO_INDEX, own, "rxEnable", true)) === false) {
      throw new ModemDown("the modem keeps its receiver off; set phy.rxEnable in its shell");
    }
    if ((yield* gateway.correct(physical, channel, found, "test", false)) === true) {
      throw new ModemDown(`the modem stays in test mode, in which frames carry no data; clear phy[${channel}].test`);
    }
    const power =
      powerLevelDb === null
        ? found.powerLevel
        : yield* gateway.correct(physical, channel, found, "powerLevel", powerLevelDb);
    this.context.warn("power", this.powerWarning(numberOrNull(power)));
    return own;
  }

  /** The planner needs the size and airtime of a frame before the modem is there, so they are settings. */
  private compareFrames({ MTU, frameDuration }: Parameters): void {
    const { channel, frameBytes, frameMs } = this.settings;
    const bytes = numberOrNull(MTU) ?? frameBytes;
    const airtimeMs = Math.round(1000 * (numberOrNull(frameDuration) ?? frameMs / 1000));
    if (bytes < frameBytes) {
      const cure =
        bytes < FRAME_BYTES.least
          ? `seahop needs ${FRAME_BYTES.least}, so raise phy[${channel}].frameLength on every modem`
          : `set frameBytes: ${bytes} and frameMs: ${airtimeMs} in modemSettings`;
      throw new ModemDown(`the modem's frames hold ${bytes} bytes, not ${frameBytes}; ${cure}`);
    }
    const text = `the modem's frames last ${airtimeMs} ms, not ${frameMs}; set frameMs: ${airtimeMs} in modemSettings`;
    this.context.warn("airtime", Math.abs(airtimeMs - frameMs) > 10 + frameMs / 20 ? text : null);
  }

  private powerWarning(foundDb: number | null): string | null {
    const { powerLevelDb } = this.settings;
    if (foundDb === null) return null;
    const level = `the modem transmits at ${foundDb} dB`;
    if (powerLevelDb === null) {
      return foundDb > QUIET_DB ? null : `${level}, which reaches only a few metres; set powerLevelDb in modemSettings`;
    }
    return Math.abs(foundDb - powerLevelDb) <= 1
      ? null
      : `${level}, not ${powerLevelDb}; choose a powerLevelDb that it takes`;
  }
}

export const driver: ModemDriver<Settings> = {
  name: "unet",
  title: "Subnero and other UnetStack modems",
  baud: 115_200,
  stopBits: 1,
  settings,
  profile,
  create: (context: ModemContext, chosen: Settings, baud: number): Modem => {
    const timing = profile(chosen, baud, context.transport);
    return new ModemRunner(context, timing, (inner) => new Unet(inner, chosen, timing));
  },
};
