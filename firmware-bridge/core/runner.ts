import type { Timer } from "../clock.js";
import type { Modem, ModemContext, ModemEvent, ModemProfile, SavedModem } from "../modem.js";
import { type Dialogue, ModemDown, NO_REPLY, type Protocol, type ProtocolContext, type Wait } from "./dialogue.js";
import type { Parser } from "./parser.js";

/** Rare, because a modem may miss sound while it handles a command. */
const IDLE_CHECK_MS = 300_000;
/** Half a message is given up after this much silence, so that a false length cannot swallow later ones. */
const STALL_MS = 3000;
const MAX_LATENESS_MS = 8000;
/** One missed reply is ordinary: the modem may have been receiving. */
const MISSES_BEFORE_CHECK = 3;
/** A device that prints banners without end must still run out of time. */
const MAX_RESTARTS_IN_SET_UP = 8;
const MAX_WAITING_REQUESTS = 16;

type Request = { type: "transmit"; frames: Uint8Array[] } | { type: "ping"; to: number };

/** Times are on the runner's clock, which a resumed node carries on. */
type RunnerState = {
  heardAtMs: number;
  /** Transmissions without a reply since the modem last said anything. */
  misses: number;
  /** Added to reply deadlines. */
  latenessMs: number;
};

/** The part of a driver that is the same for every vendor: one dialogue at a time, deadlines, liveness and saving. */
export class ModemRunner<Message> implements Modem {
  ping?: (to: number) => void;
  private readonly protocol: Protocol<Message>;
  private readonly parser: Parser;
  private phase: "new" | "setting-up" | "ready" | "stopped" = "new";
  private state: RunnerState = { heardAtMs: 0, misses: 0, latenessMs: 0 };
  private readonly requests: Request[] = [];
  private serving: Request | null = null;
  private dialogue: Dialogue<Message, ModemEvent | null> | null = null;
  private wait: Wait<Message> | null = null;
  private doubted = false;
  private reading = false;
  private restarts = 0;
  private readonly timers: Partial<Record<"wait" | "stall" | "idle", Timer>> = {};

  constructor(
    private readonly context: ModemContext,
    private readonly profile: ModemProfile,
    makeProtocol: (context: ProtocolContext) => Protocol<Message>,
  ) {
    this.protocol = makeProtocol({
      id: context.id,
      transport: context.transport,
      clock: context.clock,
      write: (bytes: Uint8Array): void => {
        if (this.phase !== "stopped") context.write(bytes);
      },
      emit: (event: ModemEvent): void => this.emit(event),
      restart: (): void => this.restart(),
      doubt: (): void => {
        this.doubted = this.phase === "ready";
      },
      patienceMs: (dueMs: number): number => dueMs + this.state.latenessMs,
      late: (): void => {
        this.state.latenessMs = Math.min(MAX_LATENESS_MS, 2 * this.state.latenessMs + 2000);
      },
    });
    this.parser = this.protocol.parser({
      message: (message: Message): void => this.hear(message),
      noise: (bytes: Uint8Array): void => {
        this.emit({ type: "noise", bytes: bytes.length });
        this.protocol.overlook?.(bytes);
      },
    });
    if (this.protocol.ping) this.ping = (to: number): void => this.request({ type: "ping", to });
  }

  start(saved?: SavedModem): void {
    if (this.phase !== "new") return;
    if (saved === undefined) {
      this.phase = "setting-up";
      this.begin(this.setUp());
      return;
    }
    this.phase = "ready";
    this.state = { ...(saved.session as RunnerState) };
    Object.assign(this.protocol.state, structuredClone(saved.protocol));
    this.watchIdle();
  }

  receive(bytes: Uint8Array): void {
    if (this.phase !== "stopped") this.parse((): void => this.parser.push(bytes));
  }

  transmit(frames: readonly Uint8Array[]): void {
    this.request({ type: "transmit", frames: frames.map((frame) => new Uint8Array(frame)) });
  }

  save(): SavedModem | null {
    const atRest = this.dialogue === null && this.requests.length === 0 && !this.doubted && !this.reading;
    if (this.phase !== "ready" || !atRest || this.parser.heldBytes > 0) return null;
    return { session: { ...this.state }, protocol: structuredClone(this.protocol.state) };
  }

  stop(): void {
    this.phase = "stopped";
    this.dialogue = this.wait = null;
    for (const timer of Object.values(this.timers)) timer.cancel();
  }

  private emit(event: ModemEvent): void {
    if (this.phase !== "stopped") this.context.emit(event);
  }

  private set(name: keyof typeof this.timers, delayMs: number, action: () => void): void {
    this.timers[name]?.cancel();
    if (this.phase !== "stopped") this.timers[name] = this.context.clock.after(Math.ceil(delayMs), action);
  }

  private parse(read: () => void): void {
    this.reading = true;
    read();
    this.reading = false;
    this.timers.stall?.cancel();
    if (this.parser.heldBytes > 0) {
      this.set("stall", STALL_MS + this.state.latenessMs, (): void => this.parse((): void => this.parser.flush()));
    }
    this.serve();
  }

