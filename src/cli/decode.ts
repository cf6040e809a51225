import { once } from "node:events";
import { statSync } from "node:fs";
import type { Command } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";
import { loadParser, MODEM_NAMES } from "../../firmware-bridge/registry.js";
import { jsonLine, printable } from "../text/printable.js";
import { readBytes } from "../text/read-file.js";
import { type DecodedEvent, decodeCapture } from "./decode/events.js";
import { type FleetFlags, FleetReader } from "./decode/fleet.js";
import { repeated } from "./options.js";

const MAX_FILE_BYTES = 256 << 20;
const GUESS_BYTES = 65_536;
const BATCH_CHARACTERS = 65_536;

function fieldsForPeople(fields: object): string {
  const word = (value: unknown): string =>
    typeof value === "string" && /^[\w.:+-]+$/.test(value) ? value : jsonLine(value);
  return Object.entries(fields)
    .filter(([, value]) => value !== null && value !== undefined)
    .map(([name, value]) => `${name}=${word(value)}`)
    .join(" ");
}

function forPeople({ type, loggedAt, seahop, hex, ...fields }: DecodedEvent): string {
  const time = loggedAt === undefined ? "" : `${printable(loggedAt)}  `;
  const bytes = type !== "frame" && "text" in fields ? {} : { hex: hex || null };
  const lines = [`${time}${type.padEnd(10)} ${fieldsForPeople({ ...bytes, ...fields })}`.trimEnd()];
  if (seahop !== undefined) {
    const { records = [], ...header } = seahop as { records?: { type: string }[] };
    lines.push(`    seahop  ${fieldsForPeople(header)}`);
    for (const { type: kind, ...rest } of records) lines.push(`    ${kind.padEnd(7)} ${fieldsForPeople(rest)}`);
  }
  return lines.join("\n");
}

function isModemOutput({ type }: DecodedEvent): boolean {
  return type !== "unparsed" && type !== "command";
}

/** The cure for a capture in which nothing was understood. */
async function advice(file: Uint8Array): Promise<string> {
  let best = { name: "", count: 0 };
  for (const name of MODEM_NAMES) {
    const events = [...decodeCapture(file.subarray(0, GUESS_BYTES), await loadParser(name))];
    const count = events.filter((event) => isModemOutput(event) && event.type !== "other").length;
    if (count > best.count) best = { name, count };
  }
  return best.count > 0 ? `try --modem ${best.name}` : "check the modem's name and the baud rate of the capture";
}

function readFile(path: string): Uint8Array {
  // A serial port never ends, so reading it would wait for ever.
  if (path !== "-" && /^\/dev\/(tty|pts|serial|cu\.)/.test(path) && statSync(path, { throwIfNoEntry: false })) {
    throw new InputError(`${path} is a port; save its output to a file first, or use \`seahop bench\``);
  }
  return readBytes(path, MAX_FILE_BYTES);
}

async function decode(path: string, options: FleetFlags & { modem: string; json?: boolean }): Promise<void> {
  const parser = await loadParser(options.modem);
  const fleet = await FleetReader.load(options);
  const file = readFile(path);
  let understood = false;
  let batch = "";
  for (const event of decodeCapture(file, parser, fleet)) {
    understood ||= isModemOutput(event);
    batch += `${options.json ? jsonLine(event) : forPeople(event)}\n`;
    if (batch.length < BATCH_CHARACTERS) continue;
    if (!process.stdout.write(batch)) await once(process.stdout, "drain");
    batch = "";
  }
  process.stdout.write(batch);
  if (fleet.unnamed.size > 0) {
    const cause = `node ${[...fleet.unnamed].join(", ")} had other topics or schemas than those given`;
    process.stderr.write(`seahop: some topics stay numbers, since ${cause}; give the fleet's config with --config\n`);
  }
  if (understood) return;
  const note = file.length === 0 ? "is empty" : `holds no ${options.modem} output; ${await advice(file)}`;
  process.stderr.write(`seahop: ${printable(path)} ${note}\n`);
}

export function define(command: Command): void {
  command
    .description("turn a capture of a modem's serial output into events, and seahop frames into their fields")
    .argument("<file>", "raw bytes, or a log with a time on each line; - is standard input")
    .requiredOption("--modem <name>", MODEM_NAMES.join(", "))
    .option("--config <file>", "a config file of the fleet, to show topics by name and values by its schemas")
    .option("--schema <file>", "a .proto file, to show values; may be repeated", repeated)
    .option("--json", "print a line of JSON for each event")
    .action(decode);
}
