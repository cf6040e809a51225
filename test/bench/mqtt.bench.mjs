// How soon `status` answers while an agent takes a backlog from Mosquitto onto a slow disk. Needs mosquitto.
// Flags: --waiting N (900), --flush-ms N (20).
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { connectAsync } from "mqtt";
import { Client } from "../../dist/src/index.js";
import { judge, mean, printTable, worst } from "./report.mjs";

const BIN = join(import.meta.dirname, "../../dist/bin/seahop.js");
const { values: flags } = parseArgs({
  options: { waiting: { type: "string", default: "900" }, "flush-ms": { type: "string", default: "20" } },
});
const [waiting, flushMs] = [Number(flags.waiting), Number(flags["flush-ms"])];
const dir = mkdtempSync(join(tmpdir(), "seahop-bench-"));
const children = [];

/** Loaded into the agent: each flush blocks for longer, as on an SD card. */
const SLOW_DISK = `const fs = require("node:fs");
for (const name of ["fsyncSync", "fdatasyncSync"]) {
  const flush = fs[name];
  fs[name] = (descriptor) => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ${flushMs});
    flush(descriptor);
  };
}
require("node:module").syncBuiltinESMExports();`;

function start(program, args) {
  const child = spawn(program, args, {
    stdio: "ignore",
    env: { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` },
  });
  children.push(child);
  return child;
}

async function until(attempt) {
  for (const deadline = performance.now() + 60_000; performance.now() < deadline; await sleep(20)) {
    const result = await attempt().catch(() => null);
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${attempt}`);
}

async function stop(child) {
  if (child.kill("SIGTERM")) await once(child, "exit");
}

async function measure(url, version) {
  const [dataDir, file, prefix] = [join(dir, `data-${version}`), join(dir, "seahop.json"), `bench/${version}`];
  const mqtt = { url, version, prefix, clientId: prefix };
  writeFileSync(file, JSON.stringify({ id: 1, modem: "nm3", port: join(dir, "absent"), dataDir, mqtt }));
  const run = () => start(process.execPath, ["--require", join(dir, "slow.cjs"), BIN, "run", "--config", file]);
  const client = new Client({ dataDir });
  const first = run();
  await until(async () => (await client.status()).mqtt.connected);
  await stop(first);
  const app = await connectAsync(url);
  for (let at = 0; at < waiting; at++) await app.publishAsync(`${prefix}/out/2`, `message ${at}`, { qos: 1 });
  await app.endAsync();
  const agent = run();
  await until(() => client.status());
  const [startMs, answersMs] = [performance.now(), []];
  let queued = 0;
  while (queued < waiting && performance.now() - startMs < 600_000) {
    await sleep(100);
    const askedMs = performance.now();
    queued = (await client.status()).queue.length;
    answersMs.push(performance.now() - askedMs);
  }
  const takenS = (performance.now() - startMs) / 1000;
  await stop(agent);
  return { version, queued, takenS, meanMs: mean(answersMs), worstMs: worst(answersMs) };
}

try {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  const conf = [
    `user ${userInfo().username}`,
    `listener ${port} 127.0.0.1`,
    "allow_anonymous true",
    "max_queued_messages 0",
  ];
  writeFileSync(join(dir, "conf"), `${conf.join("\n")}\n`);
  writeFileSync(join(dir, "slow.cjs"), SLOW_DISK);
  await once(start("mosquitto", ["-c", join(dir, "conf")]), "spawn").catch(() => {
    throw new Error("this benchmark needs Mosquitto; install the package mosquitto");
  });
  const url = `mqtt://127.0.0.1:${port}`;
  await (await until(() => connectAsync(url, { reconnectPeriod: 0 }, false))).endAsync();
  const results = [await measure(url, 5), await measure(url, "3.1.1")];
  printTable(
    `${waiting} publications waiting, and flushes of ${flushMs} ms`,
    ["MQTT", "Queued", "Taken in (s)", "Mean status (ms)", "Slowest status (ms)"],
    results.map((r) => [r.version, r.queued, r.takenS.toFixed(1), r.meanMs.toFixed(0), r.worstMs.toFixed(0)]),
  );
  for (const { version, queued, worstMs } of results) {
    judge(queued === waiting && worstMs < 1000, `with MQTT ${version}, all are queued and status answers within 1 s`);
  }
} finally {
  for (const child of children) child.kill("SIGKILL");
  rmSync(dir, { recursive: true, force: true });
}
