import type { IncomingMessage, ServerResponse } from "node:http";
import type { InboxMessage, MessageStatus } from "../../network/message.js";
import { jsonLine } from "../../text/printable.js";
import type { FleetBoard } from "../fleet/board.js";
import type { Station } from "../station.js";
import { matches } from "../topic-filter.js";
import { ApiError } from "./api-error.js";
import { streamEvents } from "./event-stream.js";
import { metricsText } from "./metrics.js";
import { ping } from "./ping.js";
import type { Presenter } from "./presenter.js";
import {
  ackBody,
  cancelQuery,
  controlBody,
  eventsQuery,
  inboxQuery,
  pingBody,
  readJson,
  readQuery,
  readSend,
  recentQuery,
} from "./requests.js";
import type { AgentStatus } from "./wire.js";

/** What the API serves. */
export interface Backend {
  station: Station;
  presenter: Presenter;
  /** Null without `tcp`, since only the fleet page reads it. */
  board: FleetBoard | null;
  status(): AgentStatus;
}

export interface Call extends Backend {
  request: IncomingMessage;
  response: ServerResponse;
  query: URLSearchParams;
  /** The `{id}` in the path. */
  id: string;
}

type Handler = (call: Call) => void | Promise<void>;

/** The payloads of one inbox page together. */
const MAX_PAGE_BYTES = 256 << 10;

export function replyJson(response: ServerResponse, body: unknown, status: number = 200): void {
  const text = `${jsonLine(body)}\n`;
  response.writeHead(status, { "Content-Type": "application/json", "Content-Length": Buffer.byteLength(text) });
  response.end(text);
}

function known(message: MessageStatus | null, { presenter, id }: Call): MessageStatus {
  if (message !== null) return presenter.titled(message);
  throw new ApiError(
    "not-found",
    `this node remembers sending no message ${id.slice(0, 40)}; ask the one that sent it`,
  );
}

async function send({ station, presenter, request, response, query }: Call): Promise<void> {
  const accepted = station.send(await readSend(request, query, presenter));
  replyJson(response, accepted, accepted.repeated ? 200 : 201);
}

function cancel(call: Call): void {
  const { station, response, query, id } = call;
  const { recall } = readQuery(cancelQuery, query);
  const message = known(station.give(recall ? { type: "cancel", id, recall } : { type: "cancel", id }), call);
  if (message.state !== "cancelled" && !(recall && message.recall !== null)) {
    const cure = recall
      ? "there is nothing left to recall"
      : "only a queued one can be cancelled, so recall it (seahop cancel --recall)";
    throw new ApiError("too-late", `message ${id} is already ${message.state}; ${cure}`);
  }
  replyJson(response, message);
}

function whenClosed(response: ServerResponse): AbortSignal {
  const gone = new AbortController();
  response.on("close", () => gone.abort());
  return gone.signal;
}

async function pingNode({ station, presenter, request, response }: Call): Promise<void> {
  const { to, timeoutS } = await readJson(pingBody, request);
  // The wait can be longer than a connection may otherwise stay silent.
  response.setTimeout((timeoutS + 15) * 1000);
  replyJson(response, await ping(station, presenter.idOf(to), timeoutS, whenClosed(response)));
}

async function inbox({ station, presenter: { types }, response, query }: Call): Promise<void> {
  const { topic, after, limit, waitS } = readQuery(inboxQuery, query);
  const wanted = (message: InboxMessage): boolean =>
    message.serial > (after ?? -1) && matches(topic, types.topicOf(message));
  await station.awaitInbox(wanted, waitS * 1000, whenClosed(response));
  const page: InboxMessage[] = [];
  let bytes = 0;
  for (const message of station.inbox()) {
    if (!wanted(message)) continue;
    bytes += message.payload.length;
    if (page.push(message) === limit || bytes >= MAX_PAGE_BYTES) break;
  }
  replyJson(response, { messages: page.map((message) => types.present(message)) });
}

async function acknowledge({ station, request, response }: Call): Promise<void> {
  const { serials } = await readJson(ackBody, request);
  replyJson(response, { acknowledged: station.acknowledge(serials) });
}

async function control({ station, request, response }: Call): Promise<void> {
  const change = await readJson(controlBody, request);
  if (Object.keys(change).length > 0) station.give({ type: "control", ...change });
  const { listenOnly, dutyCycle } = station.status();
  replyJson(response, { listenOnly, dutyCycle });
}

function recent({ station, presenter, response, query }: Call): void {
  const messages = station.recentMessages(readQuery(recentQuery, query).limit);
  replyJson(response, { messages: messages.map((message) => presenter.titled(message)) });
}

function events(call: Call): void {
  streamEvents(call, call.response, readQuery(eventsQuery, call.query).types?.split(",") ?? null);
}

function metrics({ status, response }: Call): void {
  const text = metricsText(status());
  response.writeHead(200, { "Content-Type": "text/plain; version=0.0.4; charset=utf-8" }).end(text);
}

async function openApi({ response }: Call): Promise<void> {
  replyJson(response, (await import("./openapi.js")).openApiDocument());
}

/** Handlers by path and method. */
export const ROUTES: Record<string, Record<string, Handler>> = {
  "/v1/messages": { POST: send, GET: recent },
  "/v1/messages/{id}": {
    GET: (call: Call): void => replyJson(call.response, known(call.station.message(call.id), call)),
    DELETE: cancel,
  },
  "/v1/inbox": { GET: inbox },
  "/v1/inbox/ack": { POST: acknowledge },
  "/v1/ping": { POST: pingNode },
  "/v1/events": { GET: events },
  "/v1/status": { GET: ({ status, response }: Call): void => replyJson(response, status()) },
  "/v1/control": { PATCH: control },
  "/v1/openapi.json": { GET: openApi },
  "/metrics": { GET: metrics },
};
