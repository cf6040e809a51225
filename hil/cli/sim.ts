import { basename } from "node:path";
import type { Command } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";
import { limitInlining } from "../../src/cli/engine.js";
import { wholeNumber } from "../../src/cli/options.js";
import { Progress } from "../../src/cli/progress.js";
import { ACCESS_MODES, ORDERS } from "../../src/network/config.js";
import { jsonLine, printable, table } from "../../src/text/printable.js";
import type { Estimate } from "../results/statistics.js";
import { percent, seconds } from "../results/summary.js";
import { loadScenario } from "../scenario/load.js";
import type { Scenario } from "../scenario/schema.js";
import { writeScenarioKey } from "../scenario/setup.js";
import { type ComparedStack, type Comparison, compare } from "../sim/compare.js";
import { simulate } from "../sim/simulate.js";
import { inDirectory, setAsideEarlierRun } from "../workspace.js";
import { checkReportPath, writeFleetReport } from "./html.js";
import {
  addRunOptions,
  printResult,
  type RunFlags,
  refuseTogether,
  remark,
  requireIntact,
  say,
} from "./run-options.js";

interface SimFlags extends RunFlags {
  compare?: boolean;
  seeds?: number;
}

const DEFAULT_SEEDS = 5;

function plusMinus(value: Estimate | null, decimals: number): string {
  if (value === null) return "-";
  return (
    value.mean.toFixed(decimals) + (value.high === null ? "" : ` ± ${(value.high - value.mean).toFixed(decimals)}`)
  );
}

function comparisonTable(stacks: readonly ComparedStack[]): string {
  const against = ({ ratio }: ComparedStack): string => {
    if (ratio === null) return "-";
    return `${ratio.mean.toFixed(2)}x${ratio.high === null ? "" : ` (${ratio.low?.toFixed(2)} to ${ratio.high.toFixed(2)})`}`;
  };
  return table([
    [
      "order",
      "access",
      "delivered",
      "charged mean, s",
      "against first row",
      "95th pct., s",
      "airtime, s",
      "collisions",
    ],
    ...stacks.map((stack: ComparedStack, index: number): string[] => [
      stack.order,
      stack.access,
      percent(stack.delivered, stack.offered),
      plusMinus(stack.chargedMeanDelayS, 1),
      index === 0 ? "conventional" : against(stack),
      plusMinus(stack.p95DelayS, 0),
      plusMinus(stack.airtimeS, 0),
      plusMinus(stack.collisions, 0),
    ]),
  ]);
}

function slotChoice({ slot: { frames, slotS, guardS }, slotsTried }: Comparison): string {
  if (frames === null) return `Slots last ${slotS} s, as the scenario says.`;
  const tried = slotsTried.map((slot): string => `${slot.frames}: ${seconds(slot.chargedMeanDelayS)}`).join(", ");
  return [
    `Slots hold ${frames} full frame${frames === 1 ? "" : "s"} (tdma.slotS ${slotS}, guardS ${guardS}), which is the best for the first row.`,
    `Its charged mean, by frames in a slot: ${tried}.`,
  ].join("\n");
}

async function runComparison(name: string, scenario: Scenario, flags: SimFlags): Promise<void> {
  refuseTogether("--compare", { "--logs": flags.logs, "--html": flags.html });
  const seeds = Array.from({ length: flags.seeds ?? DEFAULT_SEEDS }, (_, index: number): number => flags.seed + index);
  const stacks = (flags.access ? [flags.access] : ACCESS_MODES.toReversed()).flatMap((access) =>
    (flags.order ? [flags.order] : ORDERS.toReversed()).map((order) => ({ order, access })),
  );
  const progress = new Progress(!flags.json);
  const { modem = scenario.modem, arrayReceiver } = flags;
  const compared = await compare(scenario, { modem, arrayReceiver, stacks, seeds, onProgress: progress.show });
  progress.clear();
  const heading = `${printable(name)} on ${modem}, seeds ${seeds[0]} to ${seeds.at(-1)}: means with 95 % confidence intervals`;
  if (flags.json) say(jsonLine({ modem, seeds, ...compared }));
  else say([heading, comparisonTable(compared.stacks), slotChoice(compared)].join("\n\n"));
  for (const stack of compared.stacks) requireIntact(stack);
}

async function runOnce(name: string, scenario: Scenario, flags: SimFlags, logs?: string): Promise<void> {
  const aside = logs === undefined ? null : setAsideEarlierRun(logs);
  if (aside !== null) remark(`the logs of an earlier run were moved to ${aside}`);
  const progress = new Progress(false);
  const result = await simulate(scenario, { ...flags, logs, onProgress: progress.show });
  progress.clear();
  if (logs !== undefined && scenario.fleetKey) writeScenarioKey(logs);
  if (flags.html !== undefined) await writeFleetReport(logs as string, scenario, flags.html, `Simulation of ${name}`);
  printResult(name, result, flags.json);
  requireIntact(result);
}

export function define(command: Command): void {
  addRunOptions(command.description("run a scenario on virtual time, with the real nodes and drivers"))
    .option("--compare", "put orders and access modes side by side; --order and --access narrow the choice")
    .option(
      "--seeds <n>",
      `how many seeds --compare runs, from --seed; ${DEFAULT_SEEDS} unless given`,
      wholeNumber(1, 1000),
    )
    .action(async (path: string, flags: SimFlags): Promise<void> => {
      limitInlining();
      const scenario = await loadScenario(path);
      const name = basename(path);
      if (flags.compare) return runComparison(name, scenario, flags);
      if (flags.seeds !== undefined) throw new InputError("--seeds goes only with --compare; for one run use --seed");
      checkReportPath(flags.html);
      if (flags.logs === undefined && flags.html === undefined) return runOnce(name, scenario, flags);
      return inDirectory(flags.logs, (logs: string) => runOnce(name, scenario, flags, logs));
    });
}
