import type { Command } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";
import type { Client } from "../agent/client.js";
import { addClientFlags, print, withAgent } from "./agent/client-command.js";
import { answersText } from "./agent/message-text.js";
import { addWaitFlags, type WaitFlags, waitFor } from "./agent/wait.js";

type CancelFlags = WaitFlags & { recall?: boolean };

/** A node that is switched off never answers. */
const RECALL_WAIT_S = 600;

async function cancel(client: Client, id: string, flags: CancelFlags): Promise<void> {
  if (flags.wait && !flags.recall) throw new InputError("only a recall has answers to wait for; add --recall");
  const message = await client.cancel(id, { recall: flags.recall });
  if (message.recall === null) return print(flags, message, `cancelled ${message.id}`);
  if (flags.wait) return waitFor(client, id, { timeout: RECALL_WAIT_S, ...flags });
  const open = message.recall.unanswered.length > 0;
  const heading = open ? `recalling ${id}; seahop message ${id} shows the answers as they come` : `recall of ${id}`;
  print(flags, message, `${heading}\n${answersText(message, (await client.status()).fleet)}`);
}

export function define(command: Command): void {
  addClientFlags(command.description("take a message out of this node's queue, or recall it from the whole fleet"))
    .argument("<id>", "the id that send printed")
    .option("--recall", "also take it back from every node that holds it, and learn who had it already")
    .action((id: string, flags: CancelFlags) => withAgent(flags, (client) => cancel(client, id, flags)));
  addWaitFlags(command, `with --recall, wait up to ${RECALL_WAIT_S} s for every destination's answer`);
}
