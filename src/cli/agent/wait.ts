import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import { RunError } from "../../../firmware-bridge/errors.js";
import type { Accepted, AgentStatus } from "../../agent/api/wire.js";
import type { Client } from "../../agent/client.js";
import type { MessageStatus } from "../../network/message.js";
import { duration } from "../../text/duration.js";
import { isStuck } from "../../text/stuck.js";
import { decimalNumber } from "../options.js";
import { Progress } from "../progress.js";
import { type ClientFlags, despiteRestart, print } from "./client-command.js";
import { answersText, type Fleet, nodesText, rateText } from "./message-text.js";

export interface WaitFlags extends ClientFlags {
  wait?: boolean;
  timeout?: number;
}

const POLL_MS = 250;
/** Only a message larger than any frame gets lines of progress where there is no terminal. */
const LARGE_BYTES = 256;
const ENDED = ["delivered", "unconfirmed", "expired", "cancelled", "superseded"];

export function addWaitFlags(command: Command, help: string): Command {
  const timeout = new Option("--timeout <seconds>", "stop waiting after this long; the message carries on");
  return command.option("--wait", help).addOption(timeout.argParser(decimalNumber(0, 1e9)).implies({ wait: true }));
}

/** Whether the sender has learnt all that it asked to know. */
function succeeded({ state, to, receipt, confirmedBy, notConfirmedBy }: MessageStatus): boolean {
  if (!receipt) return state === "delivered" || state === "forwarded" || state === "sent";
  return state === "delivered" || (to === "all" && confirmedBy.length > 0 && notConfirmedBy.length === 0);
}

function outcomeOf(message: MessageStatus, followsRecall: boolean): "open" | "succeeded" | "failed" {
  if (followsRecall && message.recall !== null) return message.recall.unanswered.length === 0 ? "succeeded" : "open";
  if (succeeded(message)) return "succeeded";
  return ENDED.includes(message.state) || message.receiptsOverdue ? "failed" : "open";
}

function awaited({ state, reason, recall, notConfirmedBy }: MessageStatus, fleet: Fleet): string {
  const silent = recall?.unanswered ?? (state === "queued" ? [] : notConfirmedBy);
  return silent.length === 0 ? reason : `no answer yet from ${nodesText(silent, fleet)}`;
}

function draw(bar: Progress, message: MessageStatus, { transfers, fleet }: AgentStatus): void {
  const transfer = transfers.find(({ id }) => id === message.id);
  const { bytesPerS = null, leftS = null, idleS = 0 } = transfer ?? {};
  const parts = transfer === undefined ? [] : [`${transfer.doneBytes} of ${message.bytes} bytes`];
  const stuck = isStuck({ idleS });
  const moving = bytesPerS !== null && !stuck;
  if (stuck) parts.push(`stuck for ${duration(idleS)}`);
  parts.push(moving ? rateText(bytesPerS) : awaited(message, fleet));
  bar.show(message.progress, `, ${parts.join(", ")}`, moving ? leftS : null);
}

/**
 * Follows a message until its fate is known or the time is up, and prints how it stands. Anything but success is a
 * failure of the command. A sender gives what it was answered as `accepted`: it waits for delivery, so for it a recall
 * is a failure, however well the recall goes.
 */
export async function waitFor(client: Client, id: string, flags: WaitFlags, accepted?: Accepted): Promise<void> {
  const endMs = performance.now() + (flags.timeout ?? Number.POSITIVE_INFINITY) * 1000;
  const look = (): Promise<[MessageStatus, AgentStatus]> =>
    despiteRestart(() => Promise.all([client.message(id), client.status()]), endMs);
  let [message, status] = await look();
  const outcome = (): string => outcomeOf(message, accepted === undefined);
  const bar = new Progress(!flags.json && message.bytes > LARGE_BYTES);
  try {
    while (outcome() === "open" && performance.now() < endMs) {
      draw(bar, message, status);
      await sleep(POLL_MS);
      [message, status] = await look();
    }
  } finally {
    bar.clear();
  }
  const { state, reason } = message;
  print(
    flags,
    { ...accepted, ...message },
    `${id} is ${state}: ${reason}\n${answersText(message, status.fleet)}`.trimEnd(),
  );
  if (outcome() === "succeeded") return;
  const cause = awaited(message, status.fleet);
  if (outcome() === "failed") {
    const overdue = `is not confirmed after twice its lifetime (${cause})`;
    throw new RunError(`message ${id} ${ENDED.includes(state) ? `is ${state}: ${reason}` : overdue}`);
  }
  throw new RunError(`stopped waiting after ${flags.timeout} s (${cause}); follow it with seahop message ${id}`);
}
