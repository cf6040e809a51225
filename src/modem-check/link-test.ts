import { calibrate } from "./calibration.js";
import { type Observer, passed } from "./checks.js";
import { type LinkFigures, linkFigures } from "./figures.js";
import { lossCheck, noPeer, rangeCheck, throughputCheck } from "./findings.js";
import type { CheckRequest } from "./request.js";
import type { TestedModem } from "./tested-modem.js";
import { type Stream, Trials } from "./trials.js";
import type { Waiter } from "./waiter.js";

const SMALLEST_BYTES = 8;
/** Requests without any reply after which the peer is taken to be absent. */
const CONTACT_TRIES = 5;
/** The waits allow for this distance until the real one is known. */
const ASSUMED_RANGE_M = 2000;

/** Measures the link to a peer. Its figures can be read at any time, so that an interrupted run still reports. */
export class LinkTest {
  private readonly trials: Trials;
  private stream: Stream | null = null;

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
    };
    return linkFigures(measured, this.near.profile, soundSpeedMPerS);
  }

  /** Returns the driver settings that the measurements suggest. */
  async run(): Promise<Record<string, unknown>> {
    const { near, far, trials, observer } = this;
    const { count, distanceM } = this.request;
    await trials.range(2);
    while (!trials.answered) {
      if (trials.done.length === CONTACT_TRIES) {
        if (trials.travelMs !== null) observer.check(rangeCheck(this.figures(), true, true));
        throw noPeer(near, far, this.figures());
      }
      await trials.roundTrip(SMALLEST_BYTES, `calling node ${this.peer}`);
    }
    observer.check(passed("peer", `node ${this.peer} answers`));
    const { frameBytes } = near.profile;
    const sizes = [SMALLEST_BYTES, Math.ceil(frameBytes / 2), frameBytes];
    const left = sizes
      .flatMap((bytes) => new Array<number>(count).fill(bytes))
      .slice(Math.min(count, trials.done.length));
    for (const [at, bytes] of left.entries()) await trials.roundTrip(bytes, `round trip ${at + 1} of ${left.length}`);
    // The first pings may have met the peer's own frames.
    if (trials.travelMs === null) await trials.range(3);
    if (far !== null) this.stream = await trials.stream(far);

    const figures = this.figures();
    const travelKnown = figures.travelMs !== null || distanceM !== undefined;
    const { check, settings } = calibrate(figures.sizes, near.attachment, travelKnown);
    const checks = [
      rangeCheck(figures, near.canPing, travelKnown),
      lossCheck(figures, near.overheard),
      throughputCheck(figures),
      check,
    ];
    for (const each of checks) observer.check(each);
    return settings;
  }

  private travelOver(distanceM: number): number {
    return (distanceM * 1000) / this.request.soundSpeedMPerS;
  }
}
