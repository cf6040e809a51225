import { type Command, InvalidArgumentError, Option } from "commander";
import { InputError, messageOf } from "../../firmware-bridge/errors.js";
import { ApiError } from "../agent/api/api-error.js";
import type { JsonValue } from "../agent/cbor-value.js";
import { MAX_MESSAGE_BYTES, MAX_NODE_ID, MAX_TTL_S, PRIORITIES, type Priority } from "../network/config.js";
import type { Destination } from "../network/message.js";
import { readBytes } from "../text/read-file.js";
import { addClientFlags, type ClientFlags, print, withAgent } from "./agent/client-command.js";
import { wholeNumber } from "./options.js";

interface SendFlags extends ClientFlags {
  to: Destination;
  hex?: string;
  file?: string;
  value?: string;
  topic?: string;
  priority?: Priority;
  ttl?: number;
  bestEffort?: boolean;
  newestOnly?: boolean;
  receipt?: boolean;
  idempotencyKey?: string;
}

function destination(text: string): Destination {
  try {
    return text === "all" ? text : wholeNumber(1, MAX_NODE_ID)(text);
  } catch {
    throw new InvalidArgumentError(`Give a node id from 1 to ${MAX_NODE_ID}, or all.`);
  }
}

/** Also as dumps print it: with spaces, colons or 0x. */
function parseHex(text: string): Uint8Array {
  const groups = text.split(/[\s:,]+/).map((group) => group.replace(/^0x/i, ""));
  if (groups.every((group) => /^([0-9a-f]{2})*$/i.test(group))) return Buffer.from(groups.join(""), "hex");
  throw new InputError("--hex is not whole bytes in hex; give pairs of digits, such as 0d0a00ff");
}

function parseValue(text: string): JsonValue {
  try {
    return JSON.parse(text, (_key: string, value: unknown): unknown => {
      if (typeof value === "number" && !Number.isFinite(value)) throw new Error("a number is too large");
      return value;
    });
  } catch (error) {
    throw new InputError(`--value is not JSON (${messageOf(error)}); quote it for the shell, as in '{"depthM":12}'`);
  }
}

function payloadOf(
  text: string | undefined,
  { hex, file, value }: SendFlags,
): { payload: Uint8Array } | { value: JsonValue } {
  if ([text, hex, file, value].filter((form) => form !== undefined).length !== 1) {
    throw new InputError("the payload is missing or given twice; give one of TEXT, --hex, --file and --value");
  }
  if (value !== undefined) return { value: parseValue(value) };
  if (file !== undefined) return { payload: readBytes(file, MAX_MESSAGE_BYTES) };
  return { payload: hex === undefined ? Buffer.from(text as string) : parseHex(hex) };
}

function send(text: string | undefined, flags: SendFlags): Promise<void> {
  const { to, topic, priority, ttl, bestEffort, newestOnly, receipt, idempotencyKey } = flags;
  const options = {
    to,
    topic,
    priority,
    ttlS: ttl,
    reliable: bestEffort && false,
    newestOnly,
    receipt,
    idempotencyKey,
  };
  const message = { ...options, ...payloadOf(text, flags) };
  return withAgent(flags, async (client) => {
    const accepted = await client.send(message).catch((error: unknown): never => {
      if (!(error instanceof ApiError && error.code === "no-answer")) throw error;
      throw new ApiError(error.code, `${error.message}, then see with seahop message whether it took this one`);
    });
    print(flags, accepted, `${accepted.repeated ? "already accepted as" : "queued"} ${accepted.id}`);
  });
}

export function define(command: Command): void {
  addClientFlags(command.description("queue a message; exit status 0 means that it is on disk"))
    .argument("[text]", "the payload as text")
    .requiredOption("--to <n|all>", "the destination's id, or all", destination)
    .option("--hex <hex>", "the payload as hex digits")
    .option("--file <file>", "the payload from a file, or - for standard input")
    .option("--value <json>", "a structured value, sent as CBOR")
    .option("--topic <topic>", "a label for receivers to filter on")
    .addOption(new Option("--priority <class>", "default: normal").choices(PRIORITIES))
    .option("--ttl <seconds>", "its lifetime (default: the agent's ttlS)", wholeNumber(1, MAX_TTL_S))
    .option("--best-effort", "send once on each hop, unacknowledged")
    .option("--newest-only", "replace queued newest-only messages of this destination and topic")
    .option("--receipt", "ask the destination to confirm delivery")
    .option("--idempotency-key <key>", "make it safe to repeat this command")
    .action(send);
}
