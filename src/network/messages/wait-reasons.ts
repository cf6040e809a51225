import type { HoldReason } from "../events.js";
import { destinationOf, EVERYONE } from "../frame/records.js";
import type { Events, Memory } from "../services.js";

/** Why messages cannot go, if they cannot. Each change is an event, so that a log can explain a wait. */
export class WaitReasons {
  private readonly state: { all: HoldReason | null; byDestination: Map<number, HoldReason> };

  constructor(private readonly context: Memory & Events) {
    this.state = context.remember("wait-reasons", () => ({ all: null, byDestination: new Map() }));
  }

  update(all: HoldReason | null, byDestination: Map<number, HoldReason>): void {
    const { state, context } = this;
    if (all !== state.all) context.emit({ type: "held", to: null, reason: all });
    state.all = all;
    if (byDestination.size === 0 && state.byDestination.size === 0) return;
    for (const to of [...new Set([...state.byDestination.keys(), ...byDestination.keys()])].sort((a, b) => a - b)) {
      const reason = byDestination.get(to) ?? null;
      if (reason === (state.byDestination.get(to) ?? null)) continue;
      if (reason === null) state.byDestination.delete(to);
      else state.byDestination.set(to, reason);
      context.emit({ type: "held", to: destinationOf(to), reason });
    }
  }

  isUnrouted(to: number): boolean {
    return this.state.byDestination.get(to) === "no-route";
  }

  /** What holds up messages to `to`, for people; null if nothing does. */
  explain(to: number): string | null {
    if (this.state.all === "modem-down") return "the modem is not connected";
    if (this.state.all === "listen-only") return "this node is set to listen only";
    if (this.isUnrouted(to)) return to === EVERYONE ? "no neighbour is in reach" : `there is no route to node ${to}`;
    return this.state.all === "duty-cycle" ? "the duty-cycle cap has been reached" : null;
  }
}
