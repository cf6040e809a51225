import { isUtf8 } from "node:buffer";
import type { IncomingMessage } from "node:http";
import { type ZodType, z } from "zod";
import { messageOf } from "../../../firmware-bridge/errors.js";
import { MAX_IDEMPOTENCY_KEY_LENGTH, MAX_MESSAGE_BYTES } from "../../network/config.js";
import type { SendRequest } from "../../network/message.js";
import { firstMistake, keyName } from "../../text/mistake.js";
import { encodeValue, type JsonValue } from "../cbor-value.js";
import { dutyCycle } from "../config/schema.js";
import { destination, sendOptions } from "../send-schema.js";
import { FILTER_RULE, isFilter } from "../topic-filter.js";
import { ApiError } from "./api-error.js";

/** The largest message with every byte escaped in JSON, and room to spare. */
export const MAX_BODY_BYTES = 512 << 10;
export const MAX_WAIT_S = 60;
export const MAX_PAGE = 1000;

export const sendQuery = z.strictObject({
  to: destination,
  ...sendOptions,
  idempotencyKey: z
    .string()
    .min(1)
    .max(MAX_IDEMPOTENCY_KEY_LENGTH)
    .optional()
    .describe("Repeating a key returns the first message and queues nothing. Also the header Idempotency-Key."),
});

export const sendBody = sendQuery.extend({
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
  value: z.unknown().optional().describe("Any JSON value. It travels as CBOR."),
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

export function readQuery<T>(schema: ZodType<T>, query: URLSearchParams): T {
  const typed = (key: string, text: string): unknown =>
    !TEXT_PARAMETERS.includes(key) && /^(true|false|-?(0|[1-9]\d*)(\.\d+)?)$/.test(text) ? JSON.parse(text) : text;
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

export function parseJson(bytes: Buffer): JsonValue {
  try {
    if (!isUtf8(bytes)) throw new Error("it is not UTF-8");
    return JSON.parse(bytes.toString().replace(/^\ufeff/, ""));
  } catch (error) {
    throw new ApiError("invalid", `the body is not JSON (${messageOf(error)}); correct it, or send it as bytes`);
  }
}

/** Whatever the content type says, since `curl -d` names the wrong one. */
export async function readJson<T>(schema: ZodType<T>, request: IncomingMessage): Promise<T> {
  return validate(schema, parseJson(await readBody(request, MAX_BODY_BYTES)));
}

async function jsonSend(request: IncomingMessage): Promise<SendRequest> {
  const { text, hex, base64, value, ...options } = await readJson(sendBody, request);
  if ([text, hex, base64, value].filter((form) => form !== undefined).length !== 1) {
    throw new ApiError("invalid", "the payload is missing or given twice; give one of text, hex, base64 and value");
  }
  if (value !== undefined) return { ...options, payload: encodeValue(value as JsonValue), format: "cbor" };
  const encoding = hex === undefined ? "base64" : "hex";
  const bytes = text === undefined ? Buffer.from(hex ?? base64 ?? "", encoding) : Buffer.from(text);
  return { ...options, payload: new Uint8Array(bytes) };
}

async function rawSend(request: IncomingMessage, query: URLSearchParams): Promise<SendRequest> {
  const options = readQuery(sendQuery, query);
  const payload = new Uint8Array(await readBody(request, MAX_MESSAGE_BYTES));
  const cbor = /^application\/cbor\b/i.test(request.headers["content-type"] ?? "");
  return { ...options, payload, format: cbor ? "cbor" : "bytes" };
}

/** With options in the query the body is the payload itself; otherwise it is a JSON object. */
export async function readSend(request: IncomingMessage, query: URLSearchParams): Promise<SendRequest> {
  const raw = query.size > 0 || /^application\/(cbor|octet-stream)\b/i.test(request.headers["content-type"] ?? "");
  const send = await (raw ? rawSend(request, query) : jsonSend(request));
  const header = request.headers["idempotency-key"];
  if (header === undefined) return send;
  if (send.idempotencyKey !== undefined && send.idempotencyKey !== header) {
    throw new ApiError("invalid", "the Idempotency-Key header differs from idempotencyKey; give one of them");
  }
  return { ...send, ...validate(sendQuery, { to: send.to, idempotencyKey: header }) };
}
