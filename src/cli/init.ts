import { dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import { configJsonSchema } from "../agent/config/json-schema.js";
import { settingsOf } from "../agent/config/settings.js";
import { configTemplate } from "../agent/config/template.js";
import { printable } from "../text/printable.js";
import { writeNewFile, writeOutput } from "../text/write-file.js";
import { print } from "./agent/client-command.js";
import { addIdentityFlags, type ConfigFlags } from "./agent/config-flags.js";

const SCHEMA_FILE = "seahop.schema.json";

async function init(file: string, flags: ConfigFlags & { schema?: boolean; json?: boolean }): Promise<void> {
  const schemaText = `${JSON.stringify(await configJsonSchema(), null, 2)}\n`;
  if (flags.schema) return void process.stdout.write(schemaText);
  const { id = 1, modem = "nm3", port = "/dev/ttyUSB0", data = "/var/lib/seahop" } = flags;
  const { config, driver } = await settingsOf({ id, modem, port, dataDir: data });
  const chosen = { id, modem, port: config.port, dataDir: config.dataDir };
  if (file === "-") return void process.stdout.write(configTemplate(chosen, driver, null));
  const asJson = `${JSON.stringify({ $schema: `./${SCHEMA_FILE}`, ...chosen }, null, 2)}\n`;
  writeNewFile(file, /\.json$/i.test(file) ? asJson : configTemplate(chosen, driver, SCHEMA_FILE), 0o644);
  const schema = join(dirname(file), SCHEMA_FILE);
  writeOutput(schema, schemaText);
  const next = `wrote ${file}, and ${schema} for editors; edit it, then run seahop check ${file}`;
  print(flags, { file: resolve(file), schema: resolve(schema) }, printable(next));
}

export function define(command: Command): void {
  addIdentityFlags(command.description("write a commented config file, and its JSON Schema beside it"))
    .argument("[file]", "the file to write, or - to print it", "seahop.yaml")
    .option("--schema", "only print the JSON Schema")
    .option("--json", "print JSON")
    .action(init);
}
