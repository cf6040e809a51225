import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { loadScenario } from "../../hil/scenario/load.js";
import { simulate } from "../../hil/sim/simulate.js";
import { BLOCK, RECORD } from "../../src/agent/journal/format.js";
import { Rerun } from "../../src/replay/rerun.js";
import { surveyLogs } from "../../src/replay/survey.js";
import { scratchDir, seahop } from "../support/cli.js";
import { BUSY_LINE, firstLog, loggedFleet, loggedRun, replayJson } from "../support/dive.js";
import { entriesOf, rewriteLog } from "../support/log-records.js";
import { LONG, longTest } from "../support/long.js";

async function expectExact(path, key = null) {
  const rerun = new Rerun(key);
  const survey = await surveyLogs([path], { rerun });
  expect({ first: rerun.first, failure: rerun.failure, notices: survey.notices }).toEqual({
    first: null,
    failure: null,
    notices: [],
  });
  expect(rerun.compared).toBe(survey.steps);
  return survey;
}

/** Changes the first record that `pick` finds after the log's first snapshot. */
function alter(path, pick, change) {
  let done = false;
  rewriteLog(path, (body, kind) => {
    const index = done || kind !== BLOCK.steps ? -1 : body.findIndex(pick);
    if (index < 0) return;
    change(body[index], body, index);
    done = true;
  });
  expect(done).toBe(true);
}

// The long ones are cut short here. The benchmark replays them all at full length.
longTest.each([
  ["chain-light", 5400],
  ["chain-heavy", 2400],
  ["tree-burst", 1800],
  ["relay-failure", 10_800],
  ["out-of-range", 10_800],
  ["survey", 3600],
  ["grid-32", 1200],
])(
  "the logs of %s, with traffic for %i s, replay with no mismatch",
  async (name, durationS) => {
    const logs = scratchDir();
    const scenario = await loadScenario(name);
    const traffic = scenario.traffic.map((flow) => ({ ...flow, startS: Math.min(flow.startS, durationS / 2) }));
    await simulate({ ...scenario, durationS, traffic }, { logs });
    expect((await expectExact(logs)).sessions).toBeGreaterThan(10);
  },
  600_000,
);

describe.each(LONG ? MODEM_NAMES : ["nm3", "micromodem"])("%s", (modem) => {
  test.each(["adaptive", "tdma"])("each file replays alone, through faults and restarts, under %s", async (access) => {
    const faults = ["busy", "silence", "reboot", "garbage", "split", "merge", "unplug"];
    const events = [
      ...faults.map((fault, index) => ({ atS: 310 + index * 150, fault, node: 2, forS: 70 })),
      { atS: 320, powerOff: 1 },
      { atS: 400, powerOn: 1 },
    ];
    const { dir } = await loggedRun({ ...BUSY_LINE, modem, events }, { access, logLimits: { maxFileBytes: 12_000 } });
    await expectExact(dir);
    const files = readdirSync(dir, { recursive: true }).filter((name) => name.endsWith(".cbor"));
    expect(files.length).toBeGreaterThan(8);
    for (const name of files) await expectExact(join(dir, name));
  });
});

test("every kind of API call replays, and so does a full disk", async () => {
  const { dir, fleet } = await loggedFleet(undefined, { logLimits: { maxFileBytes: 12_000 } });
  const node = fleet.node(1);
  const payload = Buffer.from("hello");
  node.give({ type: "cancel", id: node.send({ to: 3, payload }).id });
  node.send({ to: 3, payload: new Uint8Array(900), receipt: true, idempotencyKey: "__proto__", priority: "low" });
  node.send({ to: "all", payload, topic: "é/🐟", format: "cbor", ttlS: undefined });
  node.send({ to: 99, payload });
  node.give({ type: "control", dutyCycle: 0.3 });
  for (let round = 0; round < 20; round++) {
    for (const each of fleet.nodes) each.store.full = round % 5 === 3;
    node.send({ to: 2, payload, newestOnly: true, reliable: round % 2 === 0, ttlS: 20.5 });
    node.send({ to: 3, payload, idempotencyKey: "__proto__" });
    fleet.runFor(60);
  }
  fleet.close();
  expect(entriesOf(dir).flatMap((entry) => entry.outputs ?? [])).toContainEqual({ type: "committed", ok: false });
  await expectExact(dir);
  for (const name of readdirSync(join(dir, "node-1/logs"))) await expectExact(join(dir, "node-1/logs", name));
});

