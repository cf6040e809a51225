import type { ParserFactory } from "../core/parser.js";
import type { ModemInfo } from "../modem.js";

export interface Identity extends ModemInfo {
  /** A setting that the user should know of before transmitting. */
  caution?: { name: string; detail: string; advice: string };
  /** Driver settings that this modem needs, where they are not the defaults. */
  settings?: Record<string, unknown>;
}

/** An open port, at one baud rate. */
export interface ProbeLine {
  transport: "serial" | "tcp";
  write(bytes: Uint8Array): void;
  /** Hands `reader` what earlier probes heard at this rate, and then all new input. */
  readWith(reader: (bytes: Uint8Array) => void): void;
  /** True as soon as input makes `condition` hold; false after `timeoutMs`, or when the search's time is up. */
  until(condition: () => boolean, timeoutMs: number): Promise<boolean>;
  /** Tells the user of a long wait. */
  explain(text: string): void;
}

/** Takes a value from the message that it is waiting for, and gives undefined for any other. */
export type Pick<Message, Value> = (message: Message) => Value | undefined;

const REMEMBERED_MESSAGES = 256;
export const REPEAT_MS = 500;
/** For a modem that has been recognised, so only firmware that lacks the question makes anyone wait this long. */
const REPLY_MS = 3000;

/** Questions that are safe to repeat, and their answers as one vendor's parser reads them. */
export class Conversation<Message> {
  private readonly heard: Message[] = [];
  private listener: ((message: Message) => void) | null = null;

  constructor(
    private readonly line: ProbeLine,
    createParser: ParserFactory<Message>,
    /** What the modem must be told in answer to a message, if anything. */
    duty?: (message: Message) => Uint8Array | null,
  ) {
    const parser = createParser({
      message: (message: Message): void => {
        if (this.heard.push(message) > REMEMBERED_MESSAGES) this.heard.shift();
        const owed = duty?.(message);
        if (owed) line.write(owed);
        this.listener?.(message);
      },
      noise: (): void => {},
    });
    line.readWith((bytes: Uint8Array): void => parser.push(bytes));
  }

  /** Repeats the question, for a modem that is booting or busy, until it is answered or `forMs` have passed. */
  async insist<Value>(question: Uint8Array, pick: Pick<Message, Value>, forMs: number): Promise<Value | undefined> {
    let value: Value | undefined;
    for (let waitedMs = 0; waitedMs < forMs && value === undefined; waitedMs += REPEAT_MS) {
      value = await this.ask(question, pick, REPEAT_MS);
    }
    return value;
  }

  /** Asks once, so that an answer which does not name its question cannot be taken for the next one's. */
  ask<Value>(question: Uint8Array, pick: Pick<Message, Value>, forMs: number = REPLY_MS): Promise<Value | undefined> {
    const answer = this.next(pick, forMs);
    this.line.write(question);
    return answer;
  }

  /** Lets replies that are still on their way go by. */
  async settle(forMs: number): Promise<void> {
    await this.line.until((): boolean => false, forMs);
  }

  /** From what the modem has said so far, asked or not. */
  recall<Value>(pick: Pick<Message, Value>): Value | undefined {
    return this.heard.map(pick).findLast((value) => value !== undefined);
  }

  async next<Value>(pick: Pick<Message, Value>, forMs: number): Promise<Value | undefined> {
    let value: Value | undefined;
    this.listener = (message: Message): void => {
      value ??= pick(message);
    };
    await this.line.until((): boolean => value !== undefined, forMs);
    return value;
  }
}
