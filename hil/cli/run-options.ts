import { type Command, Option } from "commander";
import { InputError, RunError } from "../../firmware-bridge/errors.js";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { wholeNumber } from "../../src/cli/options.js";
import { ACCESS_MODES, ORDERS } from "../../src/network/config.js";
import { jsonLine, printable } from "../../src/text/printable.js";
import type { RunResult } from "../results/result.js";
import { summary } from "../results/summary.js";
import type { RunChoices } from "../scenario/setup.js";

export const MAX_SEED = 2 ** 32 - 1;

/** The flags that `sim` and `hil` share. */
export interface RunFlags extends RunChoices {
  seed: number;
  logs?: string;
  html?: string;
  json?: boolean;
}

export function modemOption(description: string): Option {
  return new Option("--modem <name>", description).choices(MODEM_NAMES);
}

export function addRunOptions(command: Command): Command {
  return command
    .argument("<scenario>", "a YAML or JSON file, or the name of a bundled scenario such as chain-light")
    .option("--seed <n>", "decides the traffic and the losses", wholeNumber(0, MAX_SEED), 1)
    .addOption(new Option("--order <order>", "how queues are ordered; auto unless given").choices(ORDERS))
    .addOption(
      new Option("--access <access>", "how the channel is shared; adaptive unless given").choices(ACCESS_MODES),
    )
    .addOption(modemOption("use this modem in place of the scenario's"))
    .option("--array-receiver", "receivers separate overlapping packets, so nothing collides")
    .option("--logs <dir>", "keep each node's session logs in DIR/node-<id>")
    .option("--html <file>", "write a report page")
    .option("--json", "print the result as JSON");
}

export function say(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** A remark that is no part of the result. */
export function remark(text: string): void {
  process.stderr.write(`seahop: ${printable(text)}\n`);
}

export function printResult(name: string, result: RunResult, json: boolean | undefined): void {
  const { nodes, modem, order, access, seed } = result;
  const heading = `${printable(name)}: ${nodes} nodes on ${modem}, order ${order}, access ${access}, seed ${seed}`;
  say(json ? jsonLine(result) : `${heading}\n\n${summary(result)}`);
}

/** Losing a message is a measurement. Repeating or changing one is a failure. */
export function requireIntact({ duplicates, corrupted }: Pick<RunResult, "duplicates" | "corrupted">): void {
  if (duplicates + corrupted === 0) return;
  throw new RunError(
    `${duplicates} messages arrived twice and ${corrupted} were never sent as they arrived; unless another program sent them, report this with the scenario and seed`,
  );
}

export function refuseTogether(flag: string, others: Record<string, unknown>): void {
  const clash = Object.keys(others).find((name: string): boolean => others[name] !== undefined);
  if (clash !== undefined) throw new InputError(`${clash} does not go with ${flag}; leave one of them out`);
}
