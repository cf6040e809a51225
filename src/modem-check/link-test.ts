import { MAX_REPLY_DELAY_S } from "../network/config.js";
import { calibrate } from "./calibration.js";
import { type Observer, passed } from "./checks.js";
import { type LinkFigures, linkFigures } from "./figures.js";
import { lossCheck, noPeer, rangeCheck, replyCheck, throughputCheck } from "./findings.js";
import { HOLDS_MS } from "./reply-hold.js";
import type { CheckRequest } from "./request.js";
import type { TestedModem } from "./tested-modem.js";
import { type Stream, type Trial, Trials } from "./trials.js";
import type { Waiter } from "./waiter.js";

const SMALLEST_BYTES = 8;
/** The steps of `HOLDS_MS` with which the peer is called. Without a reply to any, it is taken to be absent. */
const CONTACT_STEPS: readonly number[] = [0, 0, 9, 15, 15];
/** Unanswered requests after which a hold is taken to be too short. More for no hold, so that loss is not taken for deafness. */
const TRIES = { atOnce: 5, held: 3 };
/** The waits allow for this distance until the real one is known. */
const ASSUMED_RANGE_M = 2000;

/** Measures the link to a peer. Its figures can be read at any time, so that an interrupted run still reports. */
export class LinkTest {
  private readonly trials: Trials;
  private stream: Stream | null = null;
  private replyDelayS: number | null = null;

  constructor(
    private readonly near: TestedModem,
    private readonly far: TestedModem | null,
    private readonly peer: number,
    private readonly request: CheckRequest,
    waiter: Waiter,
    private readonly observer: Observer,
  ) {
    const maxTravelMs = this.travelOver(Math.max(ASSUMED_RANGE_M, request.distanceM ?? 0));
    this.trials = new Trials(near, { peer, far, maxTravelMs, patienceMs: request.timeoutS * 1000 }, waiter, observer);
  }

  figures(): LinkFigures {
    const { distanceM, soundSpeedMPerS } = this.request;
    const { done: trials, travelMs } = this.trials;
    const givenTravelMs = distanceM === undefined ? null : this.travelOver(distanceM);
    const measured = {
      peer: this.peer,
      trials,
      travelMs,
      givenTravelMs,
      twoPorts: this.far !== null,
      stream: this.stream,
      replyDelayS: this.replyDelayS,
    };
    return linkFigures(measured, this.near.profile, soundSpeedMPerS);
  }

  /** Returns the driver settings that the measurements suggest. */
  async run(): Promise<Record<string, unknown>> {
    const { near, far, trials, observer } = this;
    const { count, distanceM } = this.request;
    await trials.range(2);
    while (!trials.answered) {
      if (trials.done.length === CONTACT_STEPS.length) {
        if (trials.travelMs !== null) observer.check(rangeCheck(this.figures(), true, true));
        throw noPeer(near, far, this.figures());
      }
      await trials.roundTrip(SMALLEST_BYTES, CONTACT_STEPS[trials.done.length], `calling node ${this.peer}`);
    }
    observer.check(passed("peer", `node ${this.peer} answers`));
    const step = await this.findShortestHold();
    const { frameBytes } = near.profile;
    const sizes = [SMALLEST_BYTES, Math.ceil(frameBytes / 2), frameBytes];
    const left = sizes
      .flatMap((bytes) => new Array<number>(count).fill(bytes))
      .slice(Math.min(count, trials.done.length));
    for (const [at, bytes] of left.entries())
      await trials.roundTrip(bytes, step, `round trip ${at + 1} of ${left.length}`);
    // The first pings may have met the peer's own frames.
    if (trials.travelMs === null) await trials.range(3);
    if (far !== null) this.stream = await trials.stream(far);

    const figures = this.figures();
    const travelKnown = figures.travelMs !== null || distanceM !== undefined;
    const { check, settings } = calibrate(figures.sizes, near.attachment, travelKnown);
    const checks = [
      rangeCheck(figures, near.canPing, travelKnown),
      replyCheck(figures),
      lossCheck(figures, near.overheard),
      throughputCheck(figures),
      check,
    ];
    for (const each of checks) observer.check(each);
    return settings;
  }

  /**
   * Finds the shortest hold with which replies are heard, and returns its step. Requests that were lost to a shorter one,
   * and those of the search, are left out of the figures.
   */
  private async findShortestHold(): Promise<number> {
    const { trials } = this;
    const calls = [...trials.done];
    let best = calls.find((trial) => trial.repliedAtMs !== null) as Trial;
    let tooShort = -1;
    for (let step = 0; HOLDS_MS[tooShort + 1] < best.holdMs; step = (tooShort + HOLDS_MS.indexOf(best.holdMs)) >> 1) {
      // An agent answers without a hold, so its reply shows that none is needed.
      if (!this.wasHeld(best)) break;
      const heard = await this.tryHold(step);
      if (heard === null) tooShort = step;
      else best = heard;
    }
    const held = best.holdMs > 0 && this.wasHeld(best);
    trials.done = held ? [] : calls.filter((trial) => trial.holdMs === 0);
    this.replyDelayS = held ? Math.min(MAX_REPLY_DELAY_S, Math.ceil(this.gapMs(best) / 50) / 20) : 0;
    return held ? HOLDS_MS.indexOf(best.holdMs) : 0;
  }

  private async tryHold(step: number): Promise<Trial | null> {
    for (let left = step === 0 ? TRIES.atOnce : TRIES.held; left > 0; left--) {
      const trial = await this.trials.roundTrip(SMALLEST_BYTES, step, `reply held for ${HOLDS_MS[step]} ms`);
      if (trial.repliedAtMs !== null) return trial;
    }
    return null;
  }

  /** At the near modem, from the end of the request's sound to the start of the reply's. */
  private gapMs({ bytes, sentAtMs, repliedAtMs }: Trial): number {
    const { profile } = this.near;
    return (repliedAtMs as number) - sentAtMs - profile.latencyMs([bytes]) - profile.airtimeMs([bytes]);
  }

  private wasHeld(trial: Trial): boolean {
    return this.gapMs(trial) >= 0.9 * trial.holdMs;
  }

  private travelOver(distanceM: number): number {
    return (distanceM * 1000) / this.request.soundSpeedMPerS;
  }
}
