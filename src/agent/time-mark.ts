import type { Field } from "../codec/index.js";

// A DCCL time field carries only the time of day, so its reader needs to know the date to within 12 hours. A message's
// age is too rough for that after some days in a queue. So a type with time fields travels with one more byte, the
// time mark: a time near those fields, in steps of two hours. It repeats every 21 days, and the age settles the rest.

const STEP_S = 7200;
const PERIOD_S = 256 * STEP_S;
/** A mark stays this near to the sender's clock, which leaves over three days for the error in the age. */
const MAX_OFFSET_S = 7 * 86_400;
const YEAR_2020_S = 1_577_836_800;

export function hasTime(fields: readonly Field[]): boolean {
  return fields.some((field) => field.time || hasTime(field.fields ?? []));
}

/** In Unix seconds. The value has not been checked yet. */
function timesIn(fields: readonly Field[], value: unknown): number[] {
  return fields.flatMap((field) =>
    [(value as Record<string, unknown> | null)?.[field.name] ?? []].flat().flatMap((item: unknown): number[] => {
      if (field.fields !== undefined) return timesIn(field.fields, item);
      const timeS = field.time && typeof item !== "object" ? Number(item) / (field.type === "double" ? 1 : 1e6) : NaN;
      return Number.isNaN(timeS) ? [] : [timeS];
    }),
  );
}

/**
 * The times that the mark could stand for, best first. The best depends on the value alone, so a repeated request
 * gives the same bytes. The others serve fields that span more than one day.
 */
export function markTimes(fields: readonly Field[], value: unknown, nowS: number): number[] {
  const times = timesIn(fields, value).sort((a, b) => a - b);
  if (times.length === 0) return [0];
  const [first, last] = [times[0], times[times.length - 1]];
  // A computer whose clock was never set cannot judge a time from its GPS.
  const fits = (timeS: number): boolean =>
    Math.abs(timeS - nowS) <= MAX_OFFSET_S || (nowS < YEAR_2020_S && timeS > YEAR_2020_S && timeS < 2 ** 32);
  const near = [(first + last) / 2, first, last, nowS].filter(fits);
  return near.map((timeS) => Math.max(0, Math.round(timeS / STEP_S) * STEP_S));
}

export function markOf(timeS: number): number {
  return (timeS / STEP_S) % 256;
}

/** The time with this mark that is nearest to `nearS`. */
export function timeOfMark(mark: number, nearS: number): number {
  return mark * STEP_S + PERIOD_S * Math.max(0, Math.round((nearS - mark * STEP_S) / PERIOD_S));
}