describe("an altered record is caught", () => {
  const isChoice = ([code, event]) => code === RECORD.event && event.type === "session" && event.plan.order.length > 2;

  test("a session's order, shown with what led up to it", async () => {
    const { dir } = await loggedRun();
    alter(firstLog(dir, 1), isChoice, ([, event]) => event.plan.order.reverse());

    const result = await replayJson(dir);
    expect(result).toMatchObject({
      status: 1,
      mismatches: 1,
      firstMismatch: { node: 1, field: ".plan.order[0]", file: firstLog(dir, 1) },
    });
    expect(result.firstMismatch.before).toHaveLength(4);
    const { stdout, stderr } = await seahop("replay", dir);
    expect(stdout).toMatch(/1 mismatch in [\d,]+ steps\n\nFirst mismatch: node 1 at 0:0\d:/);
    expect(stdout).toMatch(/first at +plan\.order\[0\]: was \d+, is now \d+/);
    expect(stderr).toMatch(/^seahop: the replay differs from the log; .*\n$/);
  });

  test.each([
    ["one bit written to the modem", ([, bytes]) => bytes.fill(bytes[5] ^ 1, 5, 6), ".bytes[5]"],
    ["a write left out", (_, body, index) => body.splice(index, 1), expect.any(String)],
    ["a write added", (record, body, index) => body.splice(index, 0, record), expect.any(String)],
  ])("%s", async (_, change, field) => {
    const { dir } = await loggedRun();
    alter(firstLog(dir, 2), ([code, bytes]) => code === RECORD.written && bytes.length > 12, change);
    expect(await replayJson(dir)).toMatchObject({ status: 1, mismatches: 1, firstMismatch: { node: 2, field } });
  });

  test("an input, whose effects then differ", async () => {
    const { dir } = await loggedRun();
    alter(
      firstLog(dir, 1),
      ([code, , input]) => code === RECORD.input && input.type === "send",
      ([, , input]) => input.request.payload.reverse(),
    );
    expect(await replayJson(dir)).toMatchObject({
      status: 1,
      firstMismatch: { node: 1, field: ".tag" },
    });
  });
});

test("a torn tail is replayed as far as it is whole, and said", async () => {
  const { dir } = await loggedRun();
  const path = firstLog(dir, 2);
  const whole = await replayJson(path);
  truncateSync(path, Math.floor(readFileSync(path).length / 2));

  const torn = await replayJson(path);
  expect(torn).toMatchObject({ status: 0, mismatches: 0, tornTails: 1, damaged: 0, stepsCompared: torn.steps });
  expect(torn.steps).toBeGreaterThan(whole.steps / 4);
  expect((await seahop("replay", path)).stdout).toContain("torn tail");
});

test("damage is located, and the replay picks up at the next snapshot", async () => {
  const { dir } = await loggedRun({ ...BUSY_LINE, durationS: 14_400 });
  const path = firstLog(dir, 2);
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(0xaa, 20_000, 20_100));

  const result = await replayJson(path);
  expect(result).toMatchObject({ status: 0, mismatches: 0, damaged: 1, faults: [{ kind: "damaged", file: path }] });
  expect(20_000 - result.faults[0].offset).toBeLessThan(8000);
  expect(result.stepsCompared).toBeLessThan(result.steps);
  expect(result.stepsCompared).toBeGreaterThan(0.7 * result.steps);
});

