import { once } from "node:events";
import { type Command, Option } from "commander";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";
import { MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { Schemas } from "../codec/index.js";
import { printable } from "../text/printable.js";
import { inputLines } from "./codec/input-lines.js";
import { decodeLine, encodeLine } from "./codec/json-lines.js";

interface CodecFlags {
  schema: string[];
  modem?: string;
  json?: boolean;
}

/** One line out for each line in, so a program can keep the command running and pair them up. */
async function convert(flags: CodecFlags, convertLine: (schemas: Schemas, line: string) => string): Promise<void> {
  const schemas = new Schemas(flags.schema);
  for await (const { number, text } of inputLines(process.stdin)) {
    let answer: string;
    try {
      answer = convertLine(schemas, text);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      answer = JSON.stringify({ error: printable(messageOf(error)) });
      process.stderr.write(`seahop: line ${number}: ${printable(messageOf(error))}\n`);
      process.exitCode = 2;
    }
    if (!process.stdout.write(`${answer}\n`)) await once(process.stdout, "drain");
  }
}

async function show(name: string | undefined, flags: CodecFlags): Promise<void> {
  const schemas = new Schemas(flags.schema);
  const { showTypes } = await import("./codec/show.js");
  const types = name === undefined ? schemas.types : [schemas.type(name)];
  process.stdout.write(`${await showTypes(types, flags.modem ? [flags.modem] : MODEM_NAMES, flags.json === true)}\n`);
}

export function define(command: Command): void {
  const subcommand = (name: string, description: string, isDefault: boolean = false): Command =>
    command
      .command(name, { isDefault })
      .description(description)
      .requiredOption("--schema <files...>", ".proto files, or seahop/fleet.proto; it can be repeated")
      .option("--json", "print JSON");
  command.description("show, encode and decode the DCCL messages of .proto files");
  subcommand("show", "show each field's bits, and whether the message fits a modem's frame", true)
    .option("--type <name>", "only this type")
    .addOption(new Option("--modem <name>", "only this modem").choices(MODEM_NAMES))
    .action((flags: CodecFlags & { type?: string }) => show(flags.type, flags));
  subcommand("encode", "read JSON lines of {message, value} and print {hex}").action((flags: CodecFlags) =>
    convert(flags, encodeLine),
  );
  subcommand("decode", "read JSON lines of {hex, message?, now?} and print {message, value}").action(
    (flags: CodecFlags) => convert(flags, decodeLine),
  );
}
