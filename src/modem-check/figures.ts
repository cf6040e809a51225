import type { ModemProfile } from "../../firmware-bridge/modem.js";
import { median, type Stream, type Trial } from "./trials.js";

/** Times are null where no reply came. */
export interface SizeFigures {
  bytes: number;
  sent: number;
  answered: number;
  /** The median, less the time for which the far end held its reply back. */
  roundTripMs: number | null;
  quickestMs: number | null;
  /** The quickest crossing, less travel and the time that the driver allows for serial lines and processing. */
  airtimeMs: number | null;
  /** What the driver tells the planner. */
  expectedAirtimeMs: number;
  /** The bytes of answered requests and their replies, over all the time spent on this size. */
  bitsPerSecond: number;
}

export interface LinkFigures {
  peer: number;
  rangeM: number | null;
  travelMs: number | null;
  sent: number;
  answered: number;
  /** The share of round trips that failed, in either direction. */
  loss: number;
  /**
   * How soon after the end of its own packet the modem was seen to hear the start of a reply, for the config key of this
   * name. It is 0 if a reply that is sent at once is heard, and null until it is known.
   */
  replyDelayS: number | null;
  sizes: SizeFigures[];
  /** With two ports only: how many requests arrived, and one-way throughput. */
  arrived: number | null;
  stream: Stream | null;
}

const roundTripsMs = (trials: readonly Trial[]): number[] =>
  trials.flatMap(({ sentAtMs, repliedAtMs, holdMs }) =>
    repliedAtMs === null ? [] : [repliedAtMs - sentAtMs - holdMs],
  );

function sizeFigures(bytes: number, trials: readonly Trial[], profile: ModemProfile, travelMs: number): SizeFigures {
  const roundTrips = roundTripsMs(trials);
  const direct = trials.flatMap(({ sentAtMs, arrivedAtMs }) => (arrivedAtMs === null ? [] : [arrivedAtMs - sentAtMs]));
  // Delays at the peer or in this computer only ever add, so the least is the truest.
  const crossingMs = Math.min(...direct, ...roundTrips.map((timeMs) => timeMs / 2));
  const expectedAirtimeMs = profile.airtimeMs([bytes]);
  const handlingMs = profile.latencyMs([bytes]) - expectedAirtimeMs;
  const spentMs = trials.reduce((sum, trial) => sum + (trial.repliedAtMs ?? trial.endedAtMs) - trial.sentAtMs, 0);
  return {
    bytes,
    sent: trials.length,
    answered: roundTrips.length,
    roundTripMs: roundTrips.length === 0 ? null : Math.round(median(roundTrips)),
    quickestMs: roundTrips.length === 0 ? null : Math.round(Math.min(...roundTrips)),
    airtimeMs: Number.isFinite(crossingMs) ? Math.max(0, Math.round(crossingMs - travelMs - handlingMs)) : null,
    expectedAirtimeMs: Math.round(expectedAirtimeMs),
    bitsPerSecond: Math.round((2 * roundTrips.length * bytes * 8000) / spentMs),
  };
}

export interface Measurements {
  peer: number;
  trials: readonly Trial[];
  travelMs: number | null;
  /** From the distance that the user gave. */
  givenTravelMs: number | null;
  twoPorts: boolean;
  replyDelayS: number | null;
  stream: Stream | null;
}

export function linkFigures(measured: Measurements, profile: ModemProfile, soundSpeedMPerS: number): LinkFigures {
  const { peer, trials, travelMs, givenTravelMs, twoPorts, stream, replyDelayS } = measured;
  const answered = roundTripsMs(trials).length;
  const ofSize = (bytes: number): Trial[] => trials.filter((trial) => trial.bytes === bytes);
  const sizes = [...new Set(trials.map((trial) => trial.bytes))];
  return {
    peer,
    rangeM: travelMs === null ? null : Math.round((travelMs * soundSpeedMPerS) / 100) / 10,
    travelMs,
    sent: trials.length,
    answered,
    loss: trials.length === 0 ? 0 : (trials.length - answered) / trials.length,
    replyDelayS,
    sizes: sizes.map((bytes) => sizeFigures(bytes, ofSize(bytes), profile, travelMs ?? givenTravelMs ?? 0)),
    arrived: twoPorts ? trials.filter((trial) => trial.arrivedAtMs !== null).length : null,
    stream,
  };
}
