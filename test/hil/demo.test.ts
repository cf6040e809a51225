import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { sendMishap } from "../../hil/harness/control.js";
import { eventually, http } from "../support/agent.js";
import { BIN, scratchDir, seahop } from "../support/cli.js";
import { replayJson, reportIn } from "../support/dive.js";
import { longTest } from "../support/long.js";

async function expectExactReplay(dir: string, expect) {
  const result = await replayJson(dir);
  expect(result).toMatchObject({ status: 0, mismatches: 0, stepsCompared: result.steps, notices: [] });
  expect(result.sessions).toBeGreaterThan(1);
  expect(result.runs).toMatchObject(Array(4).fill({ stoppedCleanly: true }));
}

test("the demo shows routes, an ordered queue, deliveries with their paths and a summary", async () => {
  const dir = scratchDir();
  const page = join(dir, "demo.html");
  const { status, stdout, stderr } = await seahop("demo", "--html", page, "--logs", dir, "--speed", "20");
  expect([status, stderr]).toEqual([0, ""]);
  expect(stdout).toMatch(/route to 4: 1 > 2 > 3 > 4.*before: as queued.*1 > 2 > 3 > 4 +"camera on".*11 of 11/s);
  expect(existsSync(page)).toBe(true);
  await expectExactReplay(dir, expect);
});

longTest.concurrent.for(MODEM_NAMES.filter((name) => name !== "nm3"))(
  "the demo passes on %s, and its logs replay with no mismatch",
  async (modem, { expect, onTestFinished }) => {
    const dir = scratchDir(onTestFinished);
    const { status, stdout } = await seahop("demo", "--modem", modem, "--logs", dir, "--json");
    expect([status, JSON.parse(stdout)]).toMatchObject([0, { modem, delivered: 11, duplicates: 0, missing: [] }]);
    await expectExactReplay(dir, expect);
  },
);

longTest("the demo fails when a vehicle's messages cannot arrive", async () => {
  const dir = scratchDir();
  const demo = seahop("demo", "--logs", dir, "--speed", "1000", "--json");
  await vi.waitFor(() => sendMishap(dir, { kind: "power-off", node: 4 }), { timeout: 60_000, interval: 5 });
  const { status, stdout, stderr } = await demo;
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^seahop: \d+ of 11 messages never arrived/)]);
  expect(JSON.parse(stdout).missing).toContain("camera on");
});

longTest(
  "the live demo keeps a dive running, whose vehicles obey the ship's page, and writes its report at Ctrl-C",
  async () => {
    const report = join(scratchDir(), "dive.html");
    const flags = ["demo", "--live", "--speed", "40", "--json", "--html", report];
    const demo = spawn(process.execPath, [BIN, ...flags], { stdio: ["ignore", "pipe", "inherit"] });
    onTestFinished(() => void demo.kill());
    const { url, dir } = JSON.parse((await once(demo.stdout, "data"))[0]);
    const vehicles = async () => (await http(url, "GET", "/page/fleet")).json.vehicles.filter(({ id }) => id !== 1);
    await eventually(async () => (await vehicles()).filter(({ track }) => track.length > 1)).toHaveLength(3);

    await http(url, "POST", "/v1/messages", { body: { to: "skua", text: "ABORT" } });
    const skua = async () => (await vehicles()).find(({ id }) => id === 3);
    await eventually(async () => (await skua()).position.depthM).toBeLessThan(55);
    await eventually(async () => (await skua()).readings.flatMap(({ fields }) => fields)).toContainEqual([
      "state",
      "ABORTED",
    ]);

    demo.kill("SIGINT");
    expect((await once(demo, "exit"))[0]).toBe(0);
    expect(reportIn(report)).toMatchObject({ names: { 3: "skua" }, tracks: [{ node: 2 }, { node: 3 }, { node: 4 }] });
    expect(existsSync(dir)).toBe(false);
  },
);
