// `npm run soak`. It is a check of the project, so it is not among the commands that are installed.
import type { Command } from "commander";
import { RunError } from "../../firmware-bridge/errors.js";
import { decimalNumber, wholeNumber } from "../../src/cli/options.js";
import { runProgram } from "../../src/cli/program.js";
import { Progress } from "../../src/cli/progress.js";
import { jsonLine, table } from "../../src/text/printable.js";
import { interruptible } from "../cli/interrupt.js";
import { MAX_SEED, modemOption, type RunFlags, remark, requireIntact, say } from "../cli/run-options.js";
import { loadBundled } from "../scenario/load.js";
import { prepare } from "../scenario/setup.js";
import { inDirectory } from "../workspace.js";
import { type ChaosResult, runChaos } from "./chaos.js";

interface SoakFlags extends RunFlags {
  kills: number;
  unplugs: number;
  speed: number;
}

function report(result: ChaosResult): string {
  const struck = Object.entries(result.struck).map(([id, count]): string => `node ${id}: ${count}`);
  return table([
    ["Faults", `${result.kills} SIGKILLs and ${result.unplugs} unplugs, ${result.aimed} of them on a node at work`],
    ["Struck", struck.join(", ")],
    [
      "Accepted",
      `${result.offered - result.refused} of ${result.offered} messages, where a broadcast counts once for each node`,
    ],
    ["Among them", `${result.broadcasts} broadcasts, ${result.files} files, ${result.receipts} with receipts`],
    ["Delivered", `${result.delivered}, ${result.deliveredDuringFaults} of them before the last fault`],
    ["Wrong", `${result.missing.length} missing, ${result.duplicates} duplicates, ${result.corrupted} corrupted`],
    ["Receipts", `${result.unconfirmed.length} missing`],
  ]);
}

async function soak(dir: string, flags: SoakFlags, signal: AbortSignal): Promise<void> {
  const setup = await prepare(await loadBundled("demo"), flags);
  const progress = new Progress(!flags.json);
  const result = await runChaos(setup, {
    ...flags,
    dir,
    dataDir: dir,
    signal,
    onRemark: remark,
    onProgress: progress.show,
  });
  progress.clear();
  say(flags.json ? jsonLine(result) : report(result));
  if (signal.aborted) throw new RunError("interrupted, so the result is partial; run it again");
  requireIntact(result);
  if (result.delivered < result.offered) {
    const which = result.missing.slice(0, 5).join(", ") || "all refused";
    throw new RunError(`not every message arrived (${which}); run with --logs, then seahop replay --message`);
  }
  if (result.unconfirmed.length > 0) {
    const which = result.unconfirmed.slice(0, 5).join(", ");
    throw new RunError(`not every receipt arrived (${which}); run with --logs, then seahop replay --message`);
  }
  if (result.storeWarnings.length > 0) throw new RunError(result.storeWarnings[0]);
}

function define(command: Command): void {
  command
    .description("kill agents and unplug modems under traffic, and check that every message arrives exactly once")
    .option("--kills <n>", "how many SIGKILLs", wholeNumber(0, 100_000), 200)
    .option("--unplugs <n>", "how many unplugs", wholeNumber(0, 100_000), 100)
    .option("--seed <n>", "decides faults, traffic and losses", wholeNumber(0, MAX_SEED), 1)
    .option("--speed <x>", "how many times faster than real time", decimalNumber(0.01, 1000), 25)
    .addOption(modemOption("the modem to emulate; nm3 unless given"))
    .option("--logs <dir>", "keep each node's data directory in DIR/node-<id>")
    .option("--json", "print the result as JSON")
    .action((flags: SoakFlags) =>
      interruptible((signal) => inDirectory(flags.logs, (dir) => soak(dir, flags, signal))),
    );
}

await runProgram({ soak: async () => ({ define }) }, ["soak", ...process.argv.slice(2)]);
