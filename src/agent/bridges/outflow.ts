import { messageOf } from "../../../firmware-bridge/errors.js";
import type { SendRequest } from "../../network/message.js";
import { ApiError } from "../api/api-error.js";

/** One rule's stream of values. */
export interface Source {
  /** For warnings: the variable or topic. */
  readonly name: string;
  /** The least time between messages. Of the values that come sooner, the last one is sent. 0 sends every value. */
  readonly intervalS: number;
}

export interface Offer {
  source: Source;
  /** The size of what `make` holds on to. */
  bytes: number;
  /** Called only for the values that are sent. Null means that there is nothing to send. */
  make(): SendRequest | null;
  /** Called once the message is on disk. */
  queued?(): void;
}

/** Its lifetime counts from `fromMs`: when it came, or the end of its interval. */
type Waiting = Offer & { fromMs: number };

const MAX_WAITING = 1000;
const MAX_WAITING_BYTES = 8 << 20;
export const RETRY_MS = 1000;

/** Whether the same request may succeed later. */
export function isPassing(error: unknown): boolean {
  return error instanceof ApiError && ["queue-full", "store-failed", "stopping"].includes(error.code);
}

/** Throws if nothing is left. */
export function lifeLeftS(lifeS: number, waitedS: number): number {
  if (waitedS >= lifeS) throw new Error("its lifetime ran out while it waited to be queued");
  return lifeS - waitedS;
}

/**
 * Takes values at any rate and queues one in each turn of the event loop. Queueing waits for the disk, and the modem
 * and the API are served in between.
 */
export class Outflow {
  private readonly waiting: Waiting[] = [];
  private readonly dueMs: Map<Source, number> = new Map();
  private timer: NodeJS.Timeout | undefined;
  private timerAtMs: number = Number.POSITIVE_INFINITY;
  private stopped = false;

  constructor(
    private readonly send: (request: SendRequest) => void,
    private readonly warn: (text: string) => void,
    private readonly lifeS: (request: SendRequest) => number,
  ) {}

  offer(given: Offer): void {
    const { source } = given;
    const older = source.intervalS > 0 ? this.waiting.findIndex((offer) => offer.source === source) : -1;
    const fromMs = Math.max(performance.now(), this.dueMs.get(source) ?? 0);
    this.waiting[older < 0 ? this.waiting.length : older] = { ...given, fromMs };
    while (this.waiting.length > MAX_WAITING || this.waitingBytes() > MAX_WAITING_BYTES) this.shed();
    this.arm(this.dueMs.get(source) ?? 0);
  }

  stop(): void {
    clearTimeout(this.timer);
    this.stopped = true;
  }

  private waitingBytes(): number {
    return this.waiting.reduce((sum, offer) => sum + offer.bytes, 0);
  }

  /** Drops the oldest value of the source that holds most, so that a flood cannot push out a rare command. */
  private shed(): void {
    const shares: Map<Source, number> = new Map();
    for (const { source, bytes } of this.waiting) {
      shares.set(source, (shares.get(source) ?? 0) + 1 / MAX_WAITING + bytes / MAX_WAITING_BYTES);
    }
    const [busiest] = [...shares].reduce((most, next) => (next[1] > most[1] ? next : most));
    this.waiting.splice(
      this.waiting.findIndex((offer) => offer.source === busiest),
      1,
    );
    this.warn(`a value of ${busiest.name} is dropped, as they come faster than they can be queued; set intervalS`);
  }

  private arm(atMs: number): void {
    if (this.stopped || atMs >= this.timerAtMs) return;
    clearTimeout(this.timer);
    this.timerAtMs = atMs;
    this.timer = setTimeout(() => this.step(), Math.max(0, atMs - performance.now()));
  }

  private step(): void {
    this.timerAtMs = Number.POSITIVE_INFINITY;
    const dueOf = (offer: Offer): number => this.dueMs.get(offer.source) ?? 0;
    const nowMs = performance.now();
    const at = this.waiting.findIndex((offer) => dueOf(offer) <= nowMs);
    if (at >= 0 && this.settle(this.waiting[at])) this.waiting.splice(at, 1);
    this.arm(Math.min(...this.waiting.map(dueOf)));
  }

  /** Whether the offer is done with. */
  private settle({ source, make, queued, fromMs }: Waiting): boolean {
    try {
      const request = make();
      if (request === null) return true;
      const waitedS = Math.floor((performance.now() - fromMs) / 1000);
      this.send(waitedS > 0 ? { ...request, ttlS: lifeLeftS(this.lifeS(request), waitedS) } : request);
      queued?.();
      this.dueMs.set(source, source.intervalS > 0 ? performance.now() + 1000 * source.intervalS : 0);
      return true;
    } catch (error) {
      const waits = isPassing(error);
      this.warn(`a value of ${source.name} ${waits ? "must wait" : "is refused"}: ${messageOf(error)}`);
      if (waits) this.dueMs.set(source, performance.now() + RETRY_MS);
      return !waits;
    }
  }
}
