import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

export const BIN = join(import.meta.dirname, "../../dist/bin/seahop.js");

/** Runs the built command to its end. */
export function seahop(...args: string[]): Promise<{ status: number | null; stdout: string; stderr: string }> {
  return new Promise((resolve) => {
    const options = { timeout: 110_000, maxBuffer: 64 << 20 };
    const child = execFile(process.execPath, [BIN, ...args], options, (_error, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
  });
}

/** A directory that is removed when the test ends. A concurrent test gives the hook of its own context. */
export function scratchDir(onFinished = onTestFinished): string {
  const dir = mkdtempSync(join(tmpdir(), "seahop-"));
  onFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}
