// Replays each bundled scenario whole, then a day and ten days of a loaded relay, each in a process of its own.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { loadScenario } from "../../dist/hil/scenario/load.js";
import { simulate } from "../../dist/hil/sim/simulate.js";

const BIN = join(import.meta.dirname, "../../dist/bin/seahop.js");
const SCENARIOS = ["chain-light", "chain-heavy", "tree-burst", "relay-failure", "out-of-range", "survey", "grid-32"];
const DAY_LIMIT_S = 10;
/** The most memory that ten times the log may take, as a multiple. */
const MEMORY_LIMIT = 1.25;
const root = mkdtempSync(join(tmpdir(), "seahop-bench-"));
const probe = join(root, "probe.cjs");
writeFileSync(probe, 'process.on("exit", () => console.error(JSON.stringify(process.resourceUsage())));');

function bytesIn(dir) {
  return readdirSync(join(dir, "logs")).reduce((total, name) => total + statSync(join(dir, "logs", name)).size, 0);
}

function replay(...args) {
  const { stdout, stderr } = spawnSync(process.execPath, ["--require", probe, BIN, "replay", ...args, "--json"], {
    encoding: "utf8",
  });
  const usage = JSON.parse(stderr.trimEnd().split("\n").at(-1));
  const cpuS = (usage.userCPUTime + usage.systemCPUTime) / 1e6;
  return { ...JSON.parse(stdout), cpuS, peakMb: usage.maxRSS / 1024 };
}

/** The whole fleet at the scenario's own length or, with `days`, its busiest node. */
async function measure(name, days) {
  const logs = join(root, name);
  const scenario = await loadScenario(name);
  await simulate({ ...scenario, durationS: days ? days * 86_400 : scenario.durationS }, { logs });
  const nodes = readdirSync(logs)
    .map((node) => join(logs, node))
    .sort((a, b) => bytesIn(b) - bytesIn(a));
  const chosen = days ? nodes.slice(0, 1) : nodes;
  const run = replay(...chosen);
  const cells = [
    `${name}, ${days ? "busiest node" : `${nodes.length} nodes`}`,
    `${(run.durationS / 3600).toFixed(1)} h`,
    `${(chosen.reduce((total, dir) => total + bytesIn(dir), 0) / 1e6).toFixed(1)} MB`,
    run.stepsCompared.toLocaleString("en"),
    run.mismatches,
    `${run.cpuS.toFixed(1)} s`,
    `${Math.round(run.peakMb)} MB`,
  ];
  console.log(`| ${cells.join(" | ")} |`);
  rmSync(logs, { recursive: true });
  return run;
}

try {
  console.log("| Logs of | Length | Size | Steps | Mismatches | CPU time | Peak resident |");
  console.log("|---|---|---|---|---|---|---|");
  const runs = [];
  for (const name of process.argv.includes("--days-only") ? [] : SCENARIOS) runs.push(await measure(name));
  const [day, tenDays] = [await measure("chain-heavy", 1), await measure("chain-heavy", 10)];
  const misses = [
    [...runs, day, tenDays].some((run) => run.mismatches !== 0 || run.stepsCompared !== run.steps) &&
      "a replay did not match",
    day.cpuS > DAY_LIMIT_S && `a day took over ${DAY_LIMIT_S} s`,
    tenDays.peakMb > MEMORY_LIMIT * day.peakMb && `ten days took over ${MEMORY_LIMIT} times the memory of one`,
  ].filter(Boolean);
  for (const miss of misses) console.log(`\nMissed: ${miss}.`);
  if (misses.length > 0) process.exitCode = 1;
} finally {
  rmSync(root, { recursive: true, force: true });
}
