// Tests import the source, and get the build: Node runs it as users do, and much faster than vitest's module runner.
import { execSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import type { Plugin } from "vitest/config";

const ROOT = resolve(import.meta.dirname, "../..");
const SOURCES = ["bin", "firmware-bridge", "hil", "src"];
/** The last file that the build writes. */
const BUILT_LAST = join(ROOT, "dist/web/style.css");

export const builtCode: Plugin = {
  name: "built-code",
  enforce: "pre",
  resolveId(name, importer) {
    if (importer === undefined || !name.startsWith(".")) return null;
    const path = relative(ROOT, resolve(dirname(importer), name));
    return SOURCES.includes(path.split(sep)[0]) ? join(ROOT, "dist", path) : null;
  },
};

function changedMs(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** Vitest's global setup: builds if any source is newer than the build. */
export function setup(): void {
  const builtMs = changedMs(BUILT_LAST);
  const isNewer = (folder: string) =>
    readdirSync(join(ROOT, folder), { recursive: true }).some((name) => changedMs(join(ROOT, folder, name)) > builtMs);
  if (SOURCES.some(isNewer)) execSync("npm run --silent build", { cwd: ROOT, stdio: "inherit" });
}
