import { jsonLine, printable, table } from "../text/printable.js";
import { VERSION } from "../text/version.js";
import { endOf, fleetMs, isThisRelease, spanOf, startOf } from "./fleet/runs.js";
import type { Verdict } from "./report/data.js";
import type { Mismatch, Rerun } from "./rerun.js";
import type { Survey } from "./survey.js";
import type { WhatIfResult } from "./what-if.js";
import { clockText, countText, durationText, savingText } from "./words.js";

const LONGEST_VALUE = 400;

function otherReleases({ runs }: Survey): string[] {
  return [...new Set(runs.filter((run) => !isThisRelease(run)).map((run) => run.release))];
}

/** All that limits what the logs can tell, a line each. */
export function noticesOf(survey: Survey): string[] {
  const { notices, noticeCounts, runs } = survey;
  const more = Object.values(noticeCounts).reduce((total, count) => total + count, 0) - notices.length;
  const loose = (by: string): string =>
    [...new Set(runs.filter((run) => run.alignedBy === by).map((run) => run.node))].join(", ");
  return [
    ...otherReleases(survey).map(
      (release) =>
        `written by seahop ${release}, and this is ${VERSION}: only the release that wrote a log can run it again`,
    ),
    ...notices.map(({ file, text }) => `${file}: ${text}`),
    ...survey.contents.notices,
    ...(more > 0 ? [`and ${more} more of these`] : []),
    ...(loose("wall-clock")
      ? [`no frame ties some runs of node ${loose("wall-clock")} to the rest: the computers' clocks place them`]
      : []),
    ...(loose("guess")
      ? [
          `no frame or credible clock ties some runs of node ${loose("guess")} to the rest: their place in time is a guess`,
        ]
      : []),
  ];
}

/** Whether the logs were to be run again, and all that there was to run is another release's. */
function allForeign(rerun: Rerun): boolean {
  return rerun.foreign > 0 && rerun.compared === 0;
}

export function verdictOf(rerun: Rerun | undefined): Verdict {
  if (rerun === undefined) return { tone: "plain", text: "Read as recorded, without running it" };
  const { mismatches, compared, skipped, foreign, failure } = rerun;
  if (allForeign(rerun)) return { tone: "plain", text: "Read as recorded, and not verified: another release wrote it" };
  const others = foreign > 0 ? `; ${foreign.toLocaleString("en")} more, from another release, were not verified` : "";
  const rest = skipped > 0 ? `; ${skipped.toLocaleString("en")} more could not be run` : "";
  const steps = `${countText(compared, "step")}${rest}${others}`;
  if (mismatches > 0) return { tone: "bad", text: `${countText(mismatches, "mismatch", "mismatches")} in ${steps}` };
  return { tone: failure === null ? "good" : "bad", text: `No mismatch in ${steps}` };
}

/** The `--json` result. */
export function resultOf(survey: Survey, rerun: Rerun | undefined): Record<string, unknown> {
  return {
    sessions: survey.sessions,
    verified:
      rerun?.mismatches === 0 &&
      rerun.failure === null &&
      rerun.compared === survey.steps &&
      otherReleases(survey).length === 0,
    mismatches: rerun === undefined || allForeign(rerun) ? null : rerun.mismatches,
    firstMismatch: rerun?.first ?? null,
    steps: survey.steps,
    stepsCompared: rerun?.compared ?? 0,
    bytesCompared: rerun?.bytesCompared ?? 0,

    files: survey.sources.flat().length,
    durationS: spanOf(survey.runs).untilMs / 1000,
    tornTails: survey.noticeCounts.torn,
    damaged: survey.noticeCounts.damaged,
    faults: survey.notices.map(({ kind, file, offset, bytes }) => ({ kind, file, offset, bytes })),
    otherReleases: otherReleases(survey),
    notices: [...noticesOf(survey), ...(rerun?.failure ? [rerun.failure] : [])],
    runs: survey.runs.map((run) => ({
      node: run.node,
      modem: run.config.modem,
      release: run.release,
      keyed: run.keyed,
      fromS: startOf(run) / 1000,
      untilS: endOf(run) / 1000,
      stoppedCleanly: run.stopped,
      alignedBy: run.alignedBy,
      driftPpm: Math.round((1 / run.rate - 1) * 1e6),
    })),
  };
}

function timeOf(survey: Survey, run: number, clockMs: number): string {
  return clockText(fleetMs(survey.runs.find((other) => other.run === run) ?? survey.runs[0], clockMs), true);
}

