import type { Random } from "../random.js";

/** A Markov chain of states, each with its own loss. */
export interface Fading {
  stepS: number;
  loss: readonly number[];
  /** `next[i][j]` is the chance of going from state i to state j. */
  next: readonly (readonly number[])[];
}

/** One direction's chain. It makes one draw for each step, so its states do not depend on what is sent. */
export class FadingChain {
  private state = 0;
  private steps = 0;

  constructor(
    private readonly fading: Fading,
    private readonly random: Random,
    private readonly startS: number,
  ) {}

  /** Times must not go back. */
  lossAt(timeS: number): number {
    const { stepS, loss, next } = this.fading;
    for (const due = Math.floor((timeS - this.startS) / stepS); this.steps < due; this.steps++) {
      const chances = next[this.state];
      let draw = this.random();
      // A row of rounded figures may add up to just under 1. What is left over stays in the same state.
      for (let to = 0; to < chances.length && draw >= 0; to++) {
        draw -= chances[to];
        if (draw < 0) this.state = to;
      }
    }
    return loss[this.state];
  }
}
