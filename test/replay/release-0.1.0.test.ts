import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { loadScenario } from "../../hil/scenario/load.js";
import { scratchDir, seahop } from "../support/cli.js";
import { replayJson } from "../support/dive.js";

// Written by `seahop sim two-hops --logs` of release 0.1.0. Never write it again: later releases must read it as it is.
// They may decide differently, so nothing here asks for an exact replay.
const LOGS = join(import.meta.dirname, "fixtures/0.1.0");

test("logs of release 0.1.0 are read whole, explained, reported on and turned into a scenario", async () => {
  const [html, scenario] = ["report.html", "again.yaml"].map((name) => join(scratchDir(), name));
  const result = await replayJson(
    LOGS,
    "--no-verify",
    "--message",
    "1-3-13401",
    "--html",
    html,
    "--to-scenario",
    scenario,
  );

  expect(result).toMatchObject({ status: 0, files: 3, steps: 127, sessions: 7, faults: [] });
  expect(result.runs.map((run) => run.alignedBy).sort()).toEqual(["frames", "frames", "reference"]);
  expect(result.stories).toMatchObject([{ outcome: "delivered", bytes: 16, path: [1, 2, 3] }]);
  const [, packed] = /id="data"[^>]*>([^<]*)/.exec(readFileSync(html, "utf8"));
  const report = JSON.parse(gunzipSync(Buffer.from(packed, "base64")));
  expect(report.stories.map((story) => story.outcome)).toEqual(["delivered", "delivered"]);
  expect(report.routes).toContainEqual(expect.objectContaining({ node: 3, path: [3, 2, 1] }));
  expect((await loadScenario(scenario)).traffic).toHaveLength(2);
  expect((await seahop("replay", LOGS, "--no-verify", "--export", "csv")).stdout).toContain('"delivered","1-3-13401"');
});
