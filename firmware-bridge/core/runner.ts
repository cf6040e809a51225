import type { Timer } from "../clock.js";
import type { Modem, ModemContext, ModemEvent, ModemNote, ModemProfile, SavedModem, Signal } from "../modem.js";
import { type Dialogue, ModemDown, NoAnswer, type Protocol, type ProtocolContext, type Wait } from "./dialogue.js";
import { Health, type HealthState } from "./health.js";
import type { Parser } from "./parser.js";

/** Half a message is given up after this much silence, so that a false length cannot swallow later ones. */
const STALL_MS = 3000;
/** A device that prints banners without end must still run out of time. */
const MAX_RESTARTS_IN_SET_UP = 8;
const MAX_WAITING_REQUESTS = 16;

type Request = { type: "transmit"; frames: Uint8Array[] } | { type: "ping"; to: number };

/** The part of a driver that is the same for every vendor: one dialogue at a time, deadlines, liveness and saving. */
export class ModemRunner<Message> implements Modem {
  ping?: (to: number) => void;
  private readonly protocol: Protocol<Message>;
  private readonly parser: Parser;
  private phase: "new" | "setting-up" | "ready" | "stopped" = "new";
  private readonly health: Health;
  private readonly requests: Request[] = [];
  private serving: Request | null = null;
  private dialogue: Dialogue<Message, ModemEvent | null> | null = null;
  private wait: Wait<Message> | null = null;
  private doubted = false;
  private reading = false;
  private restarts = 0;
  private readonly timers: Partial<Record<"wait" | "stall" | "check", Timer>> = {};

  constructor(
    private readonly context: ModemContext,
    private readonly profile: ModemProfile,
    makeProtocol: (context: ProtocolContext) => Protocol<Message>,
  ) {
    this.health = new Health(
      (): number => context.clock.nowMs(),
      (code: string, text: string | null): void => this.note({ type: "warning", code, text }),
    );
    this.protocol = makeProtocol({
      id: context.id,
      transport: context.transport,
      clock: context.clock,
      write: (bytes: Uint8Array): void => {
        if (this.phase !== "stopped") context.write(bytes);
      },
      emit: (event: ModemEvent): void => this.emit(event),
      measured: (signal: Signal): void => this.note({ type: "signal", signal }),
      warn: (code: string, text: string | null): void => this.health.warn(code, text),
      restart: (): void => this.restart(),
      doubt: (): void => {
        this.doubted = this.phase === "ready";
      },
      patienceMs: (dueMs: number): number => dueMs + this.health.state.latenessMs,
      late: (): void => this.health.late(),
    });
    this.parser = this.protocol.parser({
      message: (message: Message): void => this.hear(message),
      noise: (bytes: Uint8Array): void => {
        this.health.heard("noise");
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
    this.health.state = structuredClone(saved.health as HealthState);
    Object.assign(this.protocol.state, structuredClone(saved.protocol));
    this.awaitCheck();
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
    return structuredClone({ health: this.health.state, protocol: this.protocol.state });
  }

  stop(): void {
    this.phase = "stopped";
    this.dialogue = this.wait = null;
    for (const timer of Object.values(this.timers)) timer.cancel();
  }

  private emit(event: ModemEvent): void {
    if (event.type === "frame" || event.type === "carrier") this.health.receiving();
    if (this.phase !== "stopped") this.context.emit(event);
  }

  private note(note: ModemNote): void {
    if (this.phase !== "stopped") this.context.note?.(note);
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
      this.set("stall", STALL_MS + this.health.state.latenessMs, (): void =>
        this.parse((): void => this.parser.flush()),
      );
    }
    this.serve();
  }

  private hear(message: Message): void {
    if (this.phase === "stopped") return;
    this.health.heard("message");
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
      this.context.emit({
        type: "down",
        reason: error instanceof NoAnswer ? this.health.explain(error) : error.message,
      });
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
    this.awaitCheck();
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
      else this.emit({ type: "refused", reason: "the modem rebooted or lost its settings" });
    }
    if (wasReady) this.emit({ type: "restarting" });
    if (this.phase === "setting-up") this.begin(this.setUp());
  }

  /** A check falls due at a time that depends on saved state alone, so a resumed runner makes it at the same moment. */
  private awaitCheck(): void {
    if (!this.protocol.check) return;
    this.set("check", this.health.state.checkDueMs - this.context.clock.nowMs(), (): void => {
      // The end of the dialogue in progress sets this timer again.
      if (this.dialogue !== null) return;
      this.doubted = true;
      this.serve();
    });
  }

  private *setUp(): Dialogue<Message, ModemEvent> {
    const info = yield* this.protocol.setUp();
    if (this.phase === "setting-up") this.phase = "ready";
    this.doubted = false;
    this.health.checked();
    return { type: "ready", info };
  }

  private *check(): Dialogue<Message, null> {
    const unchanged = this.protocol.check ? yield* this.protocol.check() : true;
    this.doubted = false;
    this.health.checked();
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
      this.health.sent();
      return { type: "sent" };
    }
    if (this.health.refused(reason)) this.doubted = true;
    return { type: "refused", reason };
  }

  private *range(to: number): Dialogue<Message, ModemEvent> {
    return { type: "range", to, travelMs: this.protocol.ping ? yield* this.protocol.ping(to) : null };
  }
}
