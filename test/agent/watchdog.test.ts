import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { eventually, spawnAgent } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";

const hasTools = ["systemd-notify", "python3"].every((tool) => spawnSync(tool, ["--version"]).status === 0);

// Node has no datagram sockets for Unix, so Python stands in for systemd's end.
const LISTENER = `
import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
print("bound", flush=True)
while True: print(listener.recv(200).decode(), flush=True)`;

const watched = (socket, ...more) => ["env", `NOTIFY_SOCKET=${socket}`, "WATCHDOG_USEC=1800000", ...more];

test.skipIf(!hasTools)("the watchdog is fed while the agent runs, and not while it hangs (needs systemd)", async () => {
  const socket = join(scratchDir(), "notify");
  const listener = spawn("python3", ["-c", LISTENER, socket]);
  onTestFinished(() => void listener.kill());
  await once(listener.stdout, "data");
  let heard = "";
  listener.stdout.on("data", (chunk) => (heard += chunk));
  const signs = () => heard.split("WATCHDOG=1").length - 1;
  const { child, stop } = await spawnAgent({ prefix: watched(socket) });
  await eventually(signs).toBeGreaterThan(1);
  child.kill("SIGSTOP");
  const before = signs();
  await sleep(1200);
  // One may have been on its way.
  expect(signs()).toBeLessThanOrEqual(before + 1);
  child.kill("SIGCONT");
  await eventually(signs).toBeGreaterThan(before + 1);
  expect(await stop("SIGTERM")).toBe(0);
});

test("an agent that cannot feed its watchdog says so, and carries on", async () => {
  const { client, output } = await spawnAgent({ prefix: watched(join(scratchDir(), "notify"), "PATH=/nowhere") });
  await eventually(() => output.stderr).toContain("check that systemd-notify is installed");
  expect((await client.status()).id).toBe(1);
});