function brief(value: unknown): string {
  const text = value === null || value === undefined ? "nothing" : jsonLine(value);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}

function mismatchText(survey: Survey, mismatch: Mismatch): string {
  const { run, node, clockMs, file, offset, before, input, output, field, recorded, replayed } = mismatch;
  const at = (value: unknown): unknown =>
    (field.match(/\w+/g) ?? []).reduce((inner, key) => (typeof inner === "object" ? Object(inner)[key] : inner), value);
  return [
    printable(
      `First mismatch: node ${node} at ${timeOf(survey, run, clockMs)}, in the block at byte ${offset} of ${file}`,
    ),
    table([
      ...before.map((step) => [
        `  ${timeOf(survey, run, step.clockMs)}`,
        `${brief(step.input)} → ${step.outputs.join(", ") || "nothing"}`,
      ]),
      [`  ${timeOf(survey, run, clockMs)}`, `${brief(input)} → output ${output + 1} differs`],
      ["  recorded", brief(recorded)],
      ["  replayed", brief(replayed)],
      ...(field === "" || field === ".type"
        ? []
        : [["  first at", `${field.slice(1)}: was ${brief(at(recorded))}, is now ${brief(at(replayed))}`]]),
    ]),
  ].join("\n");
}

export function summaryText(survey: Survey, rerun: Rerun | undefined): string {
  const nodes = new Set(survey.runs.map((run) => run.node)).size;
  const amounts = [
    countText(nodes, "node"),
    countText(survey.runs.length, "run"),
    countText(survey.sources.flat().length, "file"),
  ];
  const bytes =
    rerun === undefined ? "" : ` (${countText(rerun.bytesCompared, "byte")} written to the modem, and every decision)`;
  return [
    `${amounts.join(", ")}: ${durationText(spanOf(survey.runs).untilMs)}, ${countText(survey.sessions, "session")} with messages`,
    ...[...noticesOf(survey), ...(rerun?.failure ? [rerun.failure] : [])].map((notice) => printable(`Note: ${notice}`)),
    `${verdictOf(rerun).text}${rerun?.mismatches === 0 && rerun.skipped + rerun.foreign === 0 ? bytes : ""}`,
    ...(rerun?.first ? ["", mismatchText(survey, rerun.first)] : []),
  ].join("\n");
}

export function whatIfText(survey: Survey, result: WhatIfResult): string {
  const { order, sessions, sessionsOfOtherReleases: foreign } = result;
  if (foreign === 0) return predictionsText(survey, result);
  const leftOut = [
    `--order ${order} cannot plan ${countText(foreign, "session")} again, because another release's planner recorded them.`,
    "Use that release, or --to-scenario and then seahop sim --order to see what this release would do.",
  ];
  return [...(foreign < sessions ? [predictionsText(survey, result), ""] : []), ...leftOut].join("\n");
}

function predictionsText(survey: Survey, result: WhatIfResult): string {
  const { order, recordedPredictedMeanS: was, predictedMeanS: would } = result;
  if (was === null || would === null) return `What if ${order}: no session had more than one message to order`;
  const recorded = `${result.recordedOrders.join(", ")} (recorded)`;
  const seconds = (value: number): string => `${value.toFixed(1)} s`;
  return [
    `What if ${order}: ${result.sessionsChanged} of the ${countText(result.sessionsWithChoice, "session")} with a choice would differ`,
    ...(result.sessionsChanged === 0
      ? []
      : [
          `The recorded order ${savingText(was * 1000, would * 1000, order)}.`,
          `Under ${order}, a message would be due sooner ${countText(result.sooner, "time")}, and later ${countText(result.later, "time")}.`,
        ]),
    "These are the planner's predictions for each recorded queue. To see what the fleet would do, use --to-scenario.",
    "",
    table([
      ["predicted mean delivery time", "messages", recorded, order, "ratio"],
      ["all sessions with a choice", "", seconds(was), seconds(would), (would / was).toFixed(2)],
      ...result.largestChanges.map((session) => [
        `node ${session.node} at ${timeOf(survey, session.run, session.clockMs)}`,
        session.messages,
        seconds(session.recordedPredictedMeanS),
        seconds(session.predictedMeanS),
        (session.predictedMeanS / session.recordedPredictedMeanS).toFixed(2),
      ]),
    ]),
  ].join("\n");
}
