import { resolve } from "node:path";
import type { Command } from "commander";
import { newKeyText } from "../agent/secrets.js";
import { printable } from "../text/printable.js";
import { writeNewFile } from "../text/write-file.js";
import { print } from "./agent/client-command.js";

function keygen(file: string | undefined, flags: { json?: boolean }): void {
  const text = newKeyText();
  if (file === undefined || file === "-") {
    print(flags, { key: text.trim() }, text.trim());
    return;
  }
  writeNewFile(file, text, 0o600);
  const next = `wrote ${file}; as a fleet key, copy it to every node and name it there as keyFile`;
  print(flags, { file: resolve(file) }, printable(next));
}

export function define(command: Command): void {
  command
    .description("make a fleet key, or a token for the TCP API")
    .argument("[file]", "a new file that only its owner can read (default: print the key)")
    .option("--json", "print JSON")
    .action(keygen);
}
