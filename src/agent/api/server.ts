import { once } from "node:events";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { InputError, messageOf, RunError } from "../../../firmware-bridge/errors.js";
import type { TcpSection } from "../config/schema.js";
import type { Log } from "../log.js";
import { pageAsset } from "../page/index.js";
import { PAGE_ROUTES } from "../page/routes.js";
import { type AccessRule, checkSite, checkToken } from "./access.js";
import { ApiError, type ApiErrorCode, HTTP_STATUS } from "./api-error.js";
import { http } from "./http.js";
import { MAX_WAIT_S, parseQuery } from "./requests.js";
import { type Backend, ROUTES, replyJson } from "./routes.js";

const SERVED: typeof ROUTES = { ...ROUTES, ...PAGE_ROUTES };
const MAX_CONNECTIONS = 256;
/** For a whole request to arrive. */
const REQUEST_MS = 10_000;
/** A connection on which nothing moves for this long, as when the client has stopped reading, is closed. */
const STALL_MS = (MAX_WAIT_S + 15) * 1000;

export interface ServerOptions {
  /** Requests that come while the store is being read wait for this. */
  backend: Promise<Backend>;
  log: Log;
  /** Null for the Unix socket. */
  rule: AccessRule | null;
}

function asApiError(error: unknown, log: Log): ApiError {
  if (error instanceof ApiError) return error;
  if (error instanceof InputError) return new ApiError("invalid", error.message);
  log.write("error", "api", `a request failed: ${messageOf(error)}`);
  return new ApiError("internal", `the agent failed on this request (${messageOf(error)}); see its log`);
}

function refuse(request: IncomingMessage, response: ServerResponse, { code, message }: ApiError): void {
  if (response.headersSent) {
    response.destroy();
    return;
  }
  if (code === "unauthorised") response.setHeader("WWW-Authenticate", "Bearer");
  if (code === "queue-full" || code === "store-failed") response.setHeader("Retry-After", "5");
  // What is left of the body is thrown away as it comes, until REQUEST_MS ends it. To close at once would cut off a
  // client that is still writing before it has read why.
  request.resume();
  replyJson(response, { error: { code, message } }, HTTP_STATUS[code as ApiErrorCode]);
}

async function serve(request: IncomingMessage, response: ServerResponse, options: ServerOptions): Promise<void> {
  const [, path, search] = /^([^?]*)\??(.*)$/s.exec(request.url ?? "") as RegExpExecArray;
  response.setHeader("Cache-Control", "no-store").setHeader("X-Content-Type-Options", "nosniff");
  if (options.rule !== null) {
    checkSite(request, options.rule);
    const asset = request.method === "GET" ? pageAsset(path) : null;
    if (asset !== null) return void response.writeHead(200, asset.headers).end(asset.body);
    checkToken(request, options.rule);
  }
  const id = /^\/v1\/messages\/([^/]+)$/.exec(path)?.[1];
  const pattern = id === undefined ? path : "/v1/messages/{id}";
  if (!Object.hasOwn(SERVED, pattern)) {
    throw new ApiError("not-found", `there is nothing at ${path.slice(0, 80)}; /v1/openapi.json lists what there is`);
  }
  const handler = SERVED[pattern][request.method ?? ""];
  if (handler === undefined) {
    const allowed = Object.keys(SERVED[pattern]);
    response.setHeader("Allow", allowed.join(", "));
    throw new ApiError("wrong-method", `${pattern} does not take ${request.method}; use ${allowed.join(" or ")}`);
  }
  const backend = await options.backend;
  if (request.socket.destroyed) return;
  await handler({ ...backend, request, response, query: parseQuery(search), id: id ?? "" });
}

/** The HTTP API, not yet listening. */
export function createApiServer(options: ServerOptions): Server {
  const limits = { headersTimeout: REQUEST_MS, requestTimeout: REQUEST_MS, connectionsCheckingInterval: 2500 };
  const server = http.createServer(limits, (request: IncomingMessage, response: ServerResponse): void => {
    serve(request, response, options).catch((error) => refuse(request, response, asApiError(error, options.log)));
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = STALL_MS;
  server.on("drop", (): void => {
    options.log.write("warning", "connections", `a client was turned away: ${MAX_CONNECTIONS} are connected already`);
  });
  // A failure to listen is the caller's to report. Later ones, such as no descriptor for a client, pass.
  server.on("error", (error: Error): void => {
    if (server.listening) options.log.write("warning", "connections", `a client was turned away: ${error.message}`);
  });
  return server;
}

const LISTEN_CURES: Record<string, string> = {
  EADDRINUSE: "the port is in use; stop what holds it or change tcp.port",
  EACCES: "permission denied; choose a tcp.port from 1024 up",
  EADDRNOTAVAIL: "this computer has no such address; correct tcp.host, or use 0.0.0.0",
};

/** Returns the server's URL. */
export async function listenTcp(server: Server, { host, port }: TcpSection): Promise<string> {
  try {
    await once(server.listen(port, host === "localhost" ? "127.0.0.1" : host), "listening");
  } catch (error) {
    const cure = LISTEN_CURES[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new RunError(`cannot listen on ${host} port ${port}: ${cure}`);
  }
  return `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}
