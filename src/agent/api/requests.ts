import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { type ZodType, z } from "zod";
import { messageOf } from "../../../firmware-bridge/errors.js";
import { MAX_IDEMPOTENCY_KEY_LENGTH, MAX_MESSAGE_BYTES, MAX_NODE_ID } from "../../network/config.js";
import type { SendRequest } from "../../network/message.js";
import { firstMistake, keyName } from "../../text/mistake.js";
import { encodeValue, type JsonValue } from "../cbor-value.js";
import { dutyCycle } from "../config/schema.js";
import { parseValue } from "../json-value.js";
import { nodeId, sendOptions, wholeText } from "../send-schema.js";
import { FILTER_RULE, isFilter } from "../topic-filter.js";
import { ApiError } from "./api-error.js";
import type { Presenter } from "./presenter.js";

/** The largest message with every byte escaped in JSON, and room to spare. */
export const MAX_BODY_BYTES = 512 << 10;
export const MAX_WAIT_S = 60;
const MAX_PAGE = 1000;

const MAX_PING_S = 3600;

const node = z.union([nodeId, z.string().regex(/^[A-Za-z]/, "give a node id as a number, a node's name, or all")]);

export const sendFields = z.strictObject({
  to: z
    .union([...node.options, z.array(node).min(1).max(MAX_NODE_ID)])
    .describe("A node's id or name, a list of them, or `all`. In a query, a list has commas."),
  ...sendOptions,
  idempotencyKey: wholeText
    .min(1)
    .max(MAX_IDEMPOTENCY_KEY_LENGTH)
    .optional()
    .describe("Repeating a key returns the first message and queues nothing. Also the header Idempotency-Key."),
});

export const sendBody = sendFields.extend({
  text: z
    .string()
    .refine((text) => !/\p{Cs}/u.test(text), "it holds half a surrogate pair; send such data as hex")
    .optional()
    .describe("The payload as UTF-8. Give exactly one of text, hex, base64 and value."),
  hex: z
    .string()
    .regex(/^([0-9a-fA-F]{2})*$/, "give pairs of hex digits")
    .optional()
    .describe("The payload as hex digits."),
  base64: z.base64("give standard base64 with its padding").optional().describe("The payload as base64."),
  value: z.unknown().optional().describe("Any JSON value. It travels as CBOR, unless type is given."),
  type: wholeText.min(1).max(256).optional().describe("A type from the agent's schemas, which packs value to the bit."),
});

const limit = z.int().min(1).max(MAX_PAGE).default(100).describe("The most messages to return.");

export const recentQuery = z.strictObject({ limit });

export const inboxQuery = z.strictObject({
  topic: z
    .string()
    .refine(isFilter, FILTER_RULE)
    .default("#")
    .describe("A topic or an MQTT-style filter. The empty filter matches messages without a topic."),
  after: z.int().min(0).optional().describe("Only messages with a greater serial."),
  limit,
  waitS: z.number().min(0).max(MAX_WAIT_S).default(0).describe("How long to wait if there is none."),
});

export const cancelQuery = z.object({
  recall: z.boolean().default(false).describe("Also take back the copies that have left this node's queue."),
});

export const pingBody = z.strictObject({
  to: node.describe("A node's id or name."),
  timeoutS: z.number().positive().max(MAX_PING_S).default(120).describe("How long to wait for its answer."),
});

export const eventsQuery = z.strictObject({
  types: z.string().optional().describe("Event types, separated by commas. Default: all."),
});

export const ackBody = z.strictObject({
  serials: z.array(z.int().min(0)).max(MAX_PAGE).describe("The serials of the messages to remove."),
});

export const controlBody = z.strictObject({
  listenOnly: z.boolean().optional().describe("Receive, and never transmit."),
  dutyCycle: dutyCycle.optional().describe("The greatest share of time spent transmitting."),
});

export function validate<T>(schema: ZodType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const mistake = firstMistake(schema, value, result.error.issues);
  throw new ApiError("invalid", `${keyName(mistake.path) || "the body"} ${mistake.text}`);
}

const TEXT_PARAMETERS = ["topic", "idempotencyKey", "types"];

/** URLSearchParams alone would turn all escapes that are not UTF-8 into the same character. */
export function parseQuery(search: string): URLSearchParams {
  for (const [escapes] of search.matchAll(/(%[0-9a-f]{2})+/gi)) {
    if (isUtf8(Buffer.from(escapes.replaceAll("%", ""), "hex"))) continue;
    throw new ApiError("invalid", `the query holds ${escapes.slice(0, 30)}, which is not UTF-8; escape UTF-8 text`);
  }
  return new URLSearchParams(search);
}

