import { type Command, Option } from "commander";
import { InputError } from "../../firmware-bridge/errors.js";
import { ApiError } from "../agent/api/api-error.js";
import type { JsonValue } from "../agent/cbor-value.js";
import { parseValue } from "../agent/json-value.js";
import { MAX_MESSAGE_BYTES, MAX_TTL_S, PRIORITIES, type Priority } from "../network/config.js";
import { readBytes } from "../text/read-file.js";
import { addClientFlags, nodeArgument, print, withAgent } from "./agent/client-command.js";
import { addWaitFlags, type WaitFlags, waitFor } from "./agent/wait.js";
import { parseHex, wholeNumber } from "./options.js";

interface SendFlags extends WaitFlags {
  to: number | string | (number | string)[];
  hex?: string;
  file?: string;
  value?: string;
  type?: string;
  topic?: string;
  priority?: Priority;
  ttl?: number;
  bestEffort?: boolean;
  newestOnly?: boolean;
  receipt?: boolean;
  countOffTime?: boolean;
  idempotencyKey?: string;
}

function destination(text: string): SendFlags["to"] {
  return text.includes(",") ? text.split(",").map(nodeArgument) : nodeArgument(text);
}

function payloadOf(
  text: string | undefined,
  { hex, file, value, type }: SendFlags,
): { payload: Uint8Array } | { value: JsonValue; type?: string } {
  if ([text, hex, file, value].filter((form) => form !== undefined).length !== 1) {
    throw new InputError("the payload is missing or given twice; give one of TEXT, --hex, --file and --value");
  }
  if (value !== undefined) return { value: parseValue(value, type !== undefined, "--value"), type };
  if (type !== undefined) throw new InputError("--type needs --value; give the fields as a JSON object");
  if (file !== undefined) return { payload: readBytes(file, MAX_MESSAGE_BYTES) };
  return { payload: hex === undefined ? Buffer.from(text as string) : parseHex(hex, "--hex") };
}

function send(text: string | undefined, flags: SendFlags): Promise<void> {
  const { to, topic, priority, ttl, bestEffort, newestOnly, receipt, countOffTime, idempotencyKey, wait } = flags;
  const options = {
    to,
    topic,
    priority,
    ttlS: ttl,
    reliable: bestEffort && false,
    newestOnly,
    // Without a receipt, the sender learns nothing beyond the first hop.
    receipt: receipt || (wait && !bestEffort) || undefined,
    countOffTime,
    idempotencyKey,
  };
  const message = { ...options, ...payloadOf(text, flags) };
  return withAgent(flags, async (client) => {
    const accepted = await client.send(message).catch((error: unknown): never => {
      if (!(error instanceof ApiError && error.code === "no-answer")) throw error;
      throw new ApiError(error.code, `${error.message}, then see with seahop message whether it took this one`);
    });
    const taken = `${accepted.repeated ? "already accepted as" : "queued"} ${accepted.id}`;
    if (!wait || !flags.json) print(flags, accepted, taken);
    if (wait) await waitFor(client, accepted.id, flags, accepted);
  });
}

export function define(command: Command): void {
  addClientFlags(command.description("queue a message; exit status 0 means that it is on disk"))
    .argument("[text]", "the payload as text")
    .requiredOption("--to <nodes>", "a node's id or name, a list such as 2,3,4, or all", destination)
    .option("--hex <hex>", "the payload as hex digits")
    .option("--file <file>", "the payload from a file, or - for standard input")
    .option("--value <json>", "a structured value, sent as CBOR unless --type is given")
    .option("--type <name>", "pack --value as this message type from the agent's schemas")
    .option("--topic <topic>", "a label for receivers to filter on")
    .addOption(new Option("--priority <class>", "default: normal").choices(PRIORITIES))
    .option("--ttl <seconds>", "its lifetime (default: the agent's ttlS)", wholeNumber(1, MAX_TTL_S))
    .option("--best-effort", "send once on each hop, unacknowledged")
    .option("--newest-only", "replace queued newest-only messages of this destination and topic")
    .option("--receipt", "ask each destination to confirm delivery")
    .option("--count-off-time", "count the time that nodes are switched off against its lifetime")
    .option("--idempotency-key <key>", "make it safe to repeat this command")
    .action(send);
  addWaitFlags(command, "ask for a receipt, and show progress until it comes; exit status 1 if it does not");
}
