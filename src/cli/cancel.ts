import type { Command } from "commander";
import { addClientFlags, type ClientFlags, print, withAgent } from "./agent/client-command.js";

export function define(command: Command): void {
  addClientFlags(command.description("take a message out of this node's queue"))
    .argument("<id>", "the id that send printed")
    .action((id: string, flags: ClientFlags) =>
      withAgent(flags, async (client) => {
        const message = await client.cancel(id);
        print(flags, message, `cancelled ${message.id}`);
      }),
    );
}
