import { type Command, Option } from "commander";
import { InputError } from "../../../firmware-bridge/errors.js";
import { ApiError } from "../../agent/api/api-error.js";
import { Client } from "../../agent/client.js";
import type { MessageStatus } from "../../network/message.js";
import { jsonLine, table } from "../../text/printable.js";

export interface ClientFlags {
  data: string;
  json?: boolean;
}

export function addClientFlags(command: Command): Command {
  const data = new Option("--data <dir>", "the agent's data directory").env("SEAHOP_DATA").makeOptionMandatory();
  return command.addOption(data).option("--json", "print JSON");
}

/** Runs `work` against the agent. What it refuses as bad input ends in exit status 2, and any other failure in 1. */
export async function withAgent(flags: ClientFlags, work: (client: Client) => Promise<void>): Promise<void> {
  try {
    await work(new Client({ dataDir: flags.data }));
  } catch (error) {
    const badInput = error instanceof ApiError && ["invalid", "too-large", "key-reused"].includes(error.code);
    throw badInput ? new InputError(error.message) : error;
  }
}

export function print(flags: { json?: boolean }, value: unknown, forPeople: string): void {
  process.stdout.write(`${flags.json ? jsonLine(value) : forPeople}\n`);
}

/** A span of time to the unit that matters. */
export function duration(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function messageTable(messages: MessageStatus[]): string {
  const rows = messages.map((m) => [
    m.id,
    m.to,
    m.bytes,
    m.topic ?? "",
    m.priority,
    duration(m.ageS),
    m.state,
    m.reason,
  ]);
  return table([["ID", "TO", "BYTES", "TOPIC", "PRIORITY", "AGE", "STATE", "REASON"], ...rows]);
}
