import { accessSync, constants, statSync } from "node:fs";
import { dirname } from "node:path";
import { InputError } from "../../firmware-bridge/errors.js";
import type { Scenario } from "../scenario/schema.js";
import { nodeDir } from "../workspace.js";

/** Checked before the run, which may be long. */
export function checkReportPath(path: string | undefined): void {
  if (path === undefined) return;
  try {
    accessSync(`${dirname(path)}/.`, constants.W_OK);
    if (path !== "" && !statSync(path, { throwIfNoEntry: false })?.isDirectory()) return;
  } catch {
    // Worded below.
  }
  throw new InputError(`cannot write ${path}; give --html a file in a directory that exists and that you can write to`);
}

export async function writeFleetReport(dir: string, scenario: Scenario, path: string, title: string): Promise<void> {
  const { writeReport } = await import("../../src/replay/report/write.js");
  await writeReport(
    scenario.nodes.map(({ id }) => nodeDir(dir, id)),
    path,
    { title },
  );
}
