import type { Command } from "commander";
import { InputError, RunError } from "../../firmware-bridge/errors.js";
import { decimalNumber, wholeNumber } from "../../src/cli/options.js";
import { jsonLine, printable } from "../../src/text/printable.js";
import { runDemo } from "../demo/demo.js";
import { diveScenario } from "../demo/dive.js";
import { introduction, openInBrowser, runLiveDemo } from "../demo/live-demo.js";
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
/** Tracks grow within a minute, and there is still time to read the page. */
const LIVE_SPEED = 10;

interface DemoFlags extends RunFlags {
  speed?: number;
  live?: boolean;
  pagePort?: number;
  open: boolean;
}

function speedFor(setup: Setup): number {
  const { modemSettings, baud } = nodeConfig(setup, 1);
  const profile = setup.driver.profile(modemSettings, baud);
  const speed = Math.round(profile.busyMs([profile.frameBytes]) / FRAME_TAKES_MS);
  return Math.min(SPEEDS.most, Math.max(SPEEDS.least, speed));
}

async function liveDemo(dir: string, setup: Setup, flags: DemoFlags, signal: AbortSignal): Promise<void> {
  const speed = flags.speed ?? LIVE_SPEED;
  const onStarted = (url: string): void => {
    say(flags.json ? jsonLine({ url, dir }) : introduction(setup, { dir, speed }, url));
    if (flags.open && !flags.json && process.stdout.isTTY) openInBrowser(url);
  };
  await runLiveDemo(setup, { dir, speed, signal, pagePort: flags.pagePort ?? 0, onStarted, onRemark: remark });
  if (flags.html === undefined) return;
  await writeFleetReport(dir, setup.scenario, flags.html, "seahop demo");
  if (!flags.json) say(`\nThe report is in ${printable(flags.html)}.`);
}

async function demo(dir: string, setup: Setup, flags: DemoFlags, signal: AbortSignal): Promise<void> {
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
  tell("Every message arrived, once. Next, watch a dive on the fleet page: seahop demo --live");
}

export function define(command: Command): void {
  command
    .description("watch four agents find routes, order a queue and deliver, on emulated modems")
    .option("--live", "keep a dive running, with the fleet page open, until Ctrl-C")
    .option("--page-port <port>", "with --live: the page's port; any free one unless given", wholeNumber(1, 65_535))
    .option("--no-open", "with --live: print the page's address and start no browser")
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
    .action(async (flags: DemoFlags): Promise<void> => {
      if (!flags.live && (flags.pagePort !== undefined || !flags.open)) {
        throw new InputError(`${flags.open ? "--page-port" : "--no-open"} does nothing alone; add --live`);
      }
      checkReportPath(flags.html);
      const setup = await prepare(await (flags.live ? diveScenario() : loadBundled("demo")), flags);
      const run = flags.live ? liveDemo : demo;
      await interruptible((signal: AbortSignal) => inDirectory(flags.logs, (dir) => run(dir, setup, flags, signal)));
    });
}
