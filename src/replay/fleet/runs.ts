import type { NodeConfig } from "../../network/config.js";
import type { NodeStatus } from "../../network/status.js";
import { VERSION } from "../../text/version.js";

/** One node, from a start to the next stop, as far as the logs show it. Its clock is its own. */
export interface Run {
  run: number;
  node: number;
  /** Which directory's log it is in. Within one, runs are in order. */
  source: number;
  config: NodeConfig;
  release: string;
  keyed: boolean;
  /** Whether the log shows it start, and stop cleanly. */
  started: boolean;
  stopped: boolean;
  /** How things stood at its first snapshot, since events tell only of changes. Null in another release's log. */
  opening: Pick<NodeStatus, "neighbours" | "routes" | "queue" | "sharing"> | null;
  firstMs: number;
  lastMs: number;
  /** What its computer's clock added to its own, as of the latest snapshot. */
  unixOffsetMs: number | null;
  /** Fleet time is `offsetMs + rate * clockMs`, and 0 where the earliest log begins. */
  offsetMs: number;
  rate: number;
  /** `reference` is the clock that the others are set by. Only `frames` ties a run to it exactly. */
  alignedBy: "reference" | "frames" | "wall-clock" | "guess";
}

/** Only the release that wrote a log can read its snapshots, run it again or plan its sessions again. */
export function isThisRelease({ release }: { release: string }): boolean {
  return release === VERSION;
}

export function fleetMs(run: Run, clockMs: number): number {
  return Math.round(run.offsetMs + run.rate * clockMs);
}

export function startOf(run: Run): number {
  return fleetMs(run, run.firstMs);
}

export function endOf(run: Run): number {
  return fleetMs(run, run.lastMs);
}

/** A stretch of fleet time. */
export interface Span {
  fromMs: number;
  untilMs: number;
}

export const ALWAYS: Span = { fromMs: 0, untilMs: Number.POSITIVE_INFINITY };

/** A log that breaks off ends with its node's last step, and an idle node takes one every five minutes. */
export const END_SLACK_MS = 360_000;

export function spanOf(runs: readonly Run[], within: Span = ALWAYS): Span {
  const endMs = runs.reduce((latest, run) => Math.max(latest, endOf(run)), 0);
  return { fromMs: Math.min(within.fromMs, endMs), untilMs: Math.min(within.untilMs, endMs) };
}

/** Names a frame in the same way at its sender and at every node that hears it. */
export function frameKey(sender: number, frame: { tag: number; counter: number }): string {
  return `${sender}:${frame.counter}:${frame.tag}`;
}
