import { type ZodType, z } from "zod";
import { VERSION } from "../../text/version.js";
import { HTTP_STATUS } from "./api-error.js";
import {
  ackBody,
  cancelQuery,
  controlBody,
  eventsQuery,
  inboxQuery,
  pingBody,
  recentQuery,
  sendBody,
  sendFields,
} from "./requests.js";
import { accepted, failure, inboxMessage, messageStatus, pingResult, status, switches } from "./responses.js";

type Json = Record<string, unknown>;

/** As input, an object is open to the fields that later releases add unless it is strict. */
function schemaOf(schema: ZodType): z.core.JSONSchema.JSONSchema {
  const { $schema: _dialect, ...rest } = z.toJSONSchema(schema, { io: "input" });
  return rest;
}

function json(schema: ZodType): Json {
  return { "application/json": { schema: schemaOf(schema) } };
}

function parameters(schema: ZodType): Json[] {
  return Object.entries(schemaOf(schema).properties ?? {}).map(([name, field]) => {
    const { description, ...rest } = field as Json;
    return { name, in: "query", description, schema: rest };
  });
}

function operation(operationId: string, summary: string, content: Json, more: Json = {}): Json {
  const responses = { 200: { description: "Done.", content }, default: { $ref: "#/components/responses/Failure" } };
  return { operationId, summary, ...more, responses: { ...responses, ...(more.responses as Json) } };
}

function body(schema: ZodType): Json {
  return { requestBody: { required: true, content: json(schema) } };
}

function sendOperation(): Json {
  return operation("send", "Queue a message. It is on disk when this answers.", json(accepted), {
    description:
      "Either a JSON body, or the raw payload as the body with `to` and the options in the query. " +
      "200 means that the idempotency key was known.",
    parameters: [...parameters(sendFields), { name: "Idempotency-Key", in: "header", schema: { type: "string" } }],
    requestBody: {
      required: true,
      content: { ...json(sendBody), "application/octet-stream": {}, "application/cbor": {} },
    },
    responses: { 201: { description: "Queued.", content: json(accepted) } },
  });
}

function paths(): Record<string, Json> {
  const list = (item: ZodType): Json => json(z.object({ messages: z.array(item) }));
  const text = (type: string): Json => ({ [type]: { schema: { type: "string" } } });
  const id = { parameters: [{ name: "id", in: "path", required: true, schema: { type: "string" } }] };
  const query = (schema: ZodType): Json => ({ parameters: parameters(schema) });
  const acknowledged = json(z.object({ acknowledged: z.int().describe("How many were still there.") }));
  return {
    "/v1/messages": {
      post: sendOperation(),
      get: operation("recentMessages", "This node's messages, newest first.", list(messageStatus), query(recentQuery)),
    },
    "/v1/messages/{id}": {
      get: operation("message", "The state of a message that this node sent.", json(messageStatus), id),
      delete: operation(
        "cancel",
        "Cancel a message that is queued here, or recall it from every node.",
        json(messageStatus),
        {
          parameters: [...id.parameters, ...parameters(cancelQuery)],
        },
      ),
    },
    "/v1/inbox": {
      get: operation("inbox", "Unacknowledged messages, oldest first.", list(inboxMessage), query(inboxQuery)),
    },
    "/v1/inbox/ack": { post: operation("acknowledge", "Remove messages from the inbox.", acknowledged, body(ackBody)) },
    "/v1/ping": { post: operation("ping", "Ask a node to answer, and wait for it.", json(pingResult), body(pingBody)) },
    "/v1/events": {
      get: operation("events", "Server-sent events: JSON objects with a `type`.", text("text/event-stream"), {
        description:
          "The stable types are delivered, state, confirmed, recalled, routes, modem-ready, modem-down and warning.",
        ...query(eventsQuery),
      }),
    },
    "/v1/status": { get: operation("status", "Modem, queue, fleet, routes, transfers and counters.", json(status)) },
    "/v1/control": {
      patch: operation("control", "Change the switches until the agent restarts.", json(switches), body(controlBody)),
    },
    "/v1/openapi.json": { get: operation("openApi", "This document.", json(z.looseObject({}))) },
    "/metrics": { get: operation("metrics", "Prometheus metrics.", text("text/plain")) },
  };
}

/** Requests are described by the very schemas that check them. */
export function openApiDocument(): Json {
  const codes = Object.entries(HTTP_STATUS).map(([code, number]) => `${number} ${code}`);
  return {
    openapi: "3.1.0",
    info: {
      title: "seahop agent",
      version: VERSION,
      description: "Served on the Unix socket agent.sock in the data directory, and over TCP where configured.",
    },
    security: [{}, { token: [] }],
    paths: paths(),
    components: {
      securitySchemes: {
        token: { type: "http", scheme: "bearer", description: "On TCP, where tcp.tokenFile is set." },
      },
      responses: { Failure: { description: codes.join(", "), content: json(failure) } },
    },
  };
}
