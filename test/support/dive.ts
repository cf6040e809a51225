import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { defineScenario } from "../../hil/scenario/load.js";
import { createFleet } from "../../hil/sim/fleet.js";
import { simulate } from "../../hil/sim/simulate.js";
import { scratchDir, seahop } from "./cli.js";

/** Three nodes in a line, 900 m apart: 1 and 3 reach each other through 2. */
export const LINE = {
  rangeM: 1200,
  nodes: [1, 2, 3].map((id) => ({ id, at: [(id - 1) * 900, 0, 10] })),
};

export const BUSY_LINE = {
  ...LINE,
  loss: 0.1,
  durationS: 1800,
  traffic: [
    { from: 1, to: [2, 3], startS: 300, count: 14, bytes: [4, 50] },
    { from: 3, to: 1, startS: 300, everyS: 100, bytes: [8, 120] },
  ],
};

/** Simulates a scenario and returns the directory of its logs. */
export async function loggedRun(scenario = BUSY_LINE, options = {}) {
  const dir = scratchDir();
  const result = await simulate(await defineScenario(scenario), { logs: dir, ...options });
  return { dir, result };
}

/** A simulated fleet to drive by hand. Close it before reading its logs. */
export async function loggedFleet(scenario = LINE, options = {}) {
  const dir = scratchDir();
  return { dir, fleet: await createFleet(scenario, { logs: dir, ...options }) };
}

export function firstLog(dir: string, node: number): string {
  return join(dir, `node-${node}`, "logs", "session-000001.cbor");
}

export async function replayJson(...args: string[]) {
  const { status, stdout, stderr } = await seahop("replay", ...args, "--json");
  return { status, stderr, ...(stdout === "" ? {} : JSON.parse(stdout)) };
}

/** The data in a report's page. */
export function reportIn(path: string) {
  const [, packed] = /id="data"[^>]*>([^<]*)/.exec(readFileSync(path, "utf8"));
  return JSON.parse(gunzipSync(Buffer.from(packed, "base64")));
}
