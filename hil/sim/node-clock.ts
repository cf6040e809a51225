import { seededRandom } from "../random.js";
import type { Scenario, ScenarioNode } from "../scenario/schema.js";

/** The fleet's common time at the start of a simulation: 2030-01-01. */
const EPOCH_UNIX_MS = 1_893_456_000_000;

/** A vehicle's own clock, which starts anywhere and runs a little fast or slow. */
export class NodeClock {
  private readonly offsetMs: number;
  private readonly rate: number;
  private readonly syncErrorMs: number;

  /** What the node does not give exactly is drawn from within the scenario's bounds. */
  constructor(bounds: Scenario["clocks"], { id, clock }: ScenarioNode, seed: number) {
    const random = seededRandom(seed, "clock", id);
    const [offset, drift, error] = [random(), 2 * random() - 1, 2 * random() - 1];
    this.offsetMs = (clock?.offsetS ?? offset * bounds.offsetS) * 1000;
    this.rate = 1 + (clock?.driftPpm ?? drift * bounds.driftPpm) / 1e6;
    this.syncErrorMs = clock?.syncErrorMs ?? error * bounds.syncErrorMs;
  }

  readingMs(trueMs: number): number {
    return Math.floor(this.offsetMs + trueMs * this.rate);
  }

  trueMs(readingMs: number): number {
    return (readingMs - this.offsetMs) / this.rate;
  }

  /** The common time as this vehicle has it. */
  unixMs(trueMs: number): number {
    return Math.round(EPOCH_UNIX_MS + trueMs + this.syncErrorMs);
  }
}
