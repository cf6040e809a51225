import { fdatasyncSync, fstatSync, writeFileSync } from "node:fs";
import type { Command } from "commander";
import { messageOf, RunError } from "../../firmware-bridge/errors.js";
import type { Client, ReceivedMessage } from "../agent/client.js";
import { matches } from "../agent/topic-filter.js";
import { duration } from "../text/duration.js";
import { jsonLine, printable } from "../text/printable.js";
import { addClientFlags, type ClientFlags, despiteRestart, withAgent } from "./agent/client-command.js";
import { plainText, prepareDirectory, saveMessage } from "./agent/received-files.js";
import { decimalNumber, wholeNumber } from "./options.js";

interface RecvFlags extends ClientFlags {
  count?: number;
  timeout?: number;
  topic?: string;
  peek?: boolean;
  out?: string;
  age?: boolean;
}

const POLL_S = 30;
const PAGE = 100;

function bodyText(message: ReceivedMessage, file: string | undefined): string {
  const { payload, value, hex, undecoded } = message;
  if (file !== undefined) return `${payload.length} bytes, saved as ${file}`;
  if (value !== undefined) return JSON.stringify(value);
  return plainText(message) ?? `hex ${hex}${undecoded === undefined ? "" : ` (${undecoded})`}`;
}

/** Saves the message first, if files are asked for. */
function line(message: ReceivedMessage, { json, out, age = process.stdout.isTTY }: RecvFlags): string {
  const file = out === undefined ? undefined : saveMessage(out, message);
  if (json) return `${jsonLine({ ...message, payload: undefined, file })}\n`;
  const { id, from, topic, ageS, ageIsLowerBound, recalled } = message;
  const label = topic === null ? "" : ` [${topic}]`;
  const old = age ? `, ${ageIsLowerBound ? "at least " : ""}${duration(ageS)} old` : "";
  return `${printable(`${id} from ${from}${label}${old}${recalled ? ", RECALLED" : ""}: ${bodyText(message, file)}`)}\n`;
}

/** Returns only once all of the text has left this process, and for a file once it is on disk. */
async function writeOut(text: string): Promise<void> {
  try {
    if (!fstatSync(1).isFile()) {
      return await new Promise((done, fail) => process.stdout.write(text, (error) => (error ? fail(error) : done())));
    }
    // Node's own stream takes a short write to a file for a whole one.
    writeFileSync(1, text);
    fdatasyncSync(1);
  } catch (error) {
    throw new RunError(`cannot write the output (${messageOf(error)}); the messages stay in the inbox`);
  }
}

/** Ctrl-C between printing and acknowledging would have the message printed again by the next reader. */
async function uninterrupted(work: () => Promise<unknown>): Promise<void> {
  const signals = ["SIGINT", "SIGTERM"];
  let caught: string | undefined;
  const release = (): void => {
    for (const signal of signals) process.off(signal, hold);
    if (caught !== undefined) process.kill(process.pid, caught);
  };
  const hold = (signal: string): void => {
    caught = signal;
    setTimeout(release, 2000).unref();
  };
  for (const signal of signals) process.on(signal, hold);
  await work().finally(release);
}

/** A filter that misses looks like a dead link, so say what it left out. */
async function adviceOnSilence(client: Client, { topic: filter = "#", peek }: RecvFlags): Promise<string> {
  const waiting = await client.inbox({ limit: PAGE }).catch(() => null);
  const other = waiting?.find(({ topic }) => topic !== null && !matches(filter, topic))?.topic;
  if (peek && waiting?.length === 0) return "the inbox is empty";
  if (!other) return "wait longer, or look at the routes with seahop status";
  return `wait longer, or check --topic: the inbox has other topics, such as ${printable(other)}`;
}

async function receive(client: Client, flags: RecvFlags): Promise<void> {
  const { count = Number.POSITIVE_INFINITY, timeout = Number.POSITIVE_INFINITY, topic, peek } = flags;
  // With no agent at all, say so at once.
  await client.status();
  if (flags.out !== undefined) prepareDirectory(flags.out);
  const endMs = performance.now() + timeout * 1000;
  const waitS = (): number => Math.min(POLL_S, Math.max(0, endMs - performance.now()) / 1000);
  let printed = 0;
  let after: number | undefined;
  while (printed < count) {
    const limit = Math.min(PAGE, count - printed);
    const messages = await despiteRestart(() => client.inbox({ topic, after, limit, waitS: waitS() }), endMs);
    const serials = messages.map((message) => message.serial);
    if (serials.length === 0 && waitS() === 0) break;
    if (serials.length === 0) continue;
    await uninterrupted(async () => {
      await writeOut(messages.map((message) => line(message, flags)).join(""));
      if (peek) after = serials.at(-1);
      else await despiteRestart(() => client.acknowledge(serials), Number.POSITIVE_INFINITY);
    });
    printed += serials.length;
  }
  if (printed >= (flags.count ?? 1)) return;
  const came = printed === 0 ? "no message" : `only ${printed} of ${count} messages`;
  throw new RunError(`${came} came within ${timeout} s; ${await adviceOnSilence(client, flags)}`);
}

export function define(command: Command): void {
  addClientFlags(command.description("print messages from the inbox as they come, and acknowledge them"))
    .option("--count <n>", "stop after this many", wholeNumber(1, 1e9))
    .option("--timeout <seconds>", "stop after this long; a failure if too few came", decimalNumber(0, 1e9))
    .option("--topic <filter>", "only this topic; + and # are wildcards as in MQTT")
    .option("--peek", "leave the messages in the inbox")
    .option("--out <dir>", "save each message as a file in this directory")
    .option("--age", "show how old each message is (default: on a terminal)")
    .action((flags: RecvFlags) => withAgent(flags, (client) => receive(client, flags)));
}
