// Runs the seahop command given as arguments as the relay between two agents of this checkout. It is killed once with
// messages in its queue, and its log is then replayed by this checkout.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { openModemPorts } from "../dist/hil/ports/modem-ports.js";
import { withoutPtys } from "../dist/hil/ports/pty.js";
import { inDirectory, nodeDir } from "../dist/hil/workspace.js";
import { newKeyText } from "../dist/src/agent/secrets.js";
import { Client } from "../dist/src/index.js";

const HERE = [process.execPath, join(import.meta.dirname, "../dist/bin/seahop.js")];
const RELAY = process.argv.slice(2);
/** An emulated processor is slow, and the relay must still answer its modem in time. */
const SPEED = 2;
const DEADLINE_MS = 300_000;
const POSITION = { lat: 41.5, lon: -70.7 };

async function until(what, condition) {
  const endMs = performance.now() + DEADLINE_MS;
  while (!(await condition())) {
    assert(performance.now() < endMs, `gave up waiting until ${what}`);
    await sleep(200);
  }
  console.log(what);
}

await inDirectory(undefined, async (dir) => {
  const modems = await openModemPorts({ modem: "nm3", dir, speed: SPEED, nodes: 3, spacingM: 400, rangeM: 500 });
  const [config, keyFile] = [join(dir, "fleet.json"), join(dir, "fleet.key")];
  writeFileSync(keyFile, newKeyText(), { mode: 0o600 });
  writeFileSync(config, JSON.stringify({ modem: "nm3", keyFile, rangeM: 500, schemas: ["seahop/fleet.proto"] }));
  const shared = ["--config", config, "--speed", `${SPEED}`, "--time-origin-ms", `${Date.now()}`];
  const running = new Map();
  const [ship, relay, vehicle] = [1, 2, 3].map((id) => new Client({ dataDir: nodeDir(dir, id) }));

  async function start(id) {
    const [program, ...args] = id === 2 ? RELAY : HERE;
    args.push("run", "--id", `${id}`, "--port", modems.port(id), "--data", nodeDir(dir, id), ...shared);
    const child = spawn(program, args, { stdio: withoutPtys(["ignore", "ignore", "inherit"]) });
    running.set(id, { child, exited: once(child, "exit") });
    await until(`node ${id} runs`, () => {
      assert.equal(child.exitCode ?? child.signalCode, null, `node ${id} ended`);
      return new Client({ dataDir: nodeDir(dir, id) }).status().catch(() => false);
    });
  }

  async function stop(id, signal) {
    running.get(id).child.kill(signal);
    return (await running.get(id).exited)[0];
  }

  try {
    await start(2);
    await Promise.all([1, 3].map(start));
    await until("a route crosses the relay", async () => (await vehicle.status()).routes.some(({ to }) => to === 1));

    await stop(1, "SIGTERM");
    const picture = randomBytes(300);
    await vehicle.send({ to: 1, type: "Position", value: POSITION });
    await vehicle.send({ to: 1, topic: "picture", payload: picture });
    await until("the relay holds a message", async () => (await relay.status()).queue.length > 0);
    await stop(2, "SIGKILL");
    await start(2);
    await start(1);
    const abort = await ship.send({ to: "all", text: "ABORT", priority: "urgent", receipt: true });
    await until("both confirm the abort", async () => (await ship.message(abort.id)).confirmedBy.length === 2);
    await until("the position and the picture arrive", async () => (await ship.inbox()).length >= 2);
    const arrived = (await ship.inbox()).map(({ topic, value, hex }) => [topic, value ?? hex]).sort();
    assert.deepEqual(arrived, [
      ["picture", picture.toString("hex")],
      ["seahop.Position", POSITION],
    ]);
    assert.equal(await stop(2, "SIGTERM"), 0);
  } finally {
    await Promise.all([...running.keys()].map((id) => stop(id, "SIGKILL")));
    await modems.close();
  }

  const replay = [HERE[1], "replay", nodeDir(dir, 2), "--key-file", keyFile, "--json"];
  const { steps, stepsCompared, mismatches } = JSON.parse(execFileSync(HERE[0], replay));
  assert(steps > 0);
  assert.deepEqual({ stepsCompared, mismatches }, { stepsCompared: steps, mismatches: 0 });
  console.log(`all ${steps} steps of the relay's log replay alike on ${process.arch}`);
});
