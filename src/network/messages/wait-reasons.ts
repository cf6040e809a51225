import type { HoldReason } from "../events.js";
import { EVERYONE } from "../frame/records.js";
import type { Events, Memory } from "../services.js";
import { destinationOf } from "./piece.js";

/** Why messages cannot go, if they cannot. Each change is an event, so that a log can explain a wait. */
export class WaitReasons {
  private readonly state: { all: HoldReason | null; unrouted: number[] };

  constructor(private readonly context: Memory & Events) {
    this.state = context.remember("holds", () => ({ all: null, unrouted: [] }));
  }

  update(all: HoldReason | null, destinations: number[]): void {
    const { state, context } = this;
    if (all !== state.all) context.emit({ type: "held", to: null, reason: all });
    const unrouted = [...new Set(destinations)].sort((a, b) => a - b);
    for (const to of new Set([...state.unrouted, ...unrouted])) {
      if (state.unrouted.includes(to) === unrouted.includes(to)) continue;
      context.emit({ type: "held", to: destinationOf(to), reason: unrouted.includes(to) ? "no-route" : null });
    }
    Object.assign(state, { all, unrouted });
  }

  isUnrouted(to: number): boolean {
    return this.state.unrouted.includes(to);
  }

  /** What holds up messages to `to`, for people; null if nothing does. */
  explain(to: number): string | null {
    if (this.state.all === "modem-down") return "the modem is not connected";
    if (this.state.all === "listen-only") return "this node is set to listen only";
    if (this.isUnrouted(to)) return to === EVERYONE ? "no neighbour is in reach" : `there is no route to node ${to}`;
    return this.state.all === "duty-cycle" ? "the duty-cycle cap has been reached" : null;
  }
}
