import type { Echo } from "../network/frame/echo.js";
import type { Observer } from "./checks.js";
import { HOLDS_MS, serialFor } from "./reply-hold.js";
import type { TestedModem } from "./tested-modem.js";
import type { Waiter } from "./waiter.js";

/** One request and its reply. Times are on the bench's clock. */
export interface Trial {
  bytes: number;
  /** How long the far end was asked to hold its reply back. */
  holdMs: number;
  sentAtMs: number;
  /** When the far end had the request; known only if both ends are on this computer. */
  arrivedAtMs: number | null;
  repliedAtMs: number | null;
  /** When the bench stopped waiting. A late reply comes after it. */
  endedAtMs: number;
}

export interface Stream {
  sentFrames: number;
  receivedFrames: number;
  bitsPerSecond: number;
}

export interface TrialPlan {
  peer: number;
  /** The far end, if it is on this computer. */
  far: TestedModem | null;
  /** The longest travel time to allow for until it is measured. */
  maxTravelMs: number;
  /** How long a peer may take over a reply, beyond the modems' own time. */
  patienceMs: number;
}

const PINGS = 3;
/** Lets echoes in a tank die down, and the far modem finish its own reports. */
const GAP_MS = 250;
const STREAM_PACKETS = 4;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The transmissions of a link test, and their raw times. */
export class Trials {
  done: Trial[] = [];
  readonly travelsMs: number[] = [];
  private readonly bySerial: Map<number, Trial> = new Map();
  private serial = 0;
  private patienceMs: number;

  constructor(
    private readonly near: TestedModem,
    private readonly plan: TrialPlan,
    private readonly waiter: Waiter,
    private readonly observer: Observer,
  ) {
    this.patienceMs = plan.patienceMs;
    near.onEcho = (echo: Echo): void => this.replied(echo);
  }

  get travelMs(): number | null {
    // Some modems give a slightly negative time at no distance.
    return this.travelsMs.length === 0 ? null : Math.max(0, median(this.travelsMs));
  }

  get answered(): boolean {
    return this.done.some((trial) => trial.repliedAtMs !== null);
  }

  /** Ranges with the modem's own ping, giving up after `misses` without an answer. */
  async range(misses: number): Promise<void> {
    for (let missed = 0; this.near.canPing && missed < misses && this.travelsMs.length < PINGS; ) {
      const travelMs = await this.near.ping(this.plan.peer);
      if (travelMs === null) missed++;
      else this.travelsMs.push(travelMs);
      this.observer.progress(`ping: ${travelMs === null ? "no answer" : `${travelMs.toFixed(1)} ms one way`}`);
      await this.waiter.pause(GAP_MS);
    }
  }

  /** `step` is an index of `HOLDS_MS`. */
  async roundTrip(bytes: number, step: number, label: string): Promise<Trial> {
    const { near, plan, waiter } = this;
    const { clock } = waiter;
    const serial = serialFor(step, this.serial++);
    const holdMs = HOLDS_MS[step];
    const trial: Trial = { bytes, holdMs, sentAtMs: 0, arrivedAtMs: null, repliedAtMs: null, endedAtMs: Infinity };
    this.bySerial.set(serial, trial);
    if (plan.far !== null) {
      plan.far.onEcho = (echo: Echo): void => {
        if (echo.serial === serial) trial.arrivedAtMs ??= clock.nowMs();
      };
    }
    await near.send([{ to: plan.peer, reply: false, serial, bytes }], (): void => {
      trial.sentAtMs = clock.nowMs();
    });
    if (plan.far === null) {
      // An agent may have begun a packet of its own, and finishes that first.
      const limitMs = this.oneWayLimitMs([bytes]) + holdMs + this.oneWayLimitMs(this.full);
      await waiter.until(() => trial.repliedAtMs !== null, limitMs);
    } else if (await waiter.until(() => trial.arrivedAtMs !== null, this.oneWayLimitMs([bytes]))) {
      if (holdMs > 0) await waiter.pause(holdMs);
      await plan.far.send([{ to: near.id, reply: true, serial, bytes }]);
      await waiter.until(() => trial.repliedAtMs !== null, this.oneWayLimitMs([bytes]));
    }
    trial.endedAtMs = clock.nowMs();
    this.done.push(trial);
    if (!near.canPing && this.done.every((each) => each.bytes === bytes)) this.learnPace(trial);
    const outcome = trial.repliedAtMs === null ? "no reply" : `${Math.round(trial.repliedAtMs - trial.sentAtMs)} ms`;
    this.observer.progress(`${label}, ${bytes} bytes: ${outcome}`);
    // The far modem may be deaf after its reply for as long as this one is.
    await waiter.pause(GAP_MS + holdMs);
    return trial;
  }

  /** Full packets back to back, as fast as the driver allows, counted at the far end. */
  async stream(far: TestedModem): Promise<Stream> {
    const { clock } = this.waiter;
    const { full } = this;
    const received = new Set<number>();
    const sentFrames = STREAM_PACKETS * full.length;
    far.onEcho = (echo: Echo): void => {
      if (echo.reply) received.add(echo.serial);
    };
    const startMs = clock.nowMs();
    for (let packet = 0; packet < STREAM_PACKETS; packet++) {
      this.observer.progress(`full packet ${packet + 1} of ${STREAM_PACKETS}`);
      const first = packet * full.length;
      await this.near.send(full.map((bytes, at) => ({ to: far.id, reply: true, serial: first + at, bytes })));
    }
    const sentMs = clock.nowMs() - startMs;
    const whole = await this.waiter.until(() => received.size === sentFrames, this.oneWayLimitMs(full));
    // A modem that buffers goes on sending after its driver thinks it is done.
    const lastMs = whole ? clock.nowMs() - startMs - (this.travelMs ?? 0) : sentMs;
    const bitsPerSecond = Math.round((received.size * full[0] * 8000) / Math.max(sentMs, lastMs));
    return { sentFrames, receivedFrames: received.size, bitsPerSecond };
  }

  /**
   * A modem without a ping is a byte pipe, which may be far slower than its settings say. A request sent too soon would
   * drown the reply to the last, so the first, small frames set the wait.
   */
  private learnPace({ bytes, holdMs, sentAtMs, repliedAtMs }: Trial): void {
    if (!this.answered) this.patienceMs = Math.min(2 * this.patienceMs, 4 * this.plan.patienceMs);
    if (repliedAtMs === null) return;
    const excessMs = repliedAtMs - sentAtMs - holdMs - 2 * this.near.profile.latencyMs([bytes]);
    this.patienceMs = Math.max(this.patienceMs, (excessMs * this.near.profile.frameBytes) / bytes);
  }

  private get full(): number[] {
    const { frameBytes, framesPerPacket } = this.near.profile;
    return new Array<number>(framesPerPacket).fill(frameBytes);
  }

  private oneWayLimitMs(frameSizes: readonly number[]): number {
    return this.near.profile.latencyMs(frameSizes) + (this.travelMs ?? this.plan.maxTravelMs) + this.patienceMs / 2;
  }

  private replied({ from, reply, serial }: Echo): void {
    const trial = this.bySerial.get(serial);
    if (!reply || from !== this.plan.peer || trial === undefined || trial.repliedAtMs !== null) return;
    trial.repliedAtMs = this.waiter.clock.nowMs();
    // A late reply is not a lost one: wait that much longer from now on.
    const lateMs = trial.repliedAtMs - trial.endedAtMs;
    if (lateMs > 0) this.patienceMs = Math.max(this.patienceMs, this.plan.patienceMs + 2 * lateMs);
  }
}
