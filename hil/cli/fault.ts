import { Argument, type Command } from "commander";
import { decimalNumber, wholeNumber } from "../../src/cli/options.js";
import { MAX_NODE_ID } from "../../src/network/config.js";
import { jsonLine } from "../../src/text/printable.js";
import { MISHAPS, type Mishap, sendMishap } from "../harness/control.js";
import { MAX_DURATION_S } from "../scenario/schema.js";
import { say } from "./run-options.js";

export function define(command: Command): void {
  command
    .description("inject a fault into a running seahop hil")
    .addArgument(new Argument("<kind>", "what happens").choices(MISHAPS))
    .argument("<node>", "to which node", wholeNumber(1, MAX_NODE_ID))
    .requiredOption("--dir <dir>", "the harness's directory")
    .option("--for <seconds>", "how long it lasts, in the scenario's time", decimalNumber(0.001, MAX_DURATION_S))
    .option("--json", "print what was done as JSON")
    .action(async (kind: Mishap["kind"], node: number, flags: { dir: string; for?: number; json?: boolean }) => {
      const mishap: Mishap = { kind, node, forS: flags.for };
      await sendMishap(flags.dir, mishap);
      say(
        flags.json ? jsonLine(mishap) : `node ${node}: ${kind}${flags.for === undefined ? "" : ` for ${flags.for} s`}`,
      );
    });
}
