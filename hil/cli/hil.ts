import { basename } from "node:path";
import type { Command } from "commander";
import { InputError, RunError } from "../../firmware-bridge/errors.js";
import { decimalNumber } from "../../src/cli/options.js";
import { Progress } from "../../src/cli/progress.js";
import { jsonLine, printable, table } from "../../src/text/printable.js";
import { Harness, type HarnessOptions } from "../harness/harness.js";
import { runScenario } from "../harness/run-scenario.js";
import type { RunResult } from "../results/result.js";
import { offersTcp } from "../scenario/check.js";
import { loadScenario } from "../scenario/load.js";
import { prepare, type Setup } from "../scenario/setup.js";
import { inDirectory, makeDirectory } from "../workspace.js";
import { checkReportPath, writeFleetReport } from "./html.js";
import { interruptible } from "./interrupt.js";
import {
  addRunOptions,
  printResult,
  type RunFlags,
  refuseTogether,
  remark,
  requireIntact,
  say,
} from "./run-options.js";

interface HilFlags extends RunFlags {
  dir?: string;
  speed: number;
  modemsOnly?: boolean;
  tcp?: boolean;
  checkBaud?: boolean;
}

/** Drivers allow a modem some hundreds of milliseconds to answer. Later than this on average, answers start to miss. */
const LATE_MS = 100;

async function offerPorts(harness: Harness, dir: string, flags: HilFlags): Promise<void> {
  const { modem } = harness.setup.scenario;
  const ports = harness.modems.all.map(({ id, baud }) => ({ id, port: harness.modems.port(id), baud }));
  if (flags.json) {
    say(jsonLine({ modem, dir, speed: flags.speed, ports }));
  } else {
    const [{ id, port }] = ports;
    const speed = flags.speed === 1 ? "" : ` --speed ${flags.speed}`;
    say(`Emulated ${modem} modems are ready. Ctrl-C stops them.\n`);
    say(table([["node", "port"], ...ports.map((each) => [each.id, each.port])]));
    say("");
    say(printable(`An agent:  seahop run --id ${id} --modem ${modem} --port ${port} --data ./data-${id}${speed}`));
    say(printable(`A fault:   seahop fault unplug ${id} --for 30 --dir ${dir}`));
  }
  await harness.until((): boolean => false);
}

async function runAgents(name: string, setup: Setup, options: HarnessOptions, flags: HilFlags): Promise<void> {
  const dataDir = flags.logs === undefined ? options.dir : makeDirectory(flags.logs);
  const progress = new Progress(!flags.json);
  const result = await Harness.run(setup, { ...options, dataDir }, async (harness: Harness): Promise<RunResult> => {
    const takesS = Math.ceil(setup.scenario.durationS / flags.speed);
    if (!flags.json)
      remark(`the agents are running in ${dataDir}; at speed ${flags.speed} this takes at least ${takesS} s`);
    const measured = await runScenario(harness, progress.show).finally((): void => progress.clear());
    const lateMs = harness.modems.clock.meanLateMs();
    if (lateMs > LATE_MS)
      remark(`the modems ran ${Math.round(lateMs)} ms late on average, which inflates delays; lower --speed`);
    return measured;
  });
  if (flags.html !== undefined) await writeFleetReport(dataDir, setup.scenario, flags.html, `Harness run of ${name}`);
  printResult(name, result, flags.json);
  if (options.signal?.aborted)
    throw new RunError("interrupted, so the result is partial; let it run, or raise --speed");
  requireIntact(result);
}

export function define(command: Command): void {
  addRunOptions(command.description("run a scenario with a real agent process on a virtual serial port for each node"))
    .option("--dir <dir>", "where ports appear as modem-<id>, and agents keep their data; temporary unless given")
    .option("--speed <x>", "how many times faster than real time", decimalNumber(0.01, 1000), 1)
    .option("--modems-only", "start no agents: offer the ports until stopped")
    .option("--tcp", "offer each modem on a loopback TCP port (evologics, unet, popoto, transparent)")
    .option("--check-baud", "garble a port while its program has set the wrong baud rate (Linux)")
    .action(async (path: string, flags: HilFlags): Promise<void> => {
      const setup = await prepare(await loadScenario(path), { ...flags, transport: flags.tcp ? "tcp" : undefined });
      if (flags.tcp && !offersTcp(setup.scenario.modem)) {
        throw new InputError(`${setup.scenario.modem} has no TCP port; leave out --tcp, or add --modem evologics`);
      }
      if (flags.modemsOnly) refuseTogether("--modems-only", { "--logs": flags.logs, "--html": flags.html });
      checkReportPath(flags.html);
      await interruptible((signal: AbortSignal) =>
        inDirectory(flags.dir, (dir: string): Promise<void> => {
          const options = {
            dir,
            dataDir: null,
            speed: flags.speed,
            checkBaud: flags.checkBaud,
            signal,
            onRemark: remark,
          };
          if (flags.modemsOnly) return Harness.run(setup, options, (harness) => offerPorts(harness, dir, flags));
          return runAgents(basename(path), setup, options, flags);
        }),
      );
    });
}
