import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openLink } from "../../firmware-bridge/link/index.js";
import { BIN, scratchDir, seahop } from "../support/cli.js";
import { LINE, loggedRun, replayJson } from "../support/dive.js";
import { entriesOf } from "../support/log-records.js";
import { longTest } from "../support/long.js";

const PAIR = { ...LINE, nodes: LINE.nodes.slice(0, 2) };

/** Runs real agents on ptys. What they deliver is for the harness's own tests. */
async function harnessLogs(scenario) {
  const dir = scratchDir();
  writeFileSync(join(dir, "scenario.json"), JSON.stringify(scenario));
  const { stderr } = await seahop("hil", join(dir, "scenario.json"), "--dir", dir, "--speed", "20");
  return { dir, stderr };
}

// The demo's tests replay the logs of real agents on every modem.
longTest("the logs of agents killed under traffic replay with no mismatch", async () => {
  const events = [1, 2, 1].flatMap((node, index) => [
    { atS: 35 + 45 * index, powerOff: node },
    { atS: 37 + 45 * index, powerOn: node },
  ]);
  const traffic = [{ from: [1, 2], to: [1, 2], count: 8, bytes: [30, 100] }];
  const { dir, stderr } = await harnessLogs({ ...PAIR, durationS: 160, traffic, events });
  const result = await replayJson(dir);
  expect(result, stderr).toMatchObject({ status: 0, mismatches: 0, damaged: 0, stepsCompared: result.steps });
  expect(result.runs.filter((run) => !run.stoppedCleanly).length).toBeGreaterThan(0);
  expect(result.sessions).toBeGreaterThan(3);
});

test("--to-port plays the modem's bytes to a serial program, no faster than asked, and removes its link", async () => {
  const { dir } = await loggedRun();
  const node = join(dir, "node-2");
  const reads = entriesOf(node).filter((entry) => entry.input?.type === "serial");
  const port = join(dir, "modem");
  const child = spawn(process.execPath, [BIN, "replay", node, "--to-port", port, "--speed", "1000", "--wait", "100"]);
  onTestFinished(() => void child.kill());
  const exited = once(child, "exit");
  await once(child.stderr, "data");

  const chunks = [];
  const link = await openLink(
    { port, baud: 9600, stopBits: 1 },
    { data: (bytes) => chunks.push(Buffer.from(bytes)), closed() {} },
  );
  onTestFinished(() => link.close());
  const beganMs = performance.now();
  link.write(Buffer.from("$?"));
  expect(await exited).toEqual([0, null]);

  expect(Buffer.concat(chunks)).toEqual(Buffer.concat(reads.map((step) => step.input.bytes)));
  expect(performance.now() - beganMs).toBeGreaterThan(1000 + (reads.at(-1).atMs - reads[0].atMs) / 1000 - 5);
  expect(existsSync(port)).toBe(false);
});
