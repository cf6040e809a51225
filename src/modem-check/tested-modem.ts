import type {
  Modem,
  ModemDriver,
  ModemEvent,
  ModemInfo,
  ModemNote,
  ModemProfile,
} from "../../firmware-bridge/modem.js";
import { decodeFrame } from "../network/frame/decode.js";
import { decodeEcho, type Echo, encodeEcho } from "../network/frame/echo.js";
import { Failure } from "./checks.js";
import type { CheckPort } from "./port.js";
import type { Waiter } from "./waiter.js";

/** A modem that has been identified, and the driver's settings for it. */
export interface Attachment {
  port: CheckPort;
  driver: ModemDriver;
  baud: number;
  /** What the modem was found to need, and what the user gave. */
  chosen: Record<string, unknown>;
  /** The same, with the defaults. */
  settings: unknown;
  info: ModemInfo;
}

/** What came in beside echo frames. It tells why a peer is not heard. */
export interface Overheard {
  /** The senders of seahop frames. */
  nodes: Set<number>;
  /** Seahop frames other than echoes: an agent at work. */
  agentFrames: number;
  foreignFrames: number;
  damaged: number;
  noiseBytes: number;
  reboots: number;
}

/** A driver answers every request or goes down long before this. */
const DRIVER_DEADLINE_MS = 120_000;
/** A modem refuses while it receives. This outlasts a burst of another node's longest packets. */
const REFUSED_FOR_MS = 20_000;
const RETRY_MS = 300;

/** One modem under its real driver, as an agent would run it. */
export class TestedModem {
  readonly profile: ModemProfile;
  readonly overheard: Overheard = {
    nodes: new Set(),
    agentFrames: 0,
    foreignFrames: 0,
    damaged: 0,
    noiseBytes: 0,
    reboots: 0,
  };
  /** The driver's warnings that stand, by code. */
  readonly warnings: Map<string, string> = new Map();
  onEcho: (echo: Echo) => void = (): void => {};
  private readonly modem: Modem;
  private info: ModemInfo | null = null;
  private answer: ModemEvent | null = null;

  constructor(
    readonly attachment: Attachment,
    readonly id: number,
    private readonly waiter: Waiter,
  ) {
    const { port, driver, baud, settings } = attachment;
    this.profile = driver.profile(settings, baud, port.transport);
    const context = {
      id,
      transport: port.transport,
      clock: waiter.clock,
      write: (bytes: Uint8Array): void => port.write(bytes),
      emit: (event: ModemEvent): void => this.hear(event),
      note: (note: ModemNote): void => {
        if (note.type !== "warning") return;
        if (note.text === null) this.warnings.delete(note.code);
        else this.warnings.set(note.code, note.text);
      },
    };
    this.modem = driver.create(context, settings, baud);
    port.readWith((bytes: Uint8Array): void => this.modem.receive(bytes));
  }

  get canPing(): boolean {
    return this.modem.ping !== undefined;
  }

  /** Sets the modem up. Unlike probing, this changes its settings. */
  async start(): Promise<ModemInfo> {
    this.modem.start();
    await this.expect((): boolean => this.info !== null);
    return this.info as ModemInfo;
  }

  stop(): void {
    this.modem.stop();
  }

  /** Sends one packet, again while the modem refuses. `started` is called at each try. */
  async send(echoes: readonly Omit<Echo, "from">[], started?: () => void): Promise<void> {
    const frames = echoes.map((echo) => encodeEcho({ ...echo, from: this.id }));
    const giveUpAtMs = this.waiter.clock.nowMs() + REFUSED_FOR_MS;
    for (;;) {
      const answer = await this.request((): void => {
        started?.();
        this.modem.transmit(frames);
      });
      if (answer.type !== "refused") return;
      if (this.waiter.clock.nowMs() > giveUpAtMs) {
        const detail = `the modem on ${this.attachment.port.path} will not transmit (${answer.reason})`;
        throw new Failure("transmit", detail, "check its supply, any transmit inhibit, and that the water is quiet");
      }
      await this.waiter.pause(RETRY_MS);
    }
  }

  /** One-way travel time by the modem's own ranging, or null. */
  async ping(to: number): Promise<number | null> {
    const answer = await this.request((): void => this.modem.ping?.(to));
    return answer.type === "range" ? answer.travelMs : null;
  }

  private async request(ask: () => void): Promise<ModemEvent> {
    await this.expect((): boolean => this.info !== null);
    this.answer = null;
    ask();
    await this.expect((): boolean => this.answer !== null);
    return this.answer as unknown as ModemEvent;
  }

  private async expect(condition: () => boolean): Promise<void> {
    if (!(await this.waiter.until(condition, DRIVER_DEADLINE_MS))) throw this.down("it keeps restarting or is stuck");
  }

  private down(reason: string): Failure {
    return Failure.from("driver", `the modem on ${this.attachment.port.path} failed: ${reason}`, "power it off and on");
  }

  private hear(event: ModemEvent): void {
    if (event.type === "ready") this.info = event.info;
    else if (event.type === "frame") this.hearFrame(event.bytes);
    else if (event.type === "damaged") this.overheard.damaged++;
    else if (event.type === "noise") this.overheard.noiseBytes += event.bytes;
    else if (event.type === "down") this.waiter.abort(this.down(event.reason));
    else if (event.type === "restarting") {
      this.info = null;
      this.overheard.reboots++;
    } else if (event.type !== "carrier") this.answer = event;
    this.waiter.changed();
  }

  private hearFrame(bytes: Uint8Array): void {
    const sender = decodeFrame(bytes)?.sender;
    if (sender === undefined) this.overheard.foreignFrames++;
    else this.overheard.nodes.add(sender);
    const echo = decodeEcho(bytes);
    if (sender !== undefined && echo === null) this.overheard.agentFrames++;
    if (echo?.to === this.id) this.onEcho(echo);
  }
}
