import type { Command } from "commander";
import { RunError } from "../../firmware-bridge/errors.js";
import { decimalNumber, wholeNumber } from "../../src/cli/options.js";
import { jsonLine, printable } from "../../src/text/printable.js";
import { runDemo } from "../demo/demo.js";
import { summary } from "../results/summary.js";
import { loadBundled } from "../scenario/load.js";
import { nodeConfig, prepare, type Setup } from "../scenario/setup.js";
import { inDirectory } from "../workspace.js";
import { checkReportPath, writeFleetReport } from "./html.js";
import { interruptible } from "./interrupt.js";
import { MAX_SEED, modemOption, type RunFlags, remark, requireIntact, say } from "./run-options.js";

/** The real time that one full frame takes in the demo, whatever the modem. */
const FRAME_TAKES_MS = 150;
const SPEEDS = { least: 8, most: 25 };

function speedFor(setup: Setup): number {
  const { modemSettings, baud } = nodeConfig(setup, 1);
  const profile = setup.driver.profile(modemSettings, baud);
  const speed = Math.round(profile.busyMs([profile.frameBytes]) / FRAME_TAKES_MS);
  return Math.min(SPEEDS.most, Math.max(SPEEDS.least, speed));
}

async function demo(
  dir: string,
  setup: Setup,
  flags: RunFlags & { speed?: number },
  signal: AbortSignal,
): Promise<void> {
  const tell = flags.json ? (): void => {} : say;
  const speed = flags.speed ?? speedFor(setup);
  const result = await runDemo(setup, { dir, dataDir: dir, speed, signal, onRemark: remark }, tell);
  if (signal.aborted) throw new RunError("the demo was interrupted; run it again to see it through");
  if (flags.html !== undefined) await writeFleetReport(dir, setup.scenario, flags.html, "seahop demo");
  say(flags.json ? jsonLine(result) : `\n4. Summary\n\n${summary(result).replace(/^/gm, "   ")}\n`);
  if (flags.html !== undefined) tell(`The report is in ${printable(flags.html)}.`);
  if (result.missing.length > 0) {
    throw new RunError(
      `${result.missing.length} of ${result.offered} messages never arrived; on a busy computer, lower --speed from ${speed}`,
    );
  }
  requireIntact(result);
  tell("Every message arrived, once. Next, try: seahop sim chain-light --compare");
}

export function define(command: Command): void {
  command
    .description("watch four agents find routes, order a queue and deliver, on emulated modems")
    .addOption(modemOption("the modem to emulate; nm3 unless given"))
    .option("--seed <n>", "decides the losses", wholeNumber(0, MAX_SEED), 1)
    .option(
      "--speed <x>",
      "how many times faster than real time; chosen by modem unless given",
      decimalNumber(0.01, 1000),
    )
    .option("--logs <dir>", "keep each node's session logs in DIR/node-<id>")
    .option("--html <file>", "write a report page")
    .option("--json", "print only the result, as JSON")
    .action(async (flags: RunFlags): Promise<void> => {
      checkReportPath(flags.html);
      const setup = await prepare(await loadBundled("demo"), flags);
      await interruptible((signal: AbortSignal) => inDirectory(flags.logs, (dir) => demo(dir, setup, flags, signal)));
    });
}
