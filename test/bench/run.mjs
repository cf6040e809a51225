// `npm run bench` runs every benchmark; `npm run bench -- NAME [flags]` runs one. Each exits 1 if it misses a target.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";

const SUFFIX = ".bench.mjs";
const names = readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(SUFFIX))
  .map((file) => file.slice(0, -SUFFIX.length));
const [chosen, ...flags] = process.argv.slice(2);
if (chosen !== undefined && !names.includes(chosen)) {
  console.error(`no benchmark is called ${chosen}; choose from ${names.join(", ")}`);
  process.exit(2);
}
for (const name of chosen === undefined ? names : [chosen]) {
  console.log(`\n# ${name}\n`);
  const script = join(import.meta.dirname, name + SUFFIX);
  const { status } = spawnSync(process.execPath, ["--expose-gc", script, ...flags], { stdio: "inherit" });
  if (status !== 0) process.exitCode = 1;
}
