import type { Command } from "commander";
import { addClientFlags, type ClientFlags, messageTable, print, withAgent } from "./agent/client-command.js";
import { wholeNumber } from "./options.js";

export function define(command: Command): void {
  addClientFlags(command.description("show what became of a message that this node sent, or of its latest ones"))
    .argument("[id]", "the id that send printed")
    .option("--count <n>", "how many of the latest to list", wholeNumber(1, 1000), 20)
    .action((id: string | undefined, flags: ClientFlags & { count: number }) =>
      withAgent(flags, async (client) => {
        const messages = id === undefined ? await client.recentMessages(flags.count) : [await client.message(id)];
        print(flags, id === undefined ? { messages } : messages[0], messageTable(messages));
      }),
    );
}
