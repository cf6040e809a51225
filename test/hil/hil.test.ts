import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Client } from "../../src/agent/client.js";
import { BIN, scratchDir, seahop } from "../support/cli.js";
import { longTest } from "../support/long.js";

const until = <T>(check: () => T) => vi.waitFor(check, { timeout: 90_000, interval: 50 });

/** A command that runs on, in a process group of its own as in a terminal. */
function start(args: string[], env = {}) {
  const child = spawn(process.execPath, [BIN, ...args], { detached: true, env: { ...process.env, ...env } });
  const running = { child, stdout: "", stderr: "", closed: once(child, "close") };
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream].on("data", (text) => {
      running[stream] += text;
    });
  }
  onTestFinished(async () => {
    child.kill();
    await running.closed;
  });
  return running;
}

/** The ids of live processes whose command line names `dir`. */
function processesIn(dir: string, word = "") {
  const lines = execFileSync("ps", ["-A", "-ww", "-o", "pid=,args="], { encoding: "utf8" }).split("\n");
  return lines.filter((line) => line.includes(dir) && line.includes(word)).map((line) => Number.parseInt(line, 10));
}

function scenarioFile(extra: object) {
  const path = join(scratchDir(), "scenario.json");
  const nodes = [1, 2, 3].map((id) => ({ id, at: [id * 700, 0, 9] }));
  const traffic = [{ from: [1, 3], to: [1, 3], startS: 20, count: 2, bytes: [1, 90] }];
  writeFileSync(path, JSON.stringify({ rangeM: 1000, durationS: 60, nodes, traffic, ...extra }));
  return path;
}

test("agents deliver across a relay's power cut and an unplug, and leave their logs", async () => {
  const events = [
    { atS: 25, powerOff: 2 },
    { atS: 50, powerOn: 2 },
    { atS: 30, fault: "unplug", node: 1, forS: 15 },
  ];
  const logs = scratchDir();
  const { status, stdout } = await seahop("hil", scenarioFile({ events }), "--speed", "30", "--logs", logs, "--json");
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { offered: 4, delivered: 4, duplicates: 0, corrupted: 0 }]);
  expect(readdirSync(join(logs, "node-2", "logs"))).toHaveLength(2);
  expect(processesIn(logs)).toEqual([]);
});

longTest("EvoLogics agents deliver over TCP, under tdma", async () => {
  const flags = ["--modem", "evologics", "--tcp", "--access", "tdma", "--speed", "30", "--json"];
  const dir = scratchDir();
  const { stdout } = await seahop("hil", scenarioFile({}), "--dir", dir, ...flags);
  expect(JSON.parse(stdout)).toMatchObject({ offered: 4, delivered: 4, access: "tdma" });
  expect(JSON.parse(readFileSync(join(dir, "node-1", "config.json"), "utf8")).port).toMatch(/^tcp:\/\/127\.0\.0\.1:/);
});

test.each([
  ["Ctrl-C", "SIGINT", -1],
  ["SIGTERM", "SIGTERM", 1],
  ["SIGKILL", "SIGKILL", 1],
  ["SIGKILL of its whole group", "SIGKILL", -1],
])("no process, port or temporary file outlives %s", async (_name, signal, sign) => {
  const temporary = scratchDir();
  const hil = start(["hil", "two-hops"], { TMPDIR: temporary });
  await until(() => expect(hil.stderr).toContain("agents are running"));
  expect(processesIn(temporary, " run ")).toHaveLength(3);
  process.kill(sign * (hil.child.pid as number), signal);
  await hil.closed;
  if (signal !== "SIGKILL")
    expect([hil.child.exitCode, hil.stderr]).toEqual([1, expect.stringContaining("interrupted")]);
  await until(() => expect([processesIn(temporary), readdirSync(temporary)]).toEqual([[], []]));
});

test("an agent that dies unbidden fails the run, by name", async () => {
  const dir = scratchDir();
  const hil = start(["hil", "two-hops", "--dir", dir]);
  await until(() => expect(hil.stderr).toContain("agents are running"));
  process.kill(processesIn(join(dir, "node-2"))[0], "SIGKILL");
  await hil.closed;
  expect([hil.child.exitCode, hil.stderr]).toEqual([1, expect.stringMatching(/node 2 ended with SIGKILL/)]);
  expect(processesIn(dir)).toEqual([]);
});

test("--modems-only takes faults, keeps a second harness out, and its ports go with it", async () => {
  const dir = scratchDir();
  const hil = start(["hil", "two-hops", "--modems-only", "--dir", dir, "--json"]);
  const { ports } = await until(() => JSON.parse(hil.stdout));
  expect(ports[1]).toEqual({ id: 2, port: join(dir, "modem-2"), baud: 9600 });
  const second = await seahop("hil", "two-hops", "--modems-only", "--dir", dir);
  expect([second.status, second.stderr]).toEqual([2, expect.stringContaining("another harness")]);
  expect((await seahop("fault", "unplug", "9", "--dir", dir)).stderr).toContain("there is no node 9");
  expect((await seahop("fault", "unplug", "2", "--for", "9999", "--dir", dir)).status).toBe(0);
  await until(() => expect(ports.map(({ port }) => existsSync(port))).toEqual([true, false, true]));
  hil.child.kill("SIGKILL");
  await until(() => expect(readdirSync(dir)).toEqual([]));
  expect((await seahop("fault", "reboot", "1", "--dir", dir)).stderr).toContain("no harness is running");
});

test("agents started by hand carry CR, LF, NUL and 0xFF over two hops both ways, sent before any route", async () => {
  const dir = scratchDir();
  const hil = start(["hil", "two-hops", "--modems-only", "--dir", dir, "--speed", "20"]);
  await until(() => expect(hil.stdout).toContain("ready"));
  const run = (id: number) => {
    const [port, dataDir] = [join(dir, `modem-${id}`), join(dir, `data-${id}`)];
    start(["run", "--id", String(id), "--modem", "nm3", "--port", port, "--data", dataDir, "--speed", "20"]);
    return new Client({ dataDir });
  };
  const ends = [run(1), run(3)];
  for (const [at, client] of ends.entries()) {
    expect((await until(() => client.status())).routes).toEqual([]);
    await client.send({ to: at === 0 ? 3 : 1, payload: Uint8Array.of(13, 10, 0, 255, at) });
  }
  run(2);
  await until(async () => {
    const inboxes = await Promise.all(ends.map((client) => client.inbox()));
    expect(inboxes).toMatchObject([[{ from: 3, hex: "0d0a00ff01" }], [{ from: 1, hex: "0d0a00ff00" }]]);
  });
});