test("in a fleet of two releases, this one's logs are run again and the other's are only read", async () => {
  const { dir } = await loggedRun();
  rewriteLog(firstLog(dir, 1), (body, kind) => {
    if (kind === BLOCK.snapshot) body.splice(0, 2, { ...body[0], release: "0.0.7\u001b[2J" }, "another state");
  });
  const { status, stdout } = await seahop("replay", dir, "--order", "fifo");
  expect(status).toBe(0);
  expect(stdout).toContain("written by seahop 0.0.7\\x1b[2J");
  expect(stdout).toMatch(/No mismatch in [\d,]+ steps; [\d,]+ more, from another release, were not verified/);
  expect(stdout).toMatch(/What if fifo.*cannot plan \d+ sessions again/s);
  expect(await replayJson(dir)).toMatchObject({ verified: false, mismatches: 0 });
  expect(await replayJson(firstLog(dir, 2))).toMatchObject({ verified: true, mismatches: 0 });
});

test("a snapshot of this release that cannot be resumed is a failure", async () => {
  const path = firstLog((await loggedRun()).dir, 1);
  rewriteLog(path, (body, kind) => kind === BLOCK.snapshot && Object.assign(body[0], { version: 99 }));
  const stderr = expect.stringContaining("cannot be resumed");
  expect(await replayJson(path)).toMatchObject({ status: 1, verified: false, stepsCompared: 0, stderr });
  expect((await replayJson(path, "--no-verify")).sessions).toBeGreaterThan(0);
});

test("a keyed fleet's logs replay with its key only, and do not hold it", async () => {
  const key = Buffer.from("0123456789abcdefghijklmnopqrstuv");
  const { dir } = await loggedRun(BUSY_LINE, { key });
  writeFileSync(join(dir, "right"), `${key.toString("hex")}\n`);
  writeFileSync(join(dir, "wrong"), "ab".repeat(32));

  expect(await replayJson(dir, "--key-file", join(dir, "right"))).toMatchObject({ status: 0, mismatches: 0 });
  expect(await replayJson(dir, "--key-file", join(dir, "wrong"))).toEqual({
    status: 2,
    stderr: expect.stringContaining("another key"),
  });
  expect(await replayJson(dir)).toEqual({ status: 2, stderr: expect.stringContaining("give --key-file") });
  expect(await replayJson(dir, "--no-verify")).toMatchObject({ status: 0, mismatches: null });
  expect(readFileSync(firstLog(dir, 1)).includes(key.subarray(0, 8))).toBe(false);
});

test("bad input gets one line with its cure", async () => {
  const { dir } = await loggedRun({ ...BUSY_LINE, durationS: 400 });
  writeFileSync(join(dir, "notes.txt"), "not a log\n".repeat(100));
  rmSync(firstLog(dir, 3));
  const cases = [
    [[join(dir, "absent")], "no such file or directory"],
    [[join(dir, "node-3")], "no session log under"],
    [[join(dir, "notes.txt")], "is not a session log"],
    [[dir, join(dir, "notes.txt")], "is not a session log"],
    [[dir, "--message", "1-2"], "these logs have no message 1-2 (they have "],
    [[dir, "--export", "serial"], "give --node with one of 1, 2"],
    [[dir, "--export", "csv", "--node", "3"], "there is no log of node 3"],
    [[dir, "--out", "x"], "add --export"],
    [[dir, "--export", "csv", "--from", "99999"], "give an earlier --from"],
    [[dir, "--html", join(dir, "absent/report.html")], "its directory does not exist"],
    [[firstLog(dir, 1), "--html", firstLog(dir, 2)], "would be overwritten"],
  ];
  for (const [args, text] of cases) {
    const { status, stderr } = await seahop("replay", ...args);
    expect({ status, lines: stderr.split("\n").length }, stderr).toEqual({ status: 2, lines: 2 });
    expect(stderr).toContain(text);
  }
});
