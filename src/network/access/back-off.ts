import type { Neighbourhood } from "../routing/neighbourhood.js";
import { type Clock, type Memory, NEVER, type Random } from "../services.js";
import type { Traffic } from "./traffic.js";

/**
 * The window, in units of one full packet and its travel: a base, a part for each node that is sending, and a part
 * after a failure. That last one grows slowly, since at sea most failures are noise and waiting does not cure them.
 */
const BASE = 0.35;
const PER_SENDER = 0.6;
/**
 * Two neighbours that send are most often one message passing by. With more, the window grows with the pairs that can
 * collide, so that each node sends fewer and fuller trains.
 */
const CROWDED = 3;
const PER_PAIR = 5;
const AFTER_FAILURE = 1;
const FAILURE_GROWTH = 1.3;
const MOST = 40;
/** Senders that cannot hear each other are never counted, so a blocked one allows for its next hop's other neighbours. */
const PER_HIDDEN = 0.8;
/** In the same units: a failure is forgotten after this long, and a success vouches for the channel for this long. */
const MEMORY = 16;

interface BackOffState {
  /** Sessions unanswered in a row. */
  failures: number;
  failedMs: number;
  answeredMs: number;
}

/** How long to wait before contending. */
export class BackOff {
  private readonly state: BackOffState;

  constructor(
    private readonly context: Clock & Random & Memory,
    private readonly neighbourhood: Neighbourhood,
    private readonly traffic: Traffic,
    private readonly packetMs: number,
  ) {
    this.state = context.remember("back-off", () => ({ failures: 0, failedMs: -NEVER, answeredMs: -NEVER }));
  }

  get failures(): number {
    return this.context.nowMs - this.state.failedMs > 2 * MEMORY * this.unitMs() ? 0 : this.state.failures;
  }

  /** Its last session failed, and none has been answered for a while. */
  get blocked(): boolean {
    return this.failures > 0 && this.context.nowMs - this.state.answeredMs > MEMORY * this.unitMs();
  }

  get crowded(): boolean {
    return this.traffic.senders(false).filter((id) => this.neighbourhood.hears(id)).length >= CROWDED;
  }

  ackWaitEnded(answered: boolean): void {
    const { nowMs } = this.context;
    Object.assign(
      this.state,
      answered ? { failures: 0, answeredMs: nowMs } : { failures: this.failures + 1, failedMs: nowMs },
    );
  }

  /** A random wait within `scale` of the window. `hub` is the next hop of a backlog, if there is one. */
  drawMs(scale = 1, hub: number | null = null): number {
    let failure = this.failures > 0 ? AFTER_FAILURE : 0;
    for (let count = 1; count < this.failures && failure < MOST; count++) failure *= FAILURE_GROWTH;
    const hidden = hub !== null && this.blocked ? Math.max(0, this.neighbourhood.neighboursOf(hub).length - 2) : 0;
    const window =
      BASE + PER_SENDER * this.traffic.senders(true).length + this.crowding() + failure + PER_HIDDEN * hidden;
    return this.context.random(scale * Math.min(MOST, window) * this.unitMs());
  }

  private crowding(): number {
    const senders = this.traffic.senders(false).length;
    return this.crowded ? (PER_PAIR * (senders - 1) * (senders - 2)) / 2 : 0;
  }

  unitMs(): number {
    return this.packetMs + this.neighbourhood.longestTravelMs();
  }
}
