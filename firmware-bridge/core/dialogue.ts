import type { ModemContext, ModemInfo, SavedModem, Signal } from "../modem.js";
import type { ParserFactory } from "./parser.js";

/** A pause in a dialogue, until a message is accepted or the time is up. */
export interface Wait<Message> {
  accepts(message: Message): boolean;
  timeoutMs: number;
}

/**
 * An exchange with the modem, written top-down. It is a generator and not a promise so that it runs synchronously, on
 * the node's clock, and can be dropped at any pause.
 */
export type Dialogue<Message, Result> = Generator<Wait<Message>, Result, Message | null>;

/** Thrown by a dialogue that cannot go on with this modem. The message names the cause and the cure. */
export class ModemDown extends Error {}

/** Thrown when a modem has stopped answering. The runner words the reason, from what it heard meanwhile. */
export class NoAnswer extends ModemDown {
  /** `hint` is a cause of silence that only this make has. */
  constructor(readonly hint: string = "") {
    super();
  }
}

/** Null once the packet has left; otherwise why it did not. */
export type Refusal = string | null;

/** The refusal that makes the runner doubt the modem. */
export const NO_REPLY = "the modem did not reply";

export interface ProtocolContext extends Omit<ModemContext, "note"> {
  /** Figures that came after the latest frame, and belong to it. */
  measured(signal: Signal): void;
  /** Raises the warning `code`, or withdraws it with null. Only a change reaches the host. */
  warn(code: string, text: string | null): void;
  /** The modem has lost its settings: abandon the dialogue in progress and set it up again. */
  restart(): void;
  /** The modem may have rebooted: run `check` when next at rest. */
  doubt(): void;
  /** How long to wait for a reply that is due within `dueMs`. It grows while replies are being missed. */
  patienceMs(dueMs: number): number;
  /** A reply came after its wait had ended, or is missing with no reason to be. */
  late(): void;
}

/** What one vendor's firmware needs. A runner runs one of these dialogues at a time. */
export interface Protocol<Message> {
  parser: ParserFactory<Message>;
  /** Sees every message, before the dialogue in progress does. */
  hear(message: Message): void;
  /** Sees input that was skipped. */
  overlook?(bytes: Uint8Array): void;
  setUp(): Dialogue<Message, ModemInfo>;
  send(frames: readonly Uint8Array[]): Dialogue<Message, Refusal>;
  /** One-way travel time in milliseconds. */
  ping?(to: number): Dialogue<Message, number | null>;
  /** Whether the modem is still set up as it was. Throws `NoAnswer` if it does not answer. Absent if it cannot. */
  check?(): Dialogue<Message, boolean>;
  /** All that outlasts a dialogue, as plain JSON data. Saved and restored in place. */
  state: SavedModem;
}

/** The next message that `accepts` takes, or null after `timeoutMs`. */
export function* next<Message>(
  accepts: (message: Message) => boolean,
  timeoutMs: number,
): Dialogue<Message, Message | null> {
  return yield { accepts, timeoutMs };
}

export function* pause<Message>(durationMs: number): Dialogue<Message, void> {
  if (durationMs > 0) yield { accepts: (): boolean => false, timeoutMs: durationMs };
}

/** A harmless command is repeated for this long: more than any boot, long packet or stall of the host. */
export const INSIST_MS = 30_000;

/** Writes a command that is safe to repeat up to `tries` times, `everyMs` apart, until it is answered. */
export function* ask<Message>(
  context: ProtocolContext,
  command: Uint8Array,
  accepts: (message: Message) => boolean,
  everyMs: number,
  tries: number,
): Dialogue<Message, Message | null> {
  for (let left = tries; left > 0; left--) {
    context.write(command);
    const reply = yield* next(accepts, everyMs);
    if (reply !== null) return reply;
  }
  return null;
}

/** Like `ask`, for a command that every working modem answers. */
export function* insist<Message>(
  context: ProtocolContext,
  command: Uint8Array,
  accepts: (message: Message) => boolean,
  everyMs: number,
): Dialogue<Message, Message> {
  const reply = yield* ask(context, command, accepts, everyMs, INSIST_MS / everyMs);
  if (reply === null) throw new NoAnswer();
  return reply;
}
