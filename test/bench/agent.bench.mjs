// A real agent process on an emulated NM3, with a neighbour, at real speed. Reads /proc, so it needs Linux.
// Flags: --idle-s N (60), --queued N (10000), --config (start from a config file, with a fleet key and TCP),
// --dist DIR (another build to measure).
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { openModemPorts } from "../../dist/hil/ports/modem-ports.js";
import { withoutPtys } from "../../dist/hil/ports/pty.js";
import { newKeyText } from "../../dist/src/agent/secrets.js";
import { Client } from "../../dist/src/index.js";

const STARTS = 5;
const { values: flags } = parseArgs({
  options: {
    "idle-s": { type: "string", default: "60" },
    queued: { type: "string", default: "10000" },
    config: { type: "boolean" },
    dist: { type: "string", default: join(import.meta.dirname, "../../dist") },
  },
});
const BIN = join(flags.dist, "bin/seahop.js");
const queued = Number(flags.queued);
const dir = mkdtempSync(join(tmpdir(), "seahop-bench-"));
const modems = await openModemPorts({ modem: "nm3", dir });
const children = new Set();
const rows = [];
writeFileSync(join(dir, "fleet.key"), newKeyText(), { mode: 0o600 });
writeFileSync(join(dir, "seahop.yaml"), "keyFile: fleet.key\ntcp:\n  port: 0\n");

async function until(condition) {
  const deadline = performance.now() + 300_000;
  while (!(await condition())) {
    if (performance.now() > deadline) throw new Error(`gave up waiting for ${condition}`);
    await sleep(10);
  }
}

/** User and system time. Unlike elapsed time, other work hardly changes it. */
function cpuSeconds(child) {
  const fields = readFileSync(`/proc/${child.pid}/stat`, "utf8").split(") ")[1].split(" ");
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / 100;
}

/** Ready means that the API answers and says that the modem is set up. */
async function start(id) {
  const dataDir = join(dir, `node-${id}`);
  const args = [BIN, "run", "--id", String(id), "--modem", "nm3", "--port", modems.port(id), "--data", dataDir];
  if (flags.config) args.push("--config", join(dir, "seahop.yaml"));
  const startedMs = performance.now();
  const child = spawn(process.execPath, args, { stdio: withoutPtys(["ignore", "ignore", "inherit"]) });
  children.add(child);
  const client = new Client({ dataDir });
  await until(() => client.status().catch(() => null));
  const apiS = (performance.now() - startedMs) / 1000;
  await until(async () => (await client.status()).modem.connected);
  return { child, client, apiS, readyS: (performance.now() - startedMs) / 1000, cpuS: cpuSeconds(child) };
}

async function kill(child) {
  children.delete(child);
  if (child.kill("SIGKILL")) await once(child, "exit");
}

/** Kills and starts node 1 several times, and leaves the last one running. */
async function restarts(first) {
  const runs = [];
  for (let agent = first; runs.length < STARTS; runs.push(agent)) {
    await kill(agent.child);
    agent = await start(1);
  }
  const median = (key) => runs.map((run) => run[key]).sort((a, b) => a - b)[STARTS >> 1];
  return { ...runs.at(-1), apiS: median("apiS"), readyS: median("readyS"), cpuS: median("cpuS") };
}

function peakMb({ child }) {
  return (Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1]) * 1024) / 1e6;
}

/** Node's own size differs by tens of megabytes between its releases. */
async function bareNodeMb() {
  const program = "process.stdout.write('.'); setInterval(() => {}, 1000)";
  const child = spawn(process.execPath, ["-e", program], { stdio: withoutPtys(["ignore", "pipe", "inherit"]) });
  children.add(child);
  await once(child.stdout, "data");
  const megabytes = peakMb({ child });
  await kill(child);
  return megabytes;
}

async function cpuPercent({ child }, seconds) {
  const tasks = `/proc/${child.pid}/task`;
  const nanoseconds = () =>
    readdirSync(tasks).reduce((sum, task) => sum + Number.parseInt(readFileSync(`${tasks}/${task}/schedstat`), 10), 0);
  const before = nanoseconds();
  await sleep(seconds * 1000);
  return (nanoseconds() - before) / 1e7 / seconds;
}

function report(what, value, unit, limit = null) {
  const missed = limit !== null && !(value <= limit);
  if (missed) process.exitCode = 1;
  const target = limit === null ? "" : `${limit} ${unit}${missed ? ": MISSED" : ""}`;
  rows.push(`| ${what} | ${Number(value.toPrecision(3))} ${unit} | ${target} |`);
}

try {
  await start(2);
  const first = await start(1);
  report("First start, until the modem is set up", first.readyS, "s", 1);
  let agent = await restarts(first);
  report(`Restart, until the API answers (median of ${STARTS})`, agent.apiS, "s");
  report("Restart, until the modem is set up", agent.readyS, "s", 1);
  report("Restart, processor time", agent.cpuS, "s");
  await until(async () => (await sleep(500, agent.client).then((client) => client.status())).routes.length > 0);
  report("Idle, share of one core", await cpuPercent(agent, Number(flags["idle-s"])), "%", 1);
  report("Idle, peak resident memory", peakMb(agent), "MB");
  report("Idle, over a bare Node process", peakMb(agent) - (await bareNodeMb()), "MB", 35);

  const fillingMs = performance.now();
  for (let n = 0; n < queued; n++) await agent.client.send({ to: 2, payload: new Uint8Array(40).fill(n) });
  report("One send of 40 bytes, flushed (mean)", (performance.now() - fillingMs) / queued, "ms");
  report(`${queued} queued and sending, share of one core`, await cpuPercent(agent, 20), "%");
  report(`${queued} queued, peak resident memory`, peakMb(agent), "MB", 120);
  agent = await restarts(agent);
  report(`${queued} queued, restart until the modem is set up`, agent.readyS, "s", 2);
  report(`${queued} queued, restart, processor time`, agent.cpuS, "s");
  await sleep(20_000);
  report(`${queued} queued, peak resident memory after the restart`, peakMb(agent), "MB", 120);
  const { queue } = await agent.client.status();
  if (queue.length < 0.95 * queued) throw new Error(`only ${queue.length} messages were still queued`);
  console.log(["| Measure | Result | Target |", "|---|---|---|", ...rows].join("\n"));
} finally {
  await Promise.all([...children].map(kill));
  await modems.close();
  rmSync(dir, { recursive: true, force: true });
}
