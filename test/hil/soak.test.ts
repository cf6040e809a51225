import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "vitest";
import { longTest } from "../support/long.js";

longTest("every message and receipt arrives exactly once through a short run of SIGKILLs and unplugs", async () => {
  const soak = join(import.meta.dirname, "../../dist/hil/soak/main.js");
  const flags = ["--kills", "8", "--unplugs", "4", "--speed", "40", "--json"];
  const { stdout } = await promisify(execFile)(process.execPath, [soak, ...flags]);
  expect(JSON.parse(stdout)).toMatchObject({
    kills: 8,
    unplugs: 4,
    broadcasts: 4,
    files: 1,
    receipts: 5,
    offered: 32,
    delivered: 32,
    duplicates: 0,
    unconfirmed: [],
    storeWarnings: [],
  });
});
