import { join } from "node:path";
import { expect, test } from "vitest";
import { loadScenario } from "../../hil/scenario/load.js";
import { exportLogs } from "../../src/replay/export.js";
import { surveyLogs } from "../../src/replay/survey.js";
import { scratchDir, seahop } from "../support/cli.js";
import { replayJson, reportIn } from "../support/dive.js";

// Release 0.1.0 wrote these logs. Never write them again: later releases must read them as they are.
// The expected figures are what 0.1.0 itself reads from them.
const TWO_HOPS = join(import.meta.dirname, "fixtures/0.1.0");
/** A keyed line of three with a burst, a fragmented message, a broadcast and a restart of the relay. */
const KEYED = join(import.meta.dirname, "fixtures/0.1.0-keyed");

test("logs of release 0.1.0 are read whole, explained, reported on and turned into a scenario", async () => {
  const [html, scenario] = ["report.html", "again.yaml"].map((name) => join(scratchDir(), name));
  const result = await replayJson(TWO_HOPS, "--message", "1-3-13401", "--html", html, "--to-scenario", scenario);

  expect(result).toMatchObject({ status: 0, files: 3, steps: 127, sessions: 7, faults: [] });
  expect(result).toMatchObject({ verified: false, mismatches: null, stepsCompared: 0, otherReleases: ["0.1.0"] });
  expect(result.runs.map((run) => run.alignedBy).sort()).toEqual(["frames", "frames", "reference"]);
  expect(result.stories).toMatchObject([{ outcome: "delivered", bytes: 16, path: [1, 2, 3] }]);
  const report = reportIn(html);
  expect(report.verdict.text).toContain("not verified");
  expect(report.stories.map((trace) => trace.outcome)).toEqual(["delivered", "delivered"]);
  expect(report.routes).toContainEqual(expect.objectContaining({ node: 3, path: [3, 2, 1] }));
  expect((await loadScenario(scenario)).traffic).toHaveLength(2);
});

test("a keyed fleet's logs need no key, show their sessions as recorded, and can be planned again", async () => {
  const html = join(scratchDir(), "report.html");
  const { status, stdout } = await seahop("replay", KEYED, "--message", "1-3-20127", "--order", "spt", "--html", html);

  expect(status).toBe(0);
  expect(stdout).toContain("not verified");
  expect(stdout).toMatch(/What if spt: [1-9]\d* of the \d+ sessions with a choice would differ/);
  expect(stdout).not.toMatch(/cannot plan|NaN/);
  expect(stdout).toContain("placed 4 of 8; the session was filled with 3 messages");
  const { sessions, frames, stories, incidents } = reportIn(html);
  expect([sessions.length, frames.length, stories.length]).toEqual([34, 93, 10]);
  expect(sessions[1]).toMatchObject({ node: 3, frames: [[0]], predictedMeanMs: 19_584, fifoMeanMs: null });
  expect(sessions[1].jobs[3]).toEqual({ id: "3-1-62428", to: 1, bytes: 27, predictedMs: 24_605 });
  expect(stories.find(({ bytes }) => bytes === 150)).toMatchObject({ followed: 88, path: [3, 2, 1] });
  expect(incidents).toMatchObject([{ node: 2, text: "stopped; running again 30 s later" }]);
});

test("every record of such logs is exported", async () => {
  const survey = await surveyLogs([KEYED]);
  const exported = (format, node = null) =>
    Buffer.concat(
      [...exportLogs(survey, format, { node, fromMs: 0, untilMs: 1e9 })].map((piece) => Buffer.from(piece)),
    );
  expect(exported("jsonl").toString().trimEnd().split("\n")).toHaveLength(1013);
  expect(exported("csv").toString()).toContain('"delivered","3-1-62428"');
  expect(exported("serial", 2)).toHaveLength(1975);
});
