import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { VERSION } from "../../src/text/version.js";
import { BIN, scratchDir } from "../support/cli.js";
import { blocksIn, freePort, startProgram } from "../support/peers.js";

const ROOT = join(import.meta.dirname, "../..");
/** The tutorial's own speed would make this test wait for twice as long. */
const SPEED = 20;

// The install step is a `bash` block. It is not run here: `.ci/check-install` installs the same tarball.
test("the tutorial and the README install this version", () => {
  for (const page of ["docs/tutorial.md", "README.md"]) {
    expect(readFileSync(join(ROOT, page), "utf8"), page).toContain(`seahop-${VERSION}.tgz`);
  }
});

test("the tutorial's commands carry positions, a picture and an abort, and end with a report", async () => {
  const home = scratchDir();
  mkdirSync(join(home, "bin"));
  writeFileSync(join(home, "bin/seahop"), `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, { mode: 0o755 });
  const commands = blocksIn("tutorial.md", "sh")
    .join("")
    .replaceAll("8470", String(await freePort()))
    .replaceAll("--speed 10", `--speed ${SPEED}`);
  const script = `trap 'kill $(jobs -p) 2> /dev/null || true' EXIT\ncd "$CHECKOUT"\n${commands}`;
  const env = { HOME: home, CHECKOUT: ROOT, PATH: `${join(home, "bin")}:${process.env.PATH}` };
  const shell = startProgram("timeout", ["110", "bash", "-ec", script], env);
  const [status] = await shell.exited;

  expect(status, shell.output).toBe(0);
  expect(shell.output).toMatch(/\[seahop\.Position\], .* old: \{"lat":57\.121,"lon":-1\.867,"depth_m":42\}/);
  expect(shell.output).toContain("the picture is the same");
  expect(shell.output).toContain("[abort]: ABORT");
  expect(shell.output).toMatch(/Had it already +2 \(petrel\), 3 \(skua\)/);
  expect(shell.output).toContain("No mismatch");
  expect(shell.output).toContain("from 1 to all, delivered to 2 and 3");
  expect(existsSync(join(home, "seahop-dive/dive.html"))).toBe(true);
});
