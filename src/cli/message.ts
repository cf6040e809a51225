import type { Command } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";
import type { Client } from "../agent/client.js";
import { addClientFlags, print, withAgent } from "./agent/client-command.js";
import { messageTable, messageText } from "./agent/message-text.js";
import { addWaitFlags, type WaitFlags, waitFor } from "./agent/wait.js";
import { wholeNumber } from "./options.js";

type MessageFlags = WaitFlags & { count: number };

async function show(client: Client, id: string | undefined, flags: MessageFlags): Promise<void> {
  if (id === undefined) {
    if (flags.wait) throw new InputError("--wait needs one message; give the id that send printed");
    const messages = await client.recentMessages(flags.count);
    return print(flags, { messages }, messageTable(messages));
  }
  if (flags.wait) return waitFor(client, id, flags);
  const [message, { fleet }] = await Promise.all([client.message(id), client.status()]);
  print(flags, message, messageText(message, fleet));
}

export function define(command: Command): void {
  addClientFlags(command.description("show what became of a message that this node sent, or of its latest ones"))
    .argument("[id]", "the id that send printed")
    .option("--count <n>", "how many of the latest to list", wholeNumber(1, 1000), 20)
    .action((id: string | undefined, flags: MessageFlags) => withAgent(flags, (client) => show(client, id, flags)));
  addWaitFlags(command, "show its progress until its fate is known");
}
