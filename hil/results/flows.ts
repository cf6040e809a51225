import type { Flow, Scenario } from "../scenario/schema.js";
import { type Expected, streamOf, type Tally, tallyOf } from "./deliveries.js";

/** What became of one entry of a scenario's `traffic`. */
export interface FlowResult extends Omit<Tally, "duplicates" | "corrupted"> {
  name: string;
  /** For a newest-only flow: the age of the newest value at each destination, averaged over time. Otherwise null. */
  meanAgeS: number | null;
}

/** Each stream counts from its first arrival until `untilMs`. */
function meanAgeS(entries: readonly Expected[], untilMs: number): number | null {
  const held: Map<string, { madeMs: number; sinceMs: number }> = new Map();
  let [ageTimesSpan, spanMs] = [0, 0];
  const count = ({ madeMs, sinceMs }: { madeMs: number; sinceMs: number }, toMs: number): void => {
    ageTimesSpan += ((sinceMs + toMs) / 2 - madeMs) * (toMs - sinceMs);
    spanMs += toMs - sinceMs;
  };
  const arrivalMs = (expected: Expected): number => expected.deliveredAtMs ?? Number.POSITIVE_INFINITY;
  const arrivals = entries.filter((each) => arrivalMs(each) < untilMs).sort((a, b) => arrivalMs(a) - arrivalMs(b));
  for (const expected of arrivals) {
    const before = held.get(streamOf(expected));
    if (before !== undefined) count(before, arrivalMs(expected));
    const madeMs = Math.max(expected.offer.atMs, before?.madeMs ?? 0);
    held.set(streamOf(expected), { madeMs, sinceMs: arrivalMs(expected) });
  }
  for (const last of held.values()) count(last, untilMs);
  return spanMs === 0 ? null : Math.round(ageTimesSpan / spanMs) / 1000;
}

export function flowResults({ traffic, durationS }: Scenario, all: readonly Expected[], nowMs: number): FlowResult[] {
  const entries = traffic.map((): Expected[] => []);
  for (const expected of all) if (expected.offer.flow !== undefined) entries[expected.offer.flow].push(expected);
  return traffic.map(
    ({ name, newestOnly }: Flow, index: number): FlowResult => ({
      name: name ?? `traffic[${index}]`,
      ...tallyOf(entries[index]),
      meanAgeS: newestOnly ? meanAgeS(entries[index], Math.min(nowMs, durationS * 1000)) : null,
    }),
  );
}
