import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Command, InvalidArgumentError } from "commander";
import { InputError } from "../../../firmware-bridge/errors.js";
import { ApiError } from "../../agent/api/api-error.js";
import { Client, isOutage } from "../../agent/client.js";
import { MAX_NODE_ID } from "../../network/config.js";
import { jsonLine } from "../../text/printable.js";

export interface ClientFlags {
  data?: string;
  config?: string;
  json?: boolean;
}

/** How long a restarting agent is waited for. */
const OUTAGE_MS = 30_000;

export function addClientFlags(command: Command): Command {
  return command
    .option("--data <dir>", "the agent's data directory (default: $SEAHOP_DATA)")
    .option("--config <file>", "the agent's config file, to find that directory in")
    .option("--json", "print JSON");
}

/** Only `dataDir` is read, so a mistake elsewhere in the file does not cut off an agent that is already running. */
async function dataDirIn(file: string): Promise<string> {
  const document = (await import("../../text/document.js")).SourceDocument.read(file);
  const dataDir = (document.value as { dataDir?: unknown }).dataDir;
  if (typeof dataDir === "string") return resolve(dirname(file), dataDir.replace(/^~(?=\/)/, homedir));
  throw document.mistake(["dataDir"], "names no directory; set it, or give --data DIR");
}

export async function dataDirOf({ data, config }: ClientFlags): Promise<string> {
  const dataDir = data ?? (config === undefined ? process.env.SEAHOP_DATA : await dataDirIn(config));
  if (dataDir !== undefined) return dataDir;
  throw new InputError("no agent is named; give --data DIR or --config FILE, or set SEAHOP_DATA");
}

/** Runs `work` against the agent. What it refuses as bad input ends in exit status 2, and any other failure in 1. */
export async function withAgent(flags: ClientFlags, work: (client: Client) => Promise<void>): Promise<void> {
  try {
    await work(new Client({ dataDir: await dataDirOf(flags) }));
  } catch (error) {
    const badInput = error instanceof ApiError && ["invalid", "too-large", "key-reused"].includes(error.code);
    throw badInput ? new InputError(error.message) : error;
  }
}

/** `untilMs` is on the scale of `performance.now`. */
export async function despiteRestart<T>(attempt: () => Promise<T>, untilMs: number): Promise<T> {
  for (let giveUpMs = untilMs; ; await sleep(200)) {
    try {
      return await attempt();
    } catch (error) {
      giveUpMs = Math.min(giveUpMs, performance.now() + OUTAGE_MS);
      if (!isOutage(error) || performance.now() >= giveUpMs) throw error;
    }
  }
}

/** A commander parser for a node's id or name. The agent knows the names. */
export function nodeArgument(text: string): number | string {
  const word = text.trim();
  if (/^[A-Za-z]/.test(word)) return word;
  if (/^\d+$/.test(word) && Number(word) >= 1 && Number(word) <= MAX_NODE_ID) return Number(word);
  throw new InvalidArgumentError(`Give a node id from 1 to ${MAX_NODE_ID}, or a name from the config.`);
}

export function print(flags: { json?: boolean }, value: unknown, forPeople: string): void {
  process.stdout.write(`${flags.json ? jsonLine(value) : forPeople}\n`);
}
