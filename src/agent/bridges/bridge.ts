import type { KeyPath } from "../../text/mistake.js";
import type { Presenter } from "../api/presenter.js";
import type { CheckedConfig } from "../config/schema.js";
import type { Credentials } from "../credentials.js";
import type { MessageTypes, Presented } from "../message-types.js";
import type { Station } from "../station.js";
import type { Outflow } from "./outflow.js";

/**
 * All that is particular to one kind of vehicle software. Reconnecting, the inbox, status and the log are the same
 * for every kind, and `BridgeRunner` does them.
 */
export interface Bridge {
  /** The other side, for the log: `broker at mqtt://host`. */
  readonly peer: string;
  /** The pause between attempts to connect. Default: a second. */
  readonly retryMs?: number;
  /** The rule for inbox messages on this topic, if they are for this bridge. */
  ruleFor(topic: string | null): Intake | undefined;
  /** Resolves once messages can pass. Whatever it opens, it closes when `link.signal` aborts. */
  connect(link: Link): Promise<Connection>;
  /** For `seahop check`: refuses the rules that the other side shows to be wrong, and returns warnings. */
  check?(): Promise<string[]>;
}

export interface Intake {
  /** An older message is dropped, and not handed on. */
  readonly maxAgeS?: number;
}

export interface Connection {
  /** What was found at the other end, for status: `MQTT 5`. */
  readonly detail: string;
  /** What such a message must wait for, or null. The bridge calls `link.wake` when the answer may have changed. */
  waitsFor?(topic: string | null, from: number): string | null;
  /** Resolves once the other side has the message. Rejects if that side refuses it. */
  deliver(message: Arrival): Promise<void>;
}

/** An inbox message as applications see it, with its bytes. */
export type Arrival = Presented & { payload: Uint8Array };

/** The agent, as one connection sees it. */
export interface Link {
  readonly signal: AbortSignal;
  /** Ends this connection; the next one follows by itself. A null reason means at once, and that nothing is wrong. */
  end(reason: string | null): void;
  /** Sending waits for the disk, so send at most once in a turn of the event loop. */
  readonly station: Station;
  readonly presenter: Presenter;
  /** For a source that cannot be made to wait. It outlasts the connection. */
  readonly outflow: Outflow;
  wake(): void;
  /** Goes to the log and to status. */
  warn(text: string): void;
}

/** What a bridge is made from. Making one opens nothing. */
export interface BridgeSetup {
  config: CheckedConfig;
  credentials: Credentials;
  types: MessageTypes;
  /** Reports a rule that cannot work, such as one that names no known type. If it returns, the rule is left out. */
  refuse(path: KeyPath, text: string): void;
}
