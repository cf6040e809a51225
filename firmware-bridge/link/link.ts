import { InputError, RunError } from "../errors.js";

export interface LinkOptions {
  /** A device path, or tcp://host:port. */
  port: string;
  baud: number;
  stopBits: 1 | 2;
  /** Drops RTS, which opening a port raises. Pass the driver's `rtsLow`. */
  rtsLow?: boolean;
  /** The deadline for opening, and for a write that makes no progress. */
  timeoutMs?: number;
}

/** Neither is called before `openLink` has resolved, during `write`, or after `close`. */
export interface LinkListener {
  /** The bytes are the listener's to keep. */
  data(bytes: Uint8Array): void;
  /** The link was lost and has closed itself. Called at most once. */
  closed(reason: string): void;
}

/** One connection. A lost link is never reused: open a new one. */
export interface Link {
  readonly transport: "serial" | "tcp";
  /** Never throws or waits. A link that cannot write reports `closed`. */
  write(bytes: Uint8Array): void;
  /** Names any other program that has the port open, as a cause and its cure. Never rejects. */
  otherPrograms?(): Promise<string | null>;
  /** Resolves once the port and its lock are free. May be called again. */
  close(): Promise<void>;
}

export type LinkFault = "missing" | "locked" | "forbidden" | "not-a-port" | "unreachable" | "failed";

/** A port could not be opened. The message is one line that names the cause and the cure. */
export class LinkError extends RunError {
  override readonly name: string = "LinkError";

  constructor(
    readonly fault: LinkFault,
    message: string,
  ) {
    super(message);
  }
}

export const DEFAULT_TIMEOUT_MS = 10_000;

/** Far more than any driver has in flight: a backlog of this size means that the port is stuck. */
export const MAX_UNWRITTEN_BYTES = 65_536;

export function transportOf(port: string): "serial" | "tcp" {
  return /^tcp:/i.test(port) ? "tcp" : "serial";
}

/** The host and port of tcp://host:port. */
export function tcpAddress(port: string): { host: string; port: number } {
  const match = /^tcp:\/\/(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})\/?$/i.exec(port);
  const number = Number(match?.[3]);
  if (match === null || number < 1 || number > 65_535) {
    throw new InputError(`${port} is not a TCP address; write tcp://host:port, such as tcp://192.168.0.2:9200`);
  }
  return { host: match[1] ?? match[2], port: number };
}
