import { lstatSync, rmSync, symlinkSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../firmware-bridge/errors.js";
import { type Selection, selectMoments } from "./export.js";
import type { Survey } from "./survey.js";

/** Makes a virtual serial port. The harness has one to offer, and the entry point hands it over. */
export type PtyOpener = (
  baud: number,
  onData: (bytes: Uint8Array) => void,
) => Promise<{ path: string; write(bytes: Uint8Array): void; close(): Promise<void> }>;

export interface PlayOptions extends Selection {
  /** Where to put a link to the port, or null for none. */
  link: string | null;
  speed: number;
  /** Play begins when the other program first writes, or after this long. */
  waitMs: number;
  signal: AbortSignal;
  onOpen(path: string): void;
}

/** Closing the port discards what the other program has not read yet. */
const LINGER_MS = 1000;
/** A pty holds 4 KiB and drops the rest, so a fast play leaves the reader time after this much. */
const BURST_BYTES = 512;
const BURST_PAUSE_MS = 10;
const LONGEST_SLEEP_MS = 3_600_000;

function pause(ms: number, signal: AbortSignal): Promise<void> {
  // It rejects only when it is aborted, which the caller checks.
  return sleep(Math.min(ms, LONGEST_SLEEP_MS), undefined, { signal }).catch((): void => {});
}

function makeLink(target: string, link: string): void {
  if (lstatSync(link, { throwIfNoEntry: false }) !== undefined) {
    throw new InputError(`${link} exists; remove it or give --to-port another path`);
  }
  try {
    symlinkSync(target, link);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError(`cannot make the port ${link} (${code}); choose a directory that you can write to`);
  }
}

async function play(survey: Survey, options: PlayOptions, write: (bytes: Uint8Array) => void): Promise<number> {
  const { signal, speed } = options;
  const beganMs = performance.now();
  let firstMs: number | null = null;
  let played = 0;
  let burst = 0;
  for (const { atMs, step } of selectMoments(survey, options)) {
    if (step.input.type !== "serial") continue;
    firstMs ??= atMs;
    const dueMs = beganMs + (atMs - firstMs) / speed;
    while (!signal.aborted && performance.now() < dueMs) await pause(dueMs - performance.now(), signal);
    if (signal.aborted) break;
    write(step.input.bytes);
    played += step.input.bytes.length;
    burst += step.input.bytes.length;
    if (burst < BURST_BYTES) continue;
    burst = 0;
    await pause(BURST_PAUSE_MS, signal);
  }
  return played;
}

/** Plays what one node's modem printed onto a new port, at its recorded pace. Returns the number of bytes played. */
export async function playToPort(survey: Survey, openPty: PtyOpener, options: PlayOptions): Promise<number> {
  const { link, signal } = options;
  const { config } = survey.runs.find((run) => run.node === options.node) ?? survey.runs[0];
  const waiting = new AbortController();
  signal.addEventListener("abort", () => waiting.abort(), { once: true });
  const pty = await openPty(config.baud, () => waiting.abort());
  let linked: string | null = null;
  try {
    if (link !== null) makeLink(pty.path, link);
    linked = link;
    options.onOpen(link ?? pty.path);
    await pause(options.waitMs, waiting.signal);
    const played = await play(survey, options, (bytes) => pty.write(bytes));
    await pause(LINGER_MS, signal);
    return played;
  } finally {
    if (linked !== null) rmSync(linked, { force: true });
    await pty.close();
  }
}
