import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { RunError } from "../../firmware-bridge/errors.js";

/** A file that the build makes from src/web/. */
export function readWebAsset(name: "report.js" | "live.js" | "style.css"): string {
  const path = join(dirname(createRequire(import.meta.url).resolve("seahop/package.json")), "dist", "web", name);
  try {
    return readFileSync(path, "utf8");
  } catch {
    throw new RunError(`${path} is missing; run npm run build, or install seahop again`);
  }
}
