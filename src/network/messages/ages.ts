import type { Clock, Memory } from "../services.js";
import type { Row } from "../storage/rows.js";
import type { Rows } from "../storage/write-batch.js";

/** A clock that reads earlier than this (2025) was never set. */
const EARLIEST_UNIX_MS = 1_735_689_600_000;
const CLOCK_SLACK_MS = 5000;
/**
 * A computer without a clock battery restores its time from a file, and so seems to start just as it stopped. The node
 * knows when it stopped to within a minute.
 */
const RESTORED_CLOCK_MS = 75_000;
const MOST_GAPS = 256;

/** When a message came to this node, and how old it was then. */
export interface Birth {
  arrivedMs: number;
  ageMs: number;
  ageIsLowerBound: boolean;
}

type Reading = Row<"wall">;

interface AgesState {
  /** Oldest first. The last is the one before this run. */
  gaps: Row<"off">[];
  /** The computer's clock in this run, and in the run before until the gap between them is known. */
  reading: Reading | null;
  previous: Reading | null;
}

export function birthOf({ arrivedMs, ageMs, ageIsLowerBound }: Birth): Birth {
  return { arrivedMs, ageMs, ageIsLowerBound };
}

/** Tells the age of a message. Running time stands still while the node is off, so those gaps are measured apart. */
export class Ages {
  private readonly state: AgesState;

  constructor(private readonly context: Clock & Memory & Rows) {
    this.state = context.remember("ages", (): AgesState => {
      const { batch, nowMs } = context;
      const gaps = batch.load("off").sort((a, b) => a.atMs - b.atMs);
      const [previous = null] = batch.load("wall");
      if (previous !== null) batch.remove("wall", previous);
      if (nowMs > 0) gaps.push({ atMs: nowMs, offMs: 0, known: false });
      if (gaps.length > MOST_GAPS) {
        for (const oldest of gaps.splice(0, gaps.length - MOST_GAPS)) batch.remove("off", oldest);
        gaps[0] = { ...gaps[0], known: false };
        batch.put("off", gaps[0]);
      }
      if (nowMs > 0) batch.put("off", gaps[gaps.length - 1]);
      return { gaps, reading: null, previous };
    });
  }

  ageMs(birth: Birth, nowMs: number = this.context.nowMs): number {
    return birth.ageMs + nowMs - birth.arrivedMs + this.offSinceMs(birth.arrivedMs);
  }

  isLowerBound({ arrivedMs, ageIsLowerBound }: Birth): boolean {
    const { gaps } = this.state;
    for (let at = gaps.length - 1; at >= 0 && gaps[at].atMs > arrivedMs; at--) if (!gaps[at].known) return true;
    return ageIsLowerBound;
  }

  wasOffSince(sinceMs: number): boolean {
    return (this.state.gaps.at(-1)?.atMs ?? 0) > sinceMs;
  }

  offSinceMs(sinceMs: number): number {
    const { gaps } = this.state;
    let offMs = 0;
    for (let at = gaps.length - 1; at >= 0 && gaps[at].atMs > sinceMs; at--) offMs += gaps[at].offMs;
    return offMs;
  }

  /** The computer's clock now; null if it cannot be believed. */
  unixMs(): number | null {
    const { reading } = this.state;
    return reading && reading.unixMs + this.context.nowMs - reading.runningMs;
  }

  /** Takes a reading of the computer's clock. True if that tells more about the time that the node was off. */
  setClock(unixMs: number, uptimeMs?: number): boolean {
    const { state, context } = this;
    const bootUnixMs = uptimeMs === undefined ? null : Math.round(unixMs - uptimeMs);
    const reading = { runningMs: context.nowMs, unixMs: Math.round(unixMs), bootUnixMs };
    const stepMs = Math.abs(unixMs - (this.unixMs() ?? 0));
    if (unixMs < EARLIEST_UNIX_MS || stepMs < CLOCK_SLACK_MS / 5) return false;
    state.reading = reading;
    context.batch.put("wall", reading);
    const gap = state.gaps.at(-1);
    if (gap === undefined || gap.known || state.previous === null) return false;
    state.gaps[state.gaps.length - 1] = measured(gap.atMs, state.previous, reading);
    context.batch.put("off", state.gaps[state.gaps.length - 1]);
    return true;
  }
}

/** The gap at running time `atMs`, from a reading of the clock on each side of it. */
function measured(atMs: number, before: Reading, after: Reading): Row<"off"> {
  const stoppedUnixMs = before.unixMs + atMs - before.runningMs;
  const offMs = after.unixMs + atMs - after.runningMs - stoppedUnixMs;
  const { bootUnixMs } = after;
  const restored =
    bootUnixMs !== null &&
    Math.abs(bootUnixMs - (before.bootUnixMs ?? 0)) > CLOCK_SLACK_MS &&
    bootUnixMs - stoppedUnixMs < RESTORED_CLOCK_MS;
  return { atMs, offMs: Math.max(0, offMs), known: offMs > -CLOCK_SLACK_MS && !restored };
}
