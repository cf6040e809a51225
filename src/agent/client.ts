import type { IncomingMessage } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import type { MessageStatus, SendRequest } from "../network/message.js";
import { toHex } from "../text/printable.js";
import { ApiError } from "./api/api-error.js";
import type { Accepted, AgentEvent, AgentStatus, PingResult, Switches, WireMessage } from "./api/wire.js";
import type { JsonValue } from "./cbor-value.js";
import { type AgentAddress, connectionError, type Exchange, exchange, readAnswer } from "./client-transport.js";

/** A node's id, or its name in the agent's config. */
type NodeName = number | string;

/** A message to send: opaque bytes, UTF-8 text, or a value. A value travels as CBOR, or packed as a schema's `type`. */
export type OutgoingMessage = Omit<SendRequest, "to" | "payload" | "format"> & {
  /** One node, a list of nodes, or `all`. */
  to: NodeName | NodeName[];
} & ({ payload: Uint8Array } | { text: string } | { value: JsonValue; type?: string });

export interface ReceivedMessage extends WireMessage {
  payload: Uint8Array;
}

export interface InboxOptions {
  /** A topic, or a filter with `+` and `#` as in MQTT. */
  topic?: string;
  /** Only messages with a greater serial. */
  after?: number;
  /** 1 to 1,000; 100 unless given. */
  limit?: number;
  /** How long to wait if there is none, up to 60. */
  waitS?: number;
  signal?: AbortSignal;
}

const PATIENCE_MS = 20_000;
const PING_S = 120;
const POLL_S = 30;
const RETRY_MS = 500;

function withQuery(path: string, parameters: Record<string, string | number | undefined>): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return `${path}?${new URLSearchParams(given.map(([key, value]): [string, string] => [key, String(value)]))}`;
}

/** Whether the same request may well succeed once the agent is back. */
export function isOutage(error: unknown): boolean {
  return error instanceof ApiError && ["no-agent", "no-answer", "stopping"].includes(error.code);
}

async function* readEvents(response: IncomingMessage, signal?: AbortSignal): AsyncGenerator<AgentEvent> {
  let rest = "";
  try {
    for await (const chunk of response.setEncoding("utf8")) {
      const lines = (rest + chunk).split("\n");
      rest = lines.pop() as string;
      for (const line of lines) if (line.startsWith("data: ")) yield JSON.parse(line.slice(6));
    }
  } catch (error) {
    if (!signal?.aborted) throw connectionError(error);
  }
}

/** Talks to a running agent. It holds no connection between calls, and every failure is an ApiError. */
export class Client {
  constructor(private readonly address: AgentAddress) {
    if ("url" in address && !(URL.canParse(address.url) && address.url.startsWith("http://"))) {
      throw new ApiError("invalid", "the agent's url is not valid; give http://host:port");
    }
  }

  /** Resolves once the message is on disk. */
  send(message: OutgoingMessage): Promise<Accepted> {
    const bytes = "payload" in message ? { payload: undefined, hex: toHex(message.payload) } : {};
    return this.call({ method: "POST", path: "/v1/messages", body: { ...message, ...bytes } });
  }

  /** The state of a message that this node sent. */
  message(id: string): Promise<MessageStatus> {
    return this.call({ method: "GET", path: `/v1/messages/${encodeURIComponent(id)}` });
  }

  /** This node's latest messages, newest first. */
  async recentMessages(limit?: number): Promise<MessageStatus[]> {
    const path = withQuery("/v1/messages", { limit });
    return (await this.call<{ messages: MessageStatus[] }>({ method: "GET", path })).messages;
  }

  /**
   * Fails with `too-late` if the message has left the queue. With `recall` it is taken back from other nodes too, and
   * `message(id)` then shows their answers as they come.
   */
  cancel(id: string, options?: { recall?: boolean }): Promise<MessageStatus> {
    const path = `/v1/messages/${encodeURIComponent(id)}${options?.recall ? "?recall=true" : ""}`;
    return this.call({ method: "DELETE", path });
  }

  /** Asks a node at any distance to answer. No answer within `timeoutS` is no failure: `reached` is then false. */
  ping(to: NodeName, options: { timeoutS?: number; signal?: AbortSignal } = {}): Promise<PingResult> {
    const { timeoutS = PING_S, signal } = options;
    const patienceMs = PATIENCE_MS + Math.min(86_400, Math.max(0, timeoutS || 0)) * 1000;
    return this.call({ method: "POST", path: "/v1/ping", body: { to, timeoutS }, patienceMs, signal });
  }

  /** Waiting messages, oldest first. They stay until acknowledged. */
  async inbox({ signal, topic, after, limit, waitS }: InboxOptions = {}): Promise<ReceivedMessage[]> {
    const path = withQuery("/v1/inbox", { topic, after, limit, waitS: waitS?.toFixed(3) });
    const patienceMs = PATIENCE_MS + Math.max(0, waitS || 0) * 1000;
    const { messages } = await this.call<{ messages: WireMessage[] }>({ method: "GET", path, patienceMs, signal });
    return messages.map((message) => ({ ...message, payload: new Uint8Array(Buffer.from(message.hex, "hex")) }));
  }

  /** Removes messages from the inbox, and says how many were there. It is safe to repeat. */
  async acknowledge(serials: number[]): Promise<number> {
    const call = { method: "POST", path: "/v1/inbox/ack", body: { serials } };
    return (await this.call<{ acknowledged: number }>(call)).acknowledged;
  }

  /**
   * Hands each message to `handle` and acknowledges it once that has returned, until `signal` aborts. It waits out
   * restarts of the agent. If `handle` throws, so does this, and the message stays in the inbox.
   */
  async receive(
    handle: (message: ReceivedMessage) => unknown,
    { topic, signal }: Pick<InboxOptions, "topic" | "signal"> = {},
  ): Promise<void> {
    while (!signal?.aborted) {
      const messages = await this.persist(() => this.inbox({ topic, signal, waitS: POLL_S }), signal);
      for (const message of messages ?? []) {
        if (signal?.aborted) return;
        await handle(message);
        await this.persist(() => this.acknowledge([message.serial]), signal);
      }
    }
  }

  status(): Promise<AgentStatus> {
    return this.call({ method: "GET", path: "/v1/status" });
  }

  /** Changes the switches that are given, until the agent restarts, and returns both. */
  control(change: Partial<Switches>): Promise<Switches> {
    return this.call({ method: "PATCH", path: "/v1/control", body: change });
  }

  /** Resolves once subscribed. The events end when `signal` aborts, and throw if the agent goes away. */
  async events(
    options: { types?: AgentEvent["type"][]; signal?: AbortSignal } = {},
  ): Promise<AsyncIterable<AgentEvent>> {
    const { types, signal } = options;
    const path = withQuery("/v1/events", { types: types?.join(",") });
    // The agent sends a heartbeat more often than this.
    return readEvents(
      await exchange(this.address, { method: "GET", path, signal, patienceMs: 3 * PATIENCE_MS }),
      signal,
    );
  }

  private async call<T>(call: Omit<Exchange, "patienceMs"> & { patienceMs?: number }): Promise<T> {
    return readAnswer<T>(await exchange(this.address, { patienceMs: PATIENCE_MS, ...call }), call.signal);
  }

  private async persist<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T | null> {
    for (;;) {
      try {
        return await attempt();
      } catch (error) {
        if (signal?.aborted) return null;
        if (!isOutage(error)) throw error;
      }
      await sleep(RETRY_MS);
    }
  }
}
