import { basename } from "node:path";
import { InputError } from "../../firmware-bridge/errors.js";
import { logFileNumber } from "../agent/journal/format.js";
import { Contents } from "./contents.js";
import { ClockAligner } from "./fleet/clocks.js";
import { isThisRelease, type Run } from "./fleet/runs.js";
import { type Notice, type Place, readEntries, type Snapshot, type Step } from "./log/entries.js";
import { findLogs, type LogSource } from "./log/find.js";
import type { Rerun } from "./rerun.js";
import { statusIn } from "./resume.js";
import type { WhatIf } from "./what-if.js";

/** What one pass over the logs finds. It does not grow with their length. */
export interface Survey {
  sources: LogSource[];
  runs: Run[];
  steps: number;
  /** Transmission sessions with messages in them. */
  sessions: number;
  contents: Contents;
  /** The first of each kind, and how many there are in all. */
  notices: Notice[];
  noticeCounts: Record<Notice["kind"], number>;
}

/** Work to do along the way. */
export interface Passengers {
  rerun?: Rerun;
  whatIf?: WhatIf;
  /** `.proto` files, beside those that the logs hold. */
  schemas?: readonly string[];
  /** The share of all bytes that has been read. */
  onProgress?(share: number): void;
}

const NOTICES_KEPT = 50;

async function runOf(entry: Snapshot, source: number): Promise<Run> {
  const { config, keyed, atMs } = entry;
  return {
    run: entry.place.run,
    node: config.id,
    source,
    config,
    release: String(entry.release),
    keyed,
    started: entry.starts,
    stopped: false,
    opening: isThisRelease(entry) ? await statusIn(entry) : null,
    firstMs: atMs,
    lastMs: atMs,
    unixOffsetMs: null,
    offsetMs: 0,
    rate: 1,
    alignedBy: "reference",
  };
}

class Surveyor {
  readonly survey: Survey;
  readonly aligner: ClockAligner;
  private readonly runs: Map<number, Run> = new Map();
  private readonly bytesBefore: Map<string, number> = new Map();
  private totalBytes = 0;

  constructor(
    sources: LogSource[],
    private readonly passengers: Passengers,
  ) {
    const noticeCounts = { torn: 0, damaged: 0, missing: 0, gap: 0 };
    this.survey = { sources, runs: [], steps: 0, sessions: 0, contents: new Contents(), notices: [], noticeCounts };
    this.aligner = new ClockAligner(sources.length);
    for (const { path, bytes } of sources.flat()) {
      this.bytesBefore.set(path, this.totalBytes);
      this.totalBytes += bytes;
    }
  }

  /** Returns how many whole entries it found. */
  async read(source: number): Promise<number> {
    let whole = 0;
    const { rerun } = this.passengers;
    rerun?.interrupt();
    for (const entry of readEntries(this.survey.sources[source])) {
      if (entry.type !== "notice") whole++;
      if (entry.type === "step") {
        this.step(entry);
        rerun?.step(entry);
      } else if (entry.type === "snapshot") {
        this.passengers.onProgress?.(this.shareAt(entry.place));
        await this.snapshot(entry, source);
        await rerun?.snapshot(entry);
      } else if (entry.type === "notice") {
        if (++this.survey.noticeCounts[entry.kind] <= NOTICES_KEPT) this.survey.notices.push(entry);
        rerun?.interrupt();
      } else {
        const run = this.runs.get(entry.place.run);
        if (run) Object.assign(run, { stopped: true, lastMs: Math.max(run.lastMs, entry.atMs) });
      }
    }
    return whole;
  }

  private shareAt({ file, offset }: Place): number {
    return ((this.bytesBefore.get(file) ?? 0) + offset) / this.totalBytes;
  }

  private async snapshot(entry: Snapshot, source: number): Promise<void> {
    const { atMs } = entry;
    let run = this.runs.get(entry.place.run);
    if (run === undefined) {
      run = await runOf(entry, source);
      this.runs.set(run.run, run);
      this.survey.runs.push(run);
    }
    this.survey.contents.noteLegend(entry.legend);
    run.started ||= entry.starts;
    run.firstMs = Math.min(run.firstMs, atMs);
    run.lastMs = Math.max(run.lastMs, atMs);
    if (typeof entry.unixMs === "number") run.unixOffsetMs = entry.unixMs - atMs;
  }

  private step({ place, atMs, input, outputs }: Step): void {
    this.survey.steps++;
    const run = this.runs.get(place.run);
    if (run === undefined) return;
    run.lastMs = Math.max(run.lastMs, atMs);
    if (input.type === "send") this.survey.contents.noteMessage(input.request);
    for (const output of outputs) {
      if (output.type === "delivered") this.survey.contents.noteMessage(output.message);
      if (output.type === "transmitted" || output.type === "received") this.aligner.note(run, atMs, output);
      if (output.type !== "session") continue;
      this.survey.sessions++;
      this.passengers.whatIf?.session(run, atMs, output);
    }
  }
}

function notALog(path: string): InputError {
  return new InputError(
    `${path} is not a session log, or holds no whole snapshot; name a file from an agent's logs directory`,
  );
}

/** Reads the logs at `paths` once through, and puts their runs on one time line. */
export async function surveyLogs(paths: readonly string[], passengers: Passengers = {}): Promise<Survey> {
  const sources = findLogs(paths);
  const surveyor = new Surveyor(sources, passengers);
  const { survey } = surveyor;
  for (const [index, [first, ...rest]] of sources.entries()) {
    // A file that is named as a log and holds nothing is a power cut's work, and only a notice.
    const foreign = rest.length === 0 && logFileNumber(basename(first.path)) === null;
    if ((await surveyor.read(index)) === 0 && foreign) throw notALog(first.path);
  }
  if (survey.runs.length === 0) throw notALog(sources[0][0].path);
  surveyor.aligner.align(survey.runs);
  await survey.contents.load(passengers.schemas ?? []);
  return survey;
}
