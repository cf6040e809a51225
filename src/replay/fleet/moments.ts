import { readEntries, type Step } from "../log/entries.js";
import type { LogSource } from "../log/find.js";
import type { Survey } from "../survey.js";
import { fleetMs, type Run } from "./runs.js";

/** A step of one node, at fleet time `atMs`. */
export interface Moment {
  atMs: number;
  run: Run;
  step: Step;
}

function* momentsOf(source: LogSource, runs: Map<number, Run>): Generator<Moment> {
  for (const step of readEntries(source)) {
    if (step.type !== "step") continue;
    const run = runs.get(step.place.run);
    if (run !== undefined) yield { atMs: fleetMs(run, step.atMs), run, step };
  }
}

/** The steps of all logs, merged by fleet time as they are read. */
export function* readMoments(survey: Survey): Generator<Moment> {
  const runs = new Map(survey.runs.map((run) => [run.run, run]));
  const readers = survey.sources.map((source) => momentsOf(source, runs));
  // A file and a copy of it under another name would tell everything twice.
  const latest = new Map<Run, { reader: number; atMs: number }>();
  try {
    const heads: (Moment | undefined)[] = readers.map((reader) => reader.next().value);
    for (;;) {
      let reader = -1;
      let moment: Moment | undefined;
      for (let index = 0; index < heads.length; index++) {
        const head = heads[index];
        if (head === undefined || (moment !== undefined && head.atMs >= moment.atMs)) continue;
        moment = head;
        reader = index;
      }
      if (moment === undefined) return;
      heads[reader] = readers[reader].next().value;
      const last = latest.get(moment.run);
      if (last !== undefined && last.reader !== reader && moment.atMs <= last.atMs) continue;
      latest.set(moment.run, { reader, atMs: moment.atMs });
      yield moment;
    }
  } finally {
    for (const reader of readers) reader.return(undefined);
  }
}
