import { messageOf } from "../../firmware-bridge/errors.js";
import { type Link, type LinkOptions, openLink } from "../../firmware-bridge/link/index.js";
import type { NodeEvent, NodeInput } from "../network/events.js";
import type { AgentClock } from "./clock.js";
import type { Log } from "./log.js";

const FIRST_RETRY_MS = 250;
/** An attempt costs next to nothing, and every second without the modem is a second of deafness. */
const LAST_RETRY_MS = 5000;
/** A modem that was ready for less than this has not recovered, and the waits go on growing. */
const STEADY_MS = 10_000;
/** Looking through all processes is too costly to do at every sign of trouble. This is real time. */
const LOOK_FOR_OTHERS_MS = 60_000;

/** Keeps the modem's port open: whenever it is missing, lost or mute, it is opened again after a growing wait. */
export class PortKeeper {
  private link: Link | null = null;
  /** The opening or closing in progress. Each waits for the last, so that the port's lock is never held twice. */
  private work: Promise<void> = Promise.resolve();
  private retry: NodeJS.Timeout | undefined;
  private retryMs: number = FIRST_RETRY_MS;
  private readyAtMs: number = Number.POSITIVE_INFINITY;
  /** Those logged since the modem was last ready. */
  private readonly complaints: Set<string> = new Set();
  /** The reason that the node was last given, while the port is closed. */
  private told: string | null = null;
  private lookedAtMs: number = Number.NEGATIVE_INFINITY;
  private stopped = false;

  constructor(
    private readonly options: LinkOptions,
    private readonly clock: AgentClock,
    private readonly log: Log,
    private readonly tell: (input: NodeInput) => void,
  ) {}

  start(): void {
    this.work = this.work.then(() => this.open());
  }

  write(bytes: Uint8Array): void {
    this.link?.write(bytes);
  }

  hear(event: NodeEvent): void {
    if (event.type === "modem-ready") {
      this.readyAtMs = this.clock.nowMs();
      this.complaints.clear();
    }
    if (event.type === "noise" || event.type === "modem-refused") this.lookForOthers();
    if (event.type !== "modem-down" || this.link === null) return;
    if (event.reopen) this.drop(event.reason);
    else this.complain(`the modem on ${this.options.port} is down: ${event.reason}`);
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.retry);
    await this.link?.close();
    this.link = null;
    await this.work;
  }

  private async open(): Promise<void> {
    if (this.stopped) return;
    try {
      const link = await openLink(this.options, {
        data: (bytes: Uint8Array): void => this.tell({ type: "serial", bytes }),
        closed: (reason: string): void => this.drop(reason),
      });
      if (this.stopped) return await link.close();
      this.link = link;
      this.told = null;
      this.tell({ type: "port-opened" });
    } catch (error) {
      this.complain(`${messageOf(error)} (the agent keeps trying)`);
      this.retryLater(messageOf(error));
    }
  }

  /** A program that takes only some of the modem's output does not bring the modem down. */
  private lookForOthers(): void {
    if (performance.now() - this.lookedAtMs < LOOK_FOR_OTHERS_MS) return;
    this.lookedAtMs = performance.now();
    void this.link?.otherPrograms?.().then((others: string | null): void => {
      if (others !== null && !this.stopped) this.complain(`${this.options.port}: ${others}`);
    });
  }

  /** A modem that gives no answer may be answering to another program, which is then the reason to give. */
  private drop(found: string): void {
    const link = this.link;
    if (link === null) return;
    this.link = null;
    if (this.clock.nowMs() - this.readyAtMs >= STEADY_MS) this.retryMs = FIRST_RETRY_MS;
    this.readyAtMs = Number.POSITIVE_INFINITY;
    this.work = link.close().then(async (): Promise<void> => {
      const others = found.startsWith("no answer") ? await link.otherPrograms?.() : null;
      const reason = others ? `no answer: ${others}` : found;
      this.complain(`no modem on ${this.options.port}: ${reason} (the agent keeps trying)`);
      this.retryLater(reason);
    });
  }

  private retryLater(reason: string): void {
    if (this.stopped) return;
    if (reason !== this.told) this.tell({ type: "port-closed", reason });
    this.told = reason;
    this.retry = this.clock.after(this.retryMs, () => this.start());
    this.retryMs = Math.min(LAST_RETRY_MS, 2 * this.retryMs);
  }

  private complain(text: string): void {
    if (this.complaints.has(text)) return;
    if (this.complaints.size >= 16) this.complaints.clear();
    this.complaints.add(text);
    this.log.write("warning", "modem", text);
  }
}
