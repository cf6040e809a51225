import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { withoutPtys } from "../../hil/ports/pty.js";
import { eventually } from "./agent.js";

export function succeeds(program, ...args) {
  return spawnSync(program, args, { stdio: "ignore", timeout: 60_000 }).status === 0;
}

/** `test` for what needs another program. Without it the tests are skipped by name, but under `.ci/run` they fail. */
export function testWith(name, present) {
  return (title, body) =>
    test(title, (context) => {
      if (!present && process.env.SEAHOP_REQUIRE_PEERS) throw new Error(`${name} is not installed`);
      context.skip(!present, `${name} is not installed`);
      return body();
    });
}

/** A program that is killed when the test ends. `output` has both of its streams. */
export function startProgram(program, args, env = {}) {
  const child = spawn(program, args, { env: { ...process.env, ...env }, stdio: withoutPtys(["pipe", "pipe", "pipe"]) });
  const exited = once(child, "exit");
  const stop = async (signal = "SIGKILL") => {
    child.kill(signal);
    await exited;
  };
  const running = { child, output: "", exited, stop };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (running.output += chunk));
  onTestFinished(() => stop());
  return running;
}

export async function freePort() {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** The code blocks of one language in a page of the manual. */
export function blocksIn(page, language) {
  const text = readFileSync(join(import.meta.dirname, "../../docs", page), "utf8");
  return [...text.matchAll(new RegExp(`\`\`\`${language}\n([^\`]*)\`\`\``, "g"))].map(([, block]) => block);
}

/** A page's complete configs: those with an id. */
export function configsIn(page) {
  return blocksIn(page, "yaml")
    .map((block) => parse(block))
    .filter((config) => config.id !== undefined);
}

export async function bridgeOf(agent) {
  return (await agent.client.status()).bridges[0];
}

export function bridgeConnects(agent) {
  return eventually(() => bridgeOf(agent)).toMatchObject({ connected: true, reason: null });
}
