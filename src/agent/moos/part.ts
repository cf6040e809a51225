import type { Arrival, Intake, Link } from "../bridges/bridge.js";
import type { Write } from "./client.js";
import type { MoosMessage } from "./wire.js";

/** Turns writes of some variables into messages. */
export interface Sender {
  readonly variables: string[];
  /** `fresh` is false for a value that was written earlier, and may have been sent already. */
  hear(mail: MoosMessage, fresh: boolean, link: Link): void;
}

/** Turns some inbox messages into writes. */
export interface Receiver extends Intake {
  wants(topic: string | null): boolean;
  /** Throws if the message cannot be written. `clockS` is the database's clock. */
  writes(message: Arrival, clockS: number): Write[];
}