export function readQuery<T>(schema: ZodType<T>, query: URLSearchParams): T {
  const typed = (key: string, text: string): unknown => {
    if (key === "to" && text.includes(",")) return text.split(",").map((part) => typed(key, part.trim()));
    const literal = !TEXT_PARAMETERS.includes(key) && /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(text);
    return literal ? JSON.parse(text) : text;
  };
  return validate(schema, Object.fromEntries([...query].map(([key, text]) => [key, typed(key, text)])));
}

function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const refuse = (): void => reject(new ApiError("too-large", `the body is over ${maxBytes} bytes; send less`));
    const chunks: Buffer[] = [];
    let total = 0;
    if (Number(request.headers["content-length"]) > maxBytes) refuse();
    request.on("data", (chunk: Buffer): void => {
      total += chunk.length;
      if (total > maxBytes) refuse();
      else chunks.push(chunk);
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", () => reject(new ApiError("invalid", "the request was cut short; send it again")));
  });
}

/** With `typed`, for a schema's type: see `parseValue`. */
export function parseJson(bytes: Buffer, typed: boolean = false): JsonValue {
  if (!isUtf8(bytes)) throw new ApiError("invalid", "the body is not JSON (it is not UTF-8); send it as bytes");
  try {
    return parseValue(bytes.toString(), typed, "");
  } catch (error) {
    throw new ApiError("invalid", messageOf(error));
  }
}

/** Whatever the content type says, since `curl -d` names the wrong one. */
export async function readJson<T>(schema: ZodType<T>, request: IncomingMessage): Promise<T> {
  return validate(schema, parseJson(await readBody(request, MAX_BODY_BYTES)));
}

/** A request whose destination is still as it was given. */
type NamedRequest = Omit<SendRequest, "to"> & Pick<z.output<typeof sendFields>, "to">;

async function jsonSend(request: IncomingMessage, { types }: Presenter): Promise<NamedRequest> {
  const body = await readBody(request, MAX_BODY_BYTES);
  const forType = parseJson(body, true);
  const typed = typeof forType === "object" && forType !== null && "type" in forType;
  const { text, hex, base64, value, type, ...options } = validate(sendBody, typed ? forType : parseJson(body));
  if ([text, hex, base64, value].filter((form) => form !== undefined).length !== 1) {
    throw new ApiError("invalid", "the payload is missing or given twice; give one of text, hex, base64 and value");
  }
  if (type !== undefined) {
    if (value === undefined) throw new ApiError("invalid", "type needs a value; give the fields as a JSON object");
    if (options.topic !== undefined) throw new ApiError("invalid", "a type serves as the topic; leave topic out");
    return { ...options, ...types.encode(type, value) };
  }
  if (value !== undefined) return { ...options, payload: encodeValue(value as JsonValue), format: "cbor" };
  const encoding = hex === undefined ? "base64" : "hex";
  const bytes = text === undefined ? Buffer.from(hex ?? base64 ?? "", encoding) : Buffer.from(text);
  return { ...options, payload: new Uint8Array(bytes) };
}

async function rawSend(request: IncomingMessage, query: URLSearchParams): Promise<NamedRequest> {
  const options = readQuery(sendFields, query);
  const payload = new Uint8Array(await readBody(request, MAX_MESSAGE_BYTES));
  const cbor = /^application\/cbor\b/i.test(request.headers["content-type"] ?? "");
  return { ...options, payload, format: cbor ? "cbor" : "bytes" };
}

function destinationOf(to: NamedRequest["to"], presenter: Presenter): SendRequest["to"] {
  if (to === "all") return to;
  const ids = [...new Set([to].flat().map((node) => presenter.idOf(node)))].sort((a, b) => a - b);
  return ids.length === 1 ? ids[0] : ids;
}

/** With options in the query the body is the payload itself; otherwise it is a JSON object. */
export async function readSend(
  request: IncomingMessage,
  query: URLSearchParams,
  presenter: Presenter,
): Promise<SendRequest> {
  const raw = query.size > 0 || /^application\/(cbor|octet-stream)\b/i.test(request.headers["content-type"] ?? "");
  const named = await (raw ? rawSend(request, query) : jsonSend(request, presenter));
  const send = { ...named, to: destinationOf(named.to, presenter) };
  const header = request.headers["idempotency-key"];
  if (header === undefined) return send;
  if (send.idempotencyKey !== undefined && send.idempotencyKey !== header) {
    throw new ApiError("invalid", "the Idempotency-Key header differs from idempotencyKey; give one of them");
  }
  return { ...send, idempotencyKey: validate(sendFields, { to: send.to, idempotencyKey: header }).idempotencyKey };
}
