import { readdirSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { claimDirectory } from "../../src/agent/claim.js";
import { scratchDir } from "../support/cli.js";

function claim(dir) {
  const server = createServer((socket) => socket.destroy());
  onTestFinished(() => void server.close());
  return claimDirectory(dir, server);
}

test("of eight that start together exactly one gets the directory", async () => {
  const dir = scratchDir();
  const results = await Promise.allSettled(Array.from({ length: 8 }, () => claim(dir)));
  const refusals = results.filter(({ status }) => status === "rejected").map(({ reason }) => reason.message);
  expect(refusals).toEqual(Array(7).fill(expect.stringContaining("another agent is already")));
  expect(readdirSync(dir)).toEqual(["agent.sock"]);
});

test("the socket is for its owner and group alone", async () => {
  const dir = join(scratchDir(), "new");
  await claim(dir);
  expect(statSync(join(dir, "agent.sock")).mode & 0o777).toBe(0o660);
  expect(statSync(dir).mode & 0o007).toBe(0);
});

test.runIf(process.platform === "linux")(
  "long paths that differ only at the end are different directories",
  async () => {
    const stem = join(scratchDir(), "x".repeat(150));
    await claim(`${stem}1`);
    await claim(`${stem}2`);
    await expect(claim(`${stem}1`)).rejects.toThrow("already running");
  },
);

test("a file where the directory should be is named as such", async () => {
  const path = join(scratchDir(), "file");
  writeFileSync(path, "");
  await expect(claim(path)).rejects.toThrow("it is a file; name a directory");
});
