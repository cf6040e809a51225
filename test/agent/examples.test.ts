import { execFile, spawnSync } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { eventually, spawnAgent } from "../support/agent.js";
import { scratchDir } from "../support/cli.js";
import { ptyModems } from "../support/modems.js";
import { agentPair, inboxTexts } from "./pair.js";

const ROOT = join(import.meta.dirname, "../..");
const run = promisify(execFile);
const has = (program) => spawnSync(program, ["--version"]).status === 0;

/** Compiles an example strictly, in a project of its own that has seahop installed. */
async function compile(name) {
  const cwd = scratchDir();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules/seahop"));
  symlinkSync(join(ROOT, "node_modules/@types"), join(cwd, "node_modules/@types"));
  writeFileSync(join(cwd, "package.json"), '{"type": "module"}');
  cpSync(join(ROOT, `examples/${name}.ts`), join(cwd, `${name}.ts`));
  const flags = "--strict --module nodenext --target es2022 --types node --skipLibCheck".split(" ");
  await run(join(ROOT, "node_modules/.bin/tsc"), [...flags, `${name}.ts`], { cwd });
  return join(cwd, `${name}.js`);
}

async function exchangeWith(program, ...args) {
  const { a, b } = await agentPair();
  await b.client.send({ to: 1, text: "hello" });
  expect((await run(program, [...args, a.dir, "2"])).stdout).toContain('"hello"');
  expect(await a.client.inbox()).toEqual([]);
  await eventually(() => b.client.inbox()).toMatchObject([{ topic: "nav", value: { depthM: 42, headingDeg: 270 } }]);
}

test("the TypeScript client sends and receives", async () => exchangeWith(process.execPath, await compile("client")));

test.skipIf(!has("python3"))("the Python client sends and receives", () =>
  exchangeWith("python3", join(ROOT, "examples/client.py")),
);

test.skipIf(!has("c++"))("the C++ client compiles without a warning, sends and receives", async () => {
  const program = join(scratchDir(), "client");
  await run("c++", ["-std=c++11", "-Wall", "-Wextra", "-Werror", "-o", program, join(ROOT, "examples/client.cpp")]);
  await exchangeWith(program);
});

test.skipIf(!has("curl"))("the curl client sends and receives", () =>
  exchangeWith("sh", join(ROOT, "examples/client.sh")),
);

test("the embedded agent delivers, and lets its program end", async () => {
  const modems = await ptyModems({ modem: "nm3" });
  const [script, peer] = await Promise.all([compile("embedded"), spawnAgent({ id: 2, port: modems.port(2) })]);
  expect((await run(process.execPath, [script, scratchDir(), modems.port(1), "2"])).stdout).toMatch(/is delivered\n$/);
  expect(await inboxTexts(peer)).toEqual(["surface"]);
});
