import type { IncomingMessage, RequestOptions } from "node:http";
import type { Socket } from "node:net";
import { messageOf } from "../../firmware-bridge/errors.js";
import { ApiError } from "./api/api-error.js";
import { http } from "./api/http.js";
import { connectSocket, SOCKET_NAME } from "./socket-path.js";

/** Where an agent is: its data directory on this computer, or its TCP address. */
export type AgentAddress = { dataDir: string } | { url: string; token?: string };

export interface Exchange {
  method: string;
  path: string;
  body?: unknown;
  /** The longest silence to bear. */
  patienceMs: number;
  signal?: AbortSignal;
}

async function openSocket(dataDir: string): Promise<Socket> {
  try {
    return await connectSocket(dataDir, SOCKET_NAME);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const cause = {
      EACCES: `no permission to use the agent in ${dataDir}; join the group that owns its socket, and log in again`,
      EAGAIN: `the agent in ${dataDir} has too many clients; try again`,
    }[code ?? ""];
    throw new ApiError(
      "no-agent",
      cause ?? `no agent is running in ${dataDir}; start one with seahop run, or check the path`,
    );
  }
}

async function route(address: AgentAddress): Promise<RequestOptions> {
  if ("dataDir" in address) {
    const socket = await openSocket(address.dataDir);
    return { createConnection: (): Socket => socket };
  }
  const { hostname, port } = new URL(address.url);
  const headers = address.token === undefined ? {} : { Authorization: `Bearer ${address.token}` };
  return { host: hostname.replace(/^\[|\]$/g, ""), port, headers, agent: false };
}

/** The error to throw for a connection that failed. An abort that the caller asked for stays what it is. */
export function connectionError(error: unknown, signal?: AbortSignal): unknown {
  if (signal?.aborted) return signal.reason;
  if (error instanceof ApiError) return error;
  const { syscall } = error as NodeJS.ErrnoException;
  if (syscall === "connect" || syscall === "getaddrinfo") {
    return new ApiError("no-agent", `cannot reach the agent (${messageOf(error)}); check that it runs with tcp set`);
  }
  return new ApiError("no-answer", `the agent did not answer (${messageOf(error)}); check that it is still running`);
}

export async function readAnswer<T>(response: IncomingMessage, signal?: AbortSignal): Promise<T> {
  try {
    return JSON.parse(Buffer.concat(await response.toArray()).toString());
  } catch (error) {
    throw connectionError(error, signal);
  }
}

/** JSON.stringify would turn an infinity into null, and throw on a bigint. Both get the form that receivers see. */
function keepNumbers(_key: string, value: unknown): unknown {
  const infinite = typeof value === "number" && Math.abs(value) === Number.POSITIVE_INFINITY;
  return infinite || typeof value === "bigint" ? String(value) : value;
}

/** One request on a connection of its own, so that a restarted agent is found again. Throws ApiError unless 2xx. */
export async function exchange(address: AgentAddress, call: Exchange): Promise<IncomingMessage> {
  const { method, path, body, patienceMs, signal } = call;
  const text = body === undefined ? undefined : JSON.stringify(body, keepNumbers);
  const options = await route(address);
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const headers = { ...options.headers, "Content-Type": "application/json" };
    const sent = http.request({ ...options, method, path, headers, signal, timeout: patienceMs }, resolve);
    sent.setTimeout(patienceMs, () => sent.destroy(new Error(`silent for ${Math.round(patienceMs / 1000)} s`)));
    sent.on("error", (error: Error) => reject(connectionError(error, signal))).end(text);
  });
  if ((response.statusCode ?? 0) < 300) return response;
  const { error } = await readAnswer<{ error?: ApiError }>(response, signal);
  throw new ApiError(error?.code ?? "internal", error?.message ?? `HTTP ${response.statusCode}; check the address`);
}
