import type { PositionsSection } from "../config/positions-schema.js";
import type { Content } from "../message-types.js";
import type { Aged, Reading, VehicleData } from "./data.js";
import { type Position, positionFields, positionOf, thin } from "./position.js";
import { fieldsOf } from "./preview.js";

/** When a message's source accepted it, by this agent's clock. */
export interface Stamp {
  atMs: number;
  ageIsLowerBound: boolean;
}

interface Series extends Stamp {
  fields: Reading["fields"];
  /** Between the latest few values. */
  intervalsMs: number[];
}

const MAX_TOPICS = 8;
const MAX_TRACK_POINTS = 240;
const INTERVALS_KEPT = 9;
/** A value is stale after this many of its usual intervals. Fewer would mark every short run of losses. */
const STALE_INTERVALS = 4;
const LEAST_STALE_MS = 60_000;
/** For a value that has come only once. */
const FIRST_STALE_MS = 300_000;

export function aged({ atMs, ageIsLowerBound }: Stamp, nowMs: number): Aged {
  return { ageS: Math.max(0, Math.round((nowMs - atMs) / 1000)), ageIsLowerBound };
}

export function staleAfterMs(intervalsMs: readonly number[]): number {
  if (intervalsMs.length === 0) return FIRST_STALE_MS;
  const usualMs = intervalsMs.toSorted((a, b) => a - b)[(intervalsMs.length - 1) >> 1];
  return Math.max(LEAST_STALE_MS, STALE_INTERVALS * usualMs);
}

/** One node's track and newest values. Messages may arrive out of order, so their ages decide which is newest. */
export class Vehicle {
  private readonly series: Map<string | null, Series> = new Map();
  private track: (Position & Stamp)[] = [];
  private positionIntervalsMs: number[] = [];

  constructor(
    private readonly id: number,
    private readonly config: PositionsSection,
  ) {}

  take(content: Content, stamp: Stamp): void {
    if (content.value === undefined) return;
    const position = positionOf(content, this.config);
    const previous = this.series.get(content.topic);
    if (position !== null) this.extendTrack({ ...position, ...stamp });
    if (previous !== undefined && previous.atMs > stamp.atMs) return;
    const hidden = position === null ? [] : positionFields(this.config);
    const fields = fieldsOf(content.value).filter(([name]) => !hidden.includes(name));
    const intervalsMs = previous ? [...previous.intervalsMs, stamp.atMs - previous.atMs].slice(-INTERVALS_KEPT) : [];
    if (position !== null) this.positionIntervalsMs = intervalsMs;
    this.series.delete(content.topic);
    this.series.set(content.topic, { ...stamp, fields, intervalsMs });
    if (this.series.size > MAX_TOPICS) this.series.delete(this.series.keys().next().value ?? null);
  }

  data(nowMs: number): VehicleData {
    const readings = [...this.series].map(([topic, series]): Reading => {
      const stale = nowMs - series.atMs > staleAfterMs(series.intervalsMs);
      return { topic, fields: series.fields, stale, ...aged(series, nowMs) };
    });
    readings.sort((a, b) => (a.topic ?? "").localeCompare(b.topic ?? ""));
    const last = this.track.at(-1);
    if (last === undefined) return { id: this.id, position: null, track: [], readings };
    const { atMs, ...position } = last;
    const limitMs =
      this.config.staleS === undefined ? staleAfterMs(this.positionIntervalsMs) : this.config.staleS * 1000;
    return {
      id: this.id,
      position: { ...position, ...aged(last, nowMs), stale: nowMs - atMs > limitMs },
      track: this.track.filter(({ unit }) => unit === last.unit).map(({ x, y }) => [x, y]),
      readings,
    };
  }

  private extendTrack(point: Position & Stamp): void {
    this.track.splice(this.track.findLastIndex(({ atMs }) => atMs <= point.atMs) + 1, 0, point);
    this.track = thin(this.track, MAX_TRACK_POINTS);
  }
}
