import { Command, CommanderError } from "commander";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";
import { printable } from "../text/printable.js";
import { VERSION } from "../text/version.js";

/** A command's module adds its arguments, options and action to the command that bears its name. */
export type CommandLoader = () => Promise<{ define(command: Command): void }>;

function complain(text: string): void {
  process.stderr.write(`seahop: ${printable(text.trim().replace(/\s*\n\s*/g, " "))}\n`);
}

/** Runs the command line and sets the exit status. Only the chosen command is loaded, which keeps an agent small. */
export async function runProgram(commands: Record<string, CommandLoader>, args: string[]): Promise<void> {
  const chosen = Object.hasOwn(commands, args[0]) ? args[0] : null;
  const help = chosen === null ? "seahop --help" : `seahop ${chosen} --help`;
  const program = new Command("seahop")
    .description("Multi-hop messaging for fleets of underwater vehicles over acoustic modems")
    .version(VERSION)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({
      outputError: (text: string): void => {
        const hint = /unknown option '-(\d|[^']* )/.test(text)
          ? "put -- before text that starts with a dash"
          : `see ${help}`;
        complain(`${text.replace(/^error: /, "")} (${hint})`);
      },
    });
  process.stdout.on("error", (error: NodeJS.ErrnoException): void => {
    // A reader such as `head` has seen enough.
    if (error.code !== "EPIPE") complain(`cannot write the output: ${error.message}`);
    process.exit(error.code === "EPIPE" ? 0 : 1);
  });
  try {
    for (const name of chosen === null ? Object.keys(commands) : [chosen]) {
      (await commands[name]()).define(program.command(name));
    }
    await program.parseAsync(args, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : 2;
    } else {
      complain(messageOf(error));
      process.exitCode = error instanceof InputError ? 2 : 1;
    }
  }
}
