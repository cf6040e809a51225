import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { spawnAgent } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";

const SPEED = 10;

/** Two emulated modems in range of each other, and a way to start and restart a real agent on each. */
export async function modemPair() {
  const modems = await ptyModems({ modem: "nm3", speed: SPEED });
  const root = scratchDir();
  const origin = String(Date.now());
  const start = (id, config = {}) => {
    const file = join(root, `${id}.json`);
    writeFileSync(file, JSON.stringify({ rangeM: 500, ...config }));
    const args = ["--speed", String(SPEED), "--time-origin-ms", origin, "--config", file];
    return spawnAgent({ id, dir: join(root, `node-${id}`), port: modems.port(id), args });
  };
  return { modems, root, start };
}

export async function agentPair(first = {}, second = {}) {
  const pair = await modemPair();
  const [a, b] = await Promise.all([pair.start(1, first), pair.start(2, second)]);
  return { ...pair, a, b };
}

export async function inboxTexts(agent) {
  return (await agent.client.inbox()).map((message) => message.text);
}
