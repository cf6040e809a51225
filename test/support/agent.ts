import { spawn } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
// The built package, which is what users run.
import { Client, startAgent } from "../../dist/src/index.js";
import { withoutPtys } from "../../hil/ports/pty.js";
import { BIN, scratchDir } from "./cli.js";

/** Polls until an assertion holds. The deadline is for a hung test only. */
export function eventually(read) {
  return expect.poll(read, { timeout: 90_000, interval: 40 });
}

/** A real agent process, killed when the test ends. Without `port` its modem is absent. */
export async function spawnAgent({
  id = 1,
  modem = "nm3",
  dir = scratchDir(),
  port = "",
  args = [],
  prefix = [],
} = {}) {
  const flags = ["--id", String(id), "--modem", modem, "--port", port || join(dir, "absent"), "--data", dir];
  const [program, ...rest] = [...prefix, process.execPath, BIN, "run", ...flags, ...args];
  const child = spawn(program, rest, { stdio: withoutPtys(["ignore", "pipe", "pipe", "ipc"]) });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += chunk));
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  const exited = Promise.all([once(child, "exit"), once(child.stderr, "end"), once(child.stdout, "end")]);
  const stop = async (signal = "SIGKILL") => {
    child.kill(signal);
    return (await exited)[0][0];
  };
  onTestFinished(async () => void (await stop()));
  if (!(await Promise.race([once(child, "message"), exited.then(() => false)]))) throw new Error(output.stderr);
  return { dir, child, output, exited, stop, client: new Client({ dataDir: dir }) };
}

/** An agent inside the test's own process, stopped when the test ends. Without `port` its modem is absent. */
export async function embedAgent(config = {}, options = {}) {
  const dir = config.dataDir ?? scratchDir();
  const lines = [];
  const settings = { id: 1, modem: "nm3", port: join(dir, "absent"), dataDir: dir, ...config };
  const agent = await startAgent(settings, { log: (_level, text) => lines.push(text), ...options });
  onTestFinished(() => agent.stop());
  return { ...agent, dir, lines };
}

/** One raw HTTP request to a data directory or a URL. */
export function http(where, method, path, { body, headers } = {}) {
  const url = where.startsWith("http:") ? new URL(where) : null;
  const target = url ? { host: url.hostname, port: url.port } : { socketPath: join(where, "agent.sock") };
  return new Promise((resolve, reject) => {
    const sent = request({ ...target, method, path, headers, agent: false }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const json = response.headers["content-type"] === "application/json" ? JSON.parse(text) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, text, json });
    });
    sent.on("error", reject).end(typeof body === "object" && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
  });
}