  private hear(message: Message): void {
    if (this.phase === "stopped") return;
    this.state.heardAtMs = this.context.clock.nowMs();
    this.state.misses = 0;
    // A dialogue that `hear` sets off has not yet been answered, so it must not be given this message.
    const wait = this.wait;
    this.protocol.hear(message);
    if (wait !== null && wait === this.wait && wait.accepts(message)) this.step(message);
  }

  private request(request: Request): void {
    if (this.phase === "stopped") return;
    if (this.requests.length >= MAX_WAITING_REQUESTS)
      throw new Error("wait for the modem's answer before asking again");
    this.requests.push(request);
    this.serve();
  }

  private serve(): void {
    if (this.phase !== "ready" || this.dialogue !== null) return;
    if (this.doubted) {
      this.begin(this.check());
      return;
    }
    this.serving = this.requests.shift() ?? null;
    if (this.serving === null) return;
    this.begin(this.serving.type === "ping" ? this.range(this.serving.to) : this.send(this.serving.frames));
  }

  private begin(dialogue: Dialogue<Message, ModemEvent | null>): void {
    this.dialogue = dialogue;
    this.step(null, true);
  }

  private step(reply: Message | null, first: boolean = false): void {
    const dialogue = this.dialogue;
    if (dialogue === null) return;
    this.wait = null;
    this.timers.wait?.cancel();
    let step: IteratorResult<Wait<Message>, ModemEvent | null>;
    try {
      step = dialogue.next(reply);
    } catch (error) {
      if (!(error instanceof ModemDown)) throw error;
      this.stop();
      this.context.emit({ type: "down", reason: error.message });
      return;
    }
    if (dialogue !== this.dialogue) return;
    if (!step.done) {
      this.wait = step.value;
      this.set("wait", step.value.timeoutMs, (): void => this.step(null));
    } else if (first && this.serving !== null) {
      // The answer to a request never comes during the call that made it.
      const outcome = step.value;
      this.set("wait", 0, (): void => this.finish(outcome));
    } else this.finish(step.value);
  }

  private finish(outcome: ModemEvent | null): void {
    this.dialogue = this.serving = null;
    if (outcome !== null) this.emit(outcome);
    this.serve();
  }

  private restart(): void {
    if (this.phase === "new" || this.phase === "stopped") return;
    const wasReady = this.phase === "ready";
    this.restarts = wasReady ? 0 : this.restarts + 1;
    if (this.restarts > MAX_RESTARTS_IN_SET_UP) return;
    const abandoned = [...(this.serving === null ? [] : [this.serving]), ...(wasReady ? this.requests.splice(0) : [])];
    this.phase = "setting-up";
    this.dialogue = this.wait = this.serving = null;
    for (const request of abandoned) {
      if (request.type === "ping") this.emit({ type: "range", to: request.to, travelMs: null });
      else this.emit({ type: "refused", reason: "the modem rebooted" });
    }
    if (wasReady) this.emit({ type: "restarting" });
    if (this.phase === "setting-up") this.begin(this.setUp());
  }

  /** A check falls due at a time that depends on `state` alone, so a resumed runner makes it at the same moment. */
  private watchIdle(): void {
    if (!this.protocol.check) return;
    const leftMs = this.state.heardAtMs + IDLE_CHECK_MS - this.context.clock.nowMs();
    if (leftMs > 0) {
      this.set("idle", leftMs, (): void => this.watchIdle());
      return;
    }
    this.state.heardAtMs = this.context.clock.nowMs();
    this.doubted = true;
    this.watchIdle();
    this.serve();
  }

  private *setUp(): Dialogue<Message, ModemEvent> {
    const info = yield* this.protocol.setUp();
    if (this.phase === "setting-up") this.phase = "ready";
    this.doubted = false;
    this.state.heardAtMs = this.context.clock.nowMs();
    this.watchIdle();
    return { type: "ready", info };
  }

  private *check(): Dialogue<Message, null> {
    const unchanged = this.protocol.check ? yield* this.protocol.check() : true;
    this.doubted = false;
    if (!unchanged) this.restart();
    return null;
  }

  private *send(frames: Uint8Array[]): Dialogue<Message, ModemEvent> {
    const { frameBytes, framesPerPacket } = this.profile;
    const fits = (frame: Uint8Array): boolean => frame.length > 0 && frame.length <= frameBytes;
    if (frames.length === 0 || frames.length > framesPerPacket || !frames.every(fits)) {
      return { type: "refused", reason: `a packet holds 1 to ${framesPerPacket} frames of 1 to ${frameBytes} bytes` };
    }
    const reason = yield* this.protocol.send(frames);
    if (reason === null) {
      this.state.latenessMs = Math.floor(this.state.latenessMs * 0.95);
      return { type: "sent" };
    }
    if (reason === NO_REPLY && ++this.state.misses >= MISSES_BEFORE_CHECK) this.doubted = true;
    return { type: "refused", reason };
  }

  private *range(to: number): Dialogue<Message, ModemEvent> {
    return { type: "range", to, travelMs: this.protocol.ping ? yield* this.protocol.ping(to) : null };
  }
}
