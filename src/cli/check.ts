import { existsSync } from "node:fs";
import type { Command } from "commander";
import { transportOf } from "../../firmware-bridge/link/index.js";
import { inspect } from "../agent/config/inspect.js";
import { MAX_MISTAKES } from "../agent/config/salvage.js";
import { printable } from "../text/printable.js";
import { print } from "./agent/client-command.js";
import { addConfigFlags, type ConfigFlags, draftFrom } from "./agent/config-flags.js";

async function check(named: string | undefined, flags: ConfigFlags & { json?: boolean }): Promise<void> {
  const file = named ?? flags.config ?? "seahop.yaml";
  const draft = await draftFrom({ ...flags, config: file });
  const { mistakes, warnings } = await inspect(draft);
  if (mistakes.length > 0) {
    const more = mistakes.length > MAX_MISTAKES ? ["there are more mistakes; correct these, and check again"] : [];
    for (const text of [...mistakes.slice(0, MAX_MISTAKES), ...more])
      process.stderr.write(`seahop: ${printable(text)}\n`);
    process.exitCode = 2;
    return;
  }
  const { config, driver } = await draft.settings();
  const { id, port, baud = driver.baud, access, keyFile } = config;
  const serial = transportOf(port) === "serial";
  if (serial && !existsSync(port)) warnings.push(`${port} is not there now; the agent would wait for it`);
  const modem = `${driver.title} on ${port}${serial ? ` at ${baud} baud` : ""}`;
  const verdict = `${file} is valid: node ${id}, ${modem}, ${access} access, ${keyFile ? "encrypted" : "not encrypted"}`;
  const lines = [verdict, ...warnings.map((text) => `Warning: ${text}`)];
  print(flags, { valid: true, warnings, config: { ...config, baud } }, lines.map(printable).join("\n"));
}

export function define(command: Command): void {
  addConfigFlags(command.description("validate a config file and the files it names, as run would"))
    .argument("[file]", "the config file (default: seahop.yaml)")
    .option("--json", "print JSON, with every default filled in")
    .action(check);
}
