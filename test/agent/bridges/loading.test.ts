import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { spawnAgent } from "../../support/agent.js";
import { scratchDir } from "../../support/cli.js";

test("an agent without bridges or schemas loads none of their code", async () => {
  const dir = scratchDir();
  const hook = `import { appendFileSync } from "node:fs";
export function load(url, context, next) {
  appendFileSync(${JSON.stringify(join(dir, "loaded"))}, url + "\\n");
  return next(url, context);
}`;
  writeFileSync(join(dir, "hook.mjs"), hook);
  await spawnAgent({ prefix: ["env", `NODE_OPTIONS=--no-warnings --experimental-loader=${join(dir, "hook.mjs")}`] });
  const loaded = readFileSync(join(dir, "loaded"), "utf8").match(/(?<=\/dist\/src\/).*/g);
  expect(loaded.filter((file) => /\b(bridges|mqtt|ros|moos|codec)\b/.test(file)).sort()).toEqual([
    "agent/bridges/index.js",
    "agent/bridges/status.js",
  ]);
});
