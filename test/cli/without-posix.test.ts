import { execFile } from "node:child_process";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { embedAgent } from "../support/agent.js";
import { BIN, scratchDir } from "../support/cli.js";

const PRELOAD = join(import.meta.dirname, "../support/without-posix.cjs");
const CLEAN = { status: 0, stderr: "" };

function node(args: string[], input = "") {
  return new Promise((resolve) => {
    const child = execFile(process.execPath, ["--require", PRELOAD, ...args], (_error, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
    child.stdin.end(input);
  });
}

const seahop = (...args: string[]) => node([BIN, ...args]);

test("sim and replay need no Unix socket, pty, shell or system path", async () => {
  const dir = join(scratchDir(), "a dive");
  const [page, report] = [join(dir, "sim.html"), join(dir, "replay.html")];
  expect(await seahop("sim", "two-hops", "--logs", dir)).toMatchObject(CLEAN);
  const [simulated, replayed] = await Promise.all([
    seahop("sim", "two-hops", "--html", page),
    seahop("replay", dir, "--html", report, "--to-scenario", join(dir, "again.yaml"), "--json"),
  ]);
  expect([simulated, replayed]).toMatchObject([CLEAN, CLEAN]);
  expect(JSON.parse(replayed.stdout).mismatches).toBe(0);
  for (const file of [page, report]) expect(statSync(file).size).toBeGreaterThan(10_000);
});

test("nor do codec and schedule", async () => {
  const jobs = join(scratchDir(), "jobs.csv");
  writeFileSync(jobs, "5,1\r\n1,2\r\n");
  const position = JSON.stringify({ message: "Position", value: { lat: 41.5, lon: -70.7 } });
  const results = await Promise.all([
    node([BIN, "codec", "encode", "--schema", "seahop/fleet.proto"], `${position}\r\n`),
    seahop("codec", "--schema", "seahop/fleet.proto"),
    seahop("schedule", jobs, "--json"),
  ]);
  expect(results).toMatchObject([
    { ...CLEAN, stdout: expect.stringMatching(/^{"hex":"\w+"}\n$/) },
    { ...CLEAN, stdout: expect.stringContaining("FITS ONE FRAME") },
    { ...CLEAN, stdout: expect.stringContaining('"order":[1,0]') },
  ]);
});

test("nor does the client over TCP, where the client of a data directory does", async () => {
  const { client, dir } = await embedAgent({ tcp: { port: 0 } });
  const sendTo = (address: object) => {
    const index = new URL("../../dist/src/index.js", import.meta.url);
    const program = `import { Client } from "${index}";
      await new Client(${JSON.stringify(address)}).send({ to: 2, text: "from a laptop" });`;
    return node(["--input-type=module", "-e", program]);
  };
  const url = (await client.status()).agent.tcpUrl;
  expect(await Promise.all([sendTo({ url }), sendTo({ dataDir: dir })])).toMatchObject([
    CLEAN,
    { status: 1, stderr: expect.stringContaining("needs POSIX: connect") },
  ]);
  expect(await client.recentMessages()).toHaveLength(1);
});
