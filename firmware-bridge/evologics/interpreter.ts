import { type Dialogue, INSIST_MS, NoAnswer, next, type ProtocolContext, pause } from "../core/dialogue.js";
import { bytesOf } from "../core/parser.js";
import type { EvologicsMessage as Message } from "./parser.js";

export const REPLY_MS = 2000;
const BUSY_PAUSE_MS = 1000;
/** `ATO` has no reply. */
const SWITCH_MS = 300;
/** No command, and longer than any instant message with its terminator. */
const FILLER = `AT?${"X".repeat(66)}`;

export function isVerdict({ type }: Message): boolean {
  return type === "ok" || type === "error" || type === "busy";
}

function namesInterpreter(message: Message): boolean {
  return message.type === "value" && (message.text === "AT" || message.text === "NET");
}

/** Commands and replies in whichever mode the modem is found. */
export class Interpreter {
  constructor(
    private readonly context: ProtocolContext,
    private readonly state: { dataMode: boolean; terminator: "\r" | "\n" },
  ) {}

  write(command: string, escaped: boolean = this.state.dataMode): void {
    this.context.write(bytesOf(`${escaped ? "+++" : ""}${command}${this.state.terminator}`));
  }

  /** In data mode, whatever is not wrapped is burst data from the water, however much it looks like a reply. */
  trusts(message: Message): boolean {
    return message.escaped === this.state.dataMode;
  }

  /**
   * Finds the mode without ever writing a bare command in data mode, where it would be transmitted. Its answer is like
   * no other, so it also marks the point after which no late reply can come.
   */
  *findMode(): Dialogue<Message, Message> {
    const deadlineMs = this.context.clock.nowMs() + INSIST_MS;
    for (let unsure = false; this.context.clock.nowMs() < deadlineMs; ) {
      this.write("AT?MODE", true);
      let reply = yield* next<Message>(
        (heard) => namesInterpreter(heard) || (heard.type === "error" && (!heard.escaped || unsure)),
        this.context.patienceMs(REPLY_MS),
      );
      // The modem's own Ethernet port wants LF, and its RS-232 port behind a serial server wants CR. After a change the
      // first reply is an error, for the line that was left without its end.
      unsure = reply === null && this.context.transport === "tcp";
      if (unsure) this.state.terminator = this.state.terminator === "\n" ? "\r" : "\n";
      if (reply?.type === "error" && reply.escaped) continue;
      if (reply?.type === "error") {
        this.write("AT?MODE", false);
        reply = yield* next(namesInterpreter, this.context.patienceMs(REPLY_MS));
      }
      if (reply === null) continue;
      this.state.dataMode = reply.escaped;
      return reply;
    }
    throw new NoAnswer();
  }

  /**
   * The AT interpreter comes back from a silent reboot in data mode, where a bare command would be transmitted. So it
   * is put in data mode from the start. NET has only command mode.
   */
  *settleMode(): Dialogue<Message, void> {
    const answer = yield* this.findMode();
    if (answer.escaped || answer.type !== "value" || answer.text === "NET") return;
    this.write("ATO");
    yield* pause(SWITCH_MS);
    yield* this.findMode();
  }

  /** The reply to a command that is safe to repeat. Replies in command mode do not name their command. */
  *run(command: string): Dialogue<Message, Message> {
    const expected = /^AT(\?|I)/.test(command) ? "value" : "ok";
    const answers = (heard: Message): boolean =>
      this.trusts(heard) &&
      (heard.type === expected || heard.type === "error" || heard.type === "busy") &&
      !namesInterpreter(heard);
    const deadlineMs = this.context.clock.nowMs() + INSIST_MS;
    for (;;) {
      this.write(command);
      const reply = yield* next(answers, this.context.patienceMs(REPLY_MS));
      const expired = this.context.clock.nowMs() >= deadlineMs;
      if (reply !== null && (reply.type !== "busy" || expired)) return reply;
      if (expired) throw new NoAnswer();
      if (reply === null) yield* this.findMode();
      else yield* pause(BUSY_PAUSE_MS);
    }
  }

  /**
   * A modem that has lost the end of a message would fill it up with the next commands, and might transmit that. This
   * fills it with bytes that cannot end it properly. It is an error in any case, and is never transmitted.
   */
  *spoilOpenMessage(): Dialogue<Message, void> {
    this.write(FILLER);
    yield* next<Message>(({ type }) => type === "error", BUSY_PAUSE_MS);
  }

  /** Null if the reply has no form that the parser knows. */
  *version(): Dialogue<Message, string | null> {
    this.write("ATI0");
    const answers = (heard: Message): boolean =>
      this.trusts(heard) && (heard.type === "value" || heard.type === "error") && !namesInterpreter(heard);
    const reply = yield* next(answers, this.context.patienceMs(REPLY_MS));
    if (reply === null) yield* this.findMode();
    return reply?.type === "value" ? reply.text : null;
  }

  /** Null if the firmware does not know the query. */
  *query(command: string): Dialogue<Message, string | null> {
    const reply = yield* this.run(command);
    return reply.type === "value" ? reply.text : null;
  }

  *set(command: string): Dialogue<Message, boolean> {
    return (yield* this.run(command)).type === "ok";
  }
}
