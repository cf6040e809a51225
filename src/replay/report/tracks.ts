import { thin } from "../../agent/fleet/position.js";
import { staleAfterMs } from "../../agent/fleet/vehicle.js";
import type { Packed } from "../../agent/message-types.js";
import type { Contents } from "../contents.js";
import { pairKey } from "../fleet/air.js";
import type { Moment } from "../fleet/moments.js";
import type { ReportTrack } from "./data.js";

/** The longest time in which `to` got no position from `from`. */
export interface PositionGap {
  from: number;
  to: number;
  atMs: number;
  forMs: number;
}

interface Arrivals {
  longest: PositionGap;
  lastMs: number;
  intervalsMs: number[];
}

const MAX_POINTS = 2000;
const INTERVALS_KEPT = 99;

/** Each vehicle's track: from its own log if that is at hand, and otherwise from the positions that arrived. */
export class Tracks {
  private readonly sent: Map<number, ReportTrack> = new Map();
  private readonly received: Map<number, ReportTrack> = new Map();
  private readonly arrivals: Map<number, Arrivals> = new Map();

  constructor(private readonly contents: Contents) {}

  take(moment: Moment): void {
    const { atMs, run, step } = moment;
    if (step.input.type === "send") this.extend(this.sent, run.node, atMs, step.input.request, moment);
    for (const output of step.outputs) {
      if (output.type !== "delivered") continue;
      const { from, ageS = 0 } = output.message;
      if (this.extend(this.received, from, atMs - ageS * 1000, output.message, moment))
        this.arrived(from, run.node, atMs);
    }
  }

  finish(): ReportTrack[] {
    return [...new Map([...this.received, ...this.sent]).values()].sort((a, b) => a.node - b.node);
  }

  /** Those that are long enough to have made the position stale. */
  gaps(): PositionGap[] {
    return [...this.arrivals.values()].flatMap(({ longest, intervalsMs }) =>
      longest.forMs > staleAfterMs(intervalsMs) ? [longest] : [],
    );
  }

  private extend(
    tracks: Map<number, ReportTrack>,
    node: number,
    atMs: number,
    message: Packed,
    moment: Moment,
  ): boolean {
    const position = this.contents.positionIn(this.contents.of(message, moment));
    if (position === null) return false;
    const { unit, x, y, headingDeg } = position;
    const track = tracks.get(node) ?? { node, unit, points: [] };
    tracks.set(node, track);
    if (unit !== track.unit) return true;
    track.points.splice(track.points.findLastIndex(([pointMs]) => pointMs <= atMs) + 1, 0, [
      Math.round(atMs),
      x,
      y,
      headingDeg,
    ]);
    track.points = thin(track.points, MAX_POINTS);
    return true;
  }

  private arrived(from: number, to: number, atMs: number): void {
    const known = this.arrivals.get(pairKey(from, to));
    if (known === undefined) {
      this.arrivals.set(pairKey(from, to), { longest: { from, to, atMs, forMs: 0 }, lastMs: atMs, intervalsMs: [] });
      return;
    }
    const forMs = atMs - known.lastMs;
    if (forMs > known.longest.forMs) known.longest = { from, to, atMs: known.lastMs, forMs };
    if (known.intervalsMs.push(forMs) > INTERVALS_KEPT) known.intervalsMs.shift();
    known.lastMs = atMs;
  }
}
