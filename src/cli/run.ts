import { type Command, Option } from "commander";
import { AgentClock } from "../agent/clock.js";
import { consoleSink } from "../agent/console-sink.js";
import { feedWatchdog } from "../agent/watchdog.js";
import { addConfigFlags, type ConfigFlags, settingsFrom } from "./agent/config-flags.js";
import { keepHeapSmall, limitInlining } from "./engine.js";
import { decimalNumber } from "./options.js";

interface RunFlags extends ConfigFlags {
  json?: boolean;
  speed: number;
  timeOriginMs?: number;
}

/** Everything accepted is on disk already, so a port that hangs on closing is not worth waiting for. */
const STOP_DEADLINE_MS = 5000;

function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => resolve());
    // Node undoes what `nohup` arranged, and an agent started that way must outlive the tether.
    process.on("SIGHUP", () => process.stdout.isTTY && resolve());
    // The harness starts agents with an IPC channel, and none may outlive it.
    if (process.send === undefined) return;
    process.on("disconnect", resolve);
    if (!process.connected) resolve();
  });
}

async function run(flags: RunFlags): Promise<void> {
  // A log that cannot be written, to a full disk or a reader that has gone, must not end the agent.
  for (const stream of [process.stdout, process.stderr]) stream.removeAllListeners("error").on("error", () => {});
  keepHeapSmall();
  limitInlining();
  const requested = stopRequested();
  const sink = consoleSink(flags.json === true);
  feedWatchdog(sink);
  const clock = new AgentClock(flags.speed, flags.timeOriginMs ?? Date.now());
  try {
    const [settings, { AgentProcess }] = await Promise.all([settingsFrom(flags), import("../agent/agent.js")]);
    const agent = await AgentProcess.start(settings, clock, sink);
    if (process.connected) process.send?.({ type: "ready" }, () => {});
    const failure = await Promise.race([agent.ended, requested]);
    setTimeout(() => process.exit(), STOP_DEADLINE_MS).unref();
    if (failure) throw failure;
    await agent.stop();
    if (["debug", "info"].includes(settings.config.logs.level)) sink("info", "stopped");
  } finally {
    process.channel?.unref();
  }
}

export function define(command: Command): void {
  addConfigFlags(command.description("run the agent on a modem"))
    .option("--json", "print the log as JSON lines")
    .addOption(
      new Option("--speed <x>", "run the clock this many times faster, to match emulated modems")
        .argParser(decimalNumber(0.001, 10_000))
        .default(1),
    )
    .addOption(new Option("--time-origin-ms <t>").argParser(decimalNumber(0, 1e15)).hideHelp())
    .action(run);
}
