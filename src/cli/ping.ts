import type { Command } from "commander";
import { RunError } from "../../firmware-bridge/errors.js";
import type { Client } from "../agent/client.js";
import { addClientFlags, type ClientFlags, nodeArgument, print, withAgent } from "./agent/client-command.js";
import { nodeText } from "./agent/message-text.js";
import { decimalNumber } from "./options.js";

type PingFlags = ClientFlags & { timeout: number };

async function ping(client: Client, to: number | string, flags: PingFlags): Promise<void> {
  const { fleet } = await client.status();
  const result = await client.ping(to, { timeoutS: flags.timeout });
  const node = `node ${nodeText(result.to, fleet)}`;
  if (result.reached || flags.json) {
    print(
      flags,
      result,
      `${node} answered in ${result.roundTripS?.toFixed(1)} s, by the path ${result.path.join(" > ")}`,
    );
  }
  if (!result.reached) throw new RunError(`${node} did not answer within ${flags.timeout} s: ${result.reason}`);
}

export function define(command: Command): void {
  addClientFlags(command.description("ask a node at any distance to answer; exit status 1 if it does not"))
    .argument("<node>", "its id or name", nodeArgument)
    .option("--timeout <seconds>", "how long to wait", decimalNumber(0.001, 3600), 120)
    .action((to: number | string, flags: PingFlags) => withAgent(flags, (client) => ping(client, to, flags)));
}
